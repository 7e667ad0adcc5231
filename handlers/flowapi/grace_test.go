package flowapi_test

import (
	"testing"
	"time"

	"authflow/store"
)

func TestAMissingSecondFactorIsEnrolledOnlyInAGracePeriod(t *testing.T) {
	s := start(t, "")
	s.SignUp(t, jo)
	reload := func(keys string) {
		if !s.Reload("authentication: {secondary_authentication_mode: required, " + keys + "}") {
			t.Fatal(s.Stderr)
		}
	}
	expectEnrolment := func(want bool) {
		t.Helper()
		if state := s.Client(t).Create("login").Identify(jo).Password(password); want {
			state.Expect("create_authenticator")
		} else {
			state.ExpectField("error.info.cause.kind", "NoAuthenticator")
		}
	}
	reload("")
	expectEnrolment(true)
	reload("secondary_authentication_grace_period: {enabled: false}")
	expectEnrolment(false)
	reload("secondary_authentication_grace_period: {enabled: true, end_at: " + s.Clock.Now().Add(time.Hour).Format(time.RFC3339) + "}")
	expectEnrolment(true)
	s.Clock.Advance(2 * time.Hour)
	expectEnrolment(false)
	change(t, s, jo, func(user *store.User) { user.GraceEnd = s.Clock.Now().Add(time.Hour) })
	expectEnrolment(true)

	reload("secondary_authentication_grace_period: {enabled: true}, enrollment_action_type: authenticate")
	app := s.Client(t).Create("login").Identify(jo).Password(password).Expect("authenticate").ExpectData("type", "create_authenticator_data").
		Input(J{"authentication": "secondary_totp"}).Expect("authenticate")
	app.Input(J{"code": s.TOTP(app.Data("secret"))}).Expect("finished")
}

func TestRecoveryByUsernameTellsNobodyWhoExists(t *testing.T) {
	s := start(t, everyLoginID+resetByCode+`
authentication_flow:
  account_recovery_flows:
  - name: default
    steps: [{type: identify, one_of: [{identification: username}]}, {type: select_destination}, {type: verify_account_recovery_code}, {type: reset_password}]
`)
	s.SignUp(t, jo)
	change(t, s, jo, func(user *store.User) {
		user.Identities = append(user.Identities, store.Identity{Type: store.ByUsername, Key: "joanna", Value: "joanna"})
	})
	for _, name := range []string{"joanna", "nobody"} {
		named := s.Client(t).Create("account_recovery").Input(J{"identification": "username", "login_id": name}).
			ExpectData("options.0.masked_display_name", name).ExpectData("options.0.channel", "email").ExpectData("options.1.channel", "sms")
		waiting := named.Input(J{"index": 0}).Expect("verify_account_recovery_code").ExpectData("masked_display_name", name)
		waiting.Input(J{"resend": true}).Refused("RateLimited")
		if name == "joanna" {
			waiting.Input(J{"account_recovery_code": s.Code(t, jo)}).Input(J{"new_password": "Another-Sturdy-Phrase-77"}).Expect("finished")
		}
		s.Clock.Advance(2 * time.Minute)
		named = s.Client(t).Create("account_recovery").Input(J{"identification": "username", "login_id": name})
		named.Input(J{"index": 1}).ExpectData("channel", "sms").Input(J{"account_recovery_code": "123456"}).Refused("PasswordResetFailed")
	}
}

func TestASignupMayBeginWithACodeToAnyAddress(t *testing.T) {
	s := start(t, `
identity: {login_id: {keys: [{type: username}]}}
authentication_flow:
  signup_flows: [{name: default, steps: [{type: create_authenticator, one_of: [{authentication: primary_oob_otp_email}]}, {type: identify, one_of: [{identification: username}]}]}]
  login_flows: [{name: default, steps: [{type: identify, one_of: [{identification: username}]}, {type: authenticate, one_of: [{authentication: primary_oob_otp_email}]}]}]
`)
	named := J{"identification": "username", "login_id": "joanna"}
	s.Client(t).Create("signup").Input(J{"authentication": "primary_oob_otp_email", "target": jo}).CodeSentTo(jo).Input(named).Expect("finished")
	s.Client(t).Create("login").Input(named).Input(J{"authentication": "primary_oob_otp_email", "index": 0}).CodeSentTo(jo).Expect("finished")
}

func TestAnAddressProvedBeforeItIsNamedIsOneVerifiedLoginID(t *testing.T) {
	s := start(t, `
authentication_flow:
  signup_flows:
  - name: default
    steps:
    - {type: create_authenticator, one_of: [{authentication: primary_oob_otp_email}]}
    - {type: identify, name: who, one_of: [{identification: email}]}
    - {type: verify, target_step: who}
`)
	s.Client(t).Create("signup").Input(J{"authentication": "primary_oob_otp_email", "target": jo}).CodeSentTo(jo).Identify(jo).Expect("finished")
	user := stored(t, s, jo)
	if !user.Identities[0].Verified {
		t.Error("the address is not verified")
	}
	expectCount(t, "authenticators that would outlast the address", len(user.Authenticators), 0)
}

func TestASecondFactorLeavesTheFirstFactorAtItsAddress(t *testing.T) {
	s := start(t, `
identity: {login_id: {keys: [{type: username}]}}
authentication_flow:
  signup_flows:
  - name: default
    steps:
    - {type: identify, one_of: [{identification: username}]}
    - {type: create_authenticator, one_of: [{authentication: primary_oob_otp_email}]}
    - {type: create_authenticator, one_of: [{authentication: secondary_oob_otp_email}]}
`)
	c := s.Client(t)
	c.Create("signup").Input(J{"identification": "username", "login_id": "joanna"}).
		Input(J{"authentication": "primary_oob_otp_email", "target": jo}).CodeSentTo(jo).
		Input(J{"authentication": "secondary_oob_otp_email", "target": jo}).Expect("finished")
	expectCount(t, "authenticators", len(c.User().Authenticators), 2)
}
