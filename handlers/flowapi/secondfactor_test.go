package flowapi_test

import (
	"bytes"
	"encoding/base32"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

const totpPeriod = 30 * time.Second

func totp(code string) J         { return J{"authentication": "secondary_totp", "code": code} }
func recoveryCode(code string) J { return J{"authentication": "recovery_code", "recovery_code": code} }

func TestEnrolTOTPAndLogInWithIt(t *testing.T) {
	s := start(t, unverified+withTOTP)
	enrolling := s.Client(t).Create("signup").Identify(jo).NewPassword(password).Expect("create_authenticator").
		Input(J{"authentication": "secondary_totp"}).ExpectData("type", "create_totp_data")
	secret := enrolling.Data("secret")
	expectContains(t, enrolling.Retrieve().Data("otpauth_uri"), "secret="+secret)

	viewing := enrolling.Input(J{"code": otherThan(s.TOTP(secret))}).Refused("InvalidCredentials").
		Input(J{"code": s.TOTP(secret)}).Expect("view_recovery_code")
	viewing.Retrieve().ExpectData("recovery_codes", viewing.Data("recovery_codes")).
		Input(J{"confirm_recovery_code": false}).Refused("ValidationFailed").
		Input(J{"confirm_recovery_code": true}).Expect("finished")

	user := stored(t, s, jo)
	row, _ := json.Marshal(user)
	raw, _ := base32.StdEncoding.DecodeString(secret)
	if bytes.Contains(user.Authenticator(store.SecondaryTOTP).TOTP.Secret, raw) || bytes.Contains(row, []byte(viewing.Data("recovery_codes.15"))) {
		t.Error("a secret is stored in the clear")
	}

	asked := s.Client(t).LogIn(jo).Expect("authenticate").ExpectData("device_token_enabled", "true").
		ExpectData("options", `[{"authentication":"secondary_totp"},{"authentication":"recovery_code"}]`).
		Input(totp(s.TOTP(secret))).Refused("InvalidCredentials")
	s.Clock.Advance(totpPeriod)
	asked.Input(totp(s.TOTP(secret))).Expect("finished")
}

func TestTOTPDriftsOneStepEitherWay(t *testing.T) {
	s := start(t, unverified+withTOTP)
	secret := s.SignUp(t, jo).TOTPSecret
	s.Clock.Advance(10 * totpPeriod)
	drifted := func(by time.Duration) *servertest.State {
		return s.Client(t).LogIn(jo).Input(totp(s.TOTPAt(secret, by)))
	}

	drifted(-3 * totpPeriod).Refused("InvalidCredentials")
	drifted(2 * totpPeriod).Refused("InvalidCredentials")
	drifted(-totpPeriod).Expect("finished")
	drifted(totpPeriod).Expect("finished")
	drifted(0).Refused("InvalidCredentials")
}

func TestATOTPStepAndARecoveryCodeWorkOnce(t *testing.T) {
	s := start(t, unverified+unlimited+withTOTP+"rate_limits: {guesses_per_hour: {second_factor: 100}}")
	user := s.SignUp(t, jo)
	s.Clock.Advance(totpPeriod)
	typed := strings.ToLower(user.RecoveryCodes[3][:5] + "-" + user.RecoveryCodes[3][5:])

	for _, proof := range []J{totp(s.TOTP(user.TOTPSecret)), recoveryCode(typed)} {
		flows := servertest.Race(12, func(int) *servertest.State { return s.Client(t).LogIn(jo) })
		expectOneWinner(t, "finished", servertest.Race(12, func(i int) *servertest.State { return flows[i].Input(proof) }))
	}
	expectCount(t, "recovery codes left", len(stored(t, s, jo).RecoveryCodes), 15)
}

func TestSecondFactorsShareOneBudget(t *testing.T) {
	s := start(t, unverified+unlimited+withTOTP)
	user := s.SignUp(t, jo)
	for range 10 {
		s.Client(t).LogIn(jo).Input(totp("nope")).Input(recoveryCode("AAAAAAAAAA")).Refused("InvalidCredentials")
	}
	s.Client(t).LogIn(jo).Input(recoveryCode(user.RecoveryCodes[0])).Refused("RateLimited")
}

func TestADeviceTokenSkipsTheSecondFactorOfItsUser(t *testing.T) {
	s := start(t, unverified+withTOTP)
	user := s.SignUp(t, jo)
	s.SignUp(t, sam)
	device := s.Client(t)
	remember := func(code string) {
		device.LogIn(jo).Expect("authenticate").
			Input(J{"authentication": "recovery_code", "recovery_code": code, "request_device_token": true}).Expect("finished")
		device.LogIn(jo).Expect("finished")
	}

	remember(user.RecoveryCodes[0])
	device.LogIn(sam).Expect("authenticate")
	s.Client(t).LogIn(jo).Expect("authenticate")
	s.Clock.Advance(30 * 24 * time.Hour)
	remember(user.RecoveryCodes[1])
	change(t, s, jo, func(u *store.User) { u.Version++ })
	device.LogIn(jo).Expect("authenticate")
}

func TestEachOtherSecondFactor(t *testing.T) {
	s := start(t, unverified+withTOTP+"authentication: {secondary_authenticators: [password, oob_otp_email, oob_otp_sms]}")
	enrol := func(loginID string) *servertest.State {
		return s.Client(t).Create("signup").Identify(loginID).NewPassword(password)
	}
	confirm := J{"confirm_recovery_code": true}

	enrol(jo).Input(J{"authentication": "secondary_password", "new_password": "the other one"}).Input(confirm).Expect("finished")
	s.Client(t).LogIn(jo).
		Input(J{"authentication": "secondary_password", "password": password}).Refused("InvalidCredentials").
		Input(J{"authentication": "secondary_password", "password": "the other one"}).Expect("finished")

	const second = "second@example.com"
	enrol(sam).Input(J{"authentication": "secondary_oob_otp_email", "target": "bad"}).Refused("ValidationFailed").
		Input(J{"authentication": "secondary_oob_otp_email", "target": second}).CodeSentTo(second).Input(confirm).Expect("finished")
	device := s.Client(t)
	device.LogIn(sam).ExpectData("options.0.masked_display_name", "sec***@example.com").
		Input(J{"authentication": "secondary_oob_otp_email", "index": 0}).
		Input(J{"code": s.Code(t, second), "request_device_token": true}).Expect("finished")
	device.LogIn(sam).Expect("finished")

	enrol("kim@example.com").Input(J{"authentication": "secondary_oob_otp_sms", "target": phone, "channel": "sms"}).
		CodeSentTo(phone).Input(confirm).Expect("finished")
	s.Client(t).LogIn("kim@example.com").Input(J{"authentication": "secondary_oob_otp_sms", "index": 0, "channel": "whatsapp"}).
		CodeSentTo(phone).Expect("finished")
}

func TestTheModeDecidesWhoIsAsked(t *testing.T) {
	s := start(t, unverified)
	s.SignUp(t, jo)
	s.SignUp(t, sam)

	s.Reload(unverified + withTOTP)
	enrolling := s.Client(t).LogIn(jo).Expect("create_authenticator").Input(J{"authentication": "secondary_totp"})
	rival := s.Client(t).LogIn(jo).Expect("create_authenticator")
	enrolling.Input(J{"code": s.TOTP(enrolling.Data("secret"))}).Expect("view_recovery_code").
		Input(J{"confirm_recovery_code": true}).Expect("finished")
	rival.Input(J{"authentication": "secondary_totp"}).Refused("AuthenticationFlowNotFound")

	s.Reload(unverified + "authentication: {secondary_authentication_mode: if_exists}")
	s.Client(t).LogIn(jo).Expect("authenticate")
	s.Client(t).LogIn(sam).Expect("finished")

	s.Reload(unverified + "authentication: {secondary_authentication_mode: disabled}")
	s.Client(t).LogIn(jo).Expect("finished")
}

func TestASecondFactorThatIsSwitchedOffCannotBeEnrolledOver(t *testing.T) {
	s := start(t, unverified+withTOTP+"authentication: {recovery_code: {disabled: true}}")
	s.SignUp(t, jo)
	s.Reload(unverified + withTOTP + "authentication: {secondary_authenticators: [password]}")
	s.Client(t).LogIn(jo).Refused("InvariantViolated").ExpectField("error.info.cause.kind", "NoAuthenticator")
}
