package challenge_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/challengetest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

func TestTOTP(t *testing.T) {
	s := start(t, "")
	secret := s.enrolTOTP(s.account(jo, nil))
	v := s.begin()
	named := v.Identify(jo)
	named.TOTP(s.TOTP(secret)).Refused(http.StatusForbidden, "acr", "forbidden")
	due := named.Password(password).Expect("totp")
	due.ExpectField("authn_step.metadata", "null")
	due.TOTP(other(s.TOTP(secret))).Refused(http.StatusForbidden, "metadata", "invalid")
	due.Step("totp", J{"code": s.TOTP(secret), "recovery_code": recoveryCode}).Refused(http.StatusBadRequest, "recovery_code", "conflict")
	expect(t, "acr", v.level(due.TOTP(s.TOTP(secret))), "3")

	s.begin().Identify(jo).Password(password).TOTP(s.TOTP(secret)).Refused(http.StatusForbidden, "metadata", "invalid").
		Step("totp", J{"code": "", "recovery_code": "abcde-12345"}).Expect("redirect")
	s.begin().Identify(jo).Password(password).Step("totp", J{"recovery_code": recoveryCode}).Refused(http.StatusForbidden, "metadata", "invalid")
}

func TestASecondFactorComesBeforeTheEndAndBeforeAnyNewPassword(t *testing.T) {
	for name, test := range map[string]struct {
		account, reset   bool
		acr, then, level string
	}{
		"code alone":              {then: "redirect", level: "2"},
		"lowest level asked for":  {account: true, acr: "1", then: "redirect", level: "2"},
		"account creation":        {acr: "2", then: "account_creation", level: "3"},
		"reset":                   {account: true, reset: true, then: "reset_password", level: "3"},
		"reset of the other kind": {reset: true, then: "reset_password", level: "3"},
	} {
		t.Run(name, func(t *testing.T) {
			s := start(t, "")
			var secret string
			if test.account {
				secret = s.enrolTOTP(s.account(jo, nil))
			} else {
				secret = s.enrolTOTP(s.SignUp(t, jo).ID)
			}
			v := s.begin("acr_values", test.acr)
			identify := v.Identify
			if test.reset {
				identify = v.Reset
			}
			due := identify(jo).MailedCode().Expect("totp")
			for _, method := range []string{"account_creation", "reset_password"} {
				due.Step(method, J{"prehashed_password": challengetest.Prehash("new")}).Refused(http.StatusForbidden, "acr", "forbidden")
			}
			next := due.TOTP(s.TOTP(secret)).Expect(test.then)
			if test.then != "redirect" {
				next = next.NewPassword("new")
			}
			expect(t, "acr", v.level(next), test.level)
		})
	}
}

func TestSkippingTheIdentityRequestSkipsNoFactor(t *testing.T) {
	s := start(t, "")
	v := s.begin("acr_values", "1")
	v.IdentityID = s.account(jo, nil)
	s.enrolTOTP(v.IdentityID)
	v.Password(password).Expect("totp")
}

func TestAFactorThatCannotBeAskedForIsNotSkipped(t *testing.T) {
	s := start(t, "")
	s.enrol(s.account(jo, nil), store.Authenticator{Method: store.SecondarySMSCode, Target: "+85240000000"})
	s.begin().Identify(jo).Password(password).Refused(http.StatusForbidden, "mfa_method", "unsupported")
	s.begin().Reset(jo).MailedCode().Refused(http.StatusForbidden, "mfa_method", "unsupported")
}

func TestARequiredSecondFactor(t *testing.T) {
	for name, yaml := range map[string]string{
		"by mode": `authentication: {secondary_authentication_mode: required}`,
		"by flow": `
authentication_flow:
  login_flows:
    - name: default
      steps:
        - {type: identify, one_of: [{identification: email}]}
        - {type: authenticate, one_of: [{authentication: primary_password}]}
        - {type: authenticate, one_of: [{authentication: secondary_totp}]}`,
	} {
		t.Run(name, func(t *testing.T) {
			s := start(t, "")
			id := s.account(jo, nil)
			if !s.Reload(config + yaml) {
				t.Fatal("the configuration was refused")
			}
			s.begin().Identify("new@example.com").Refused(http.StatusForbidden, "mfa_method", "required")
			s.expectMails("new@example.com", 0)
			s.begin().Identify(jo).Password(password).Refused(http.StatusForbidden, "mfa_method", "required")
			secret := s.enrolTOTP(id)
			s.begin().Identify(jo).Password(password).TOTP(s.TOTP(secret)).Expect("redirect")
		})
	}
}

func TestAPasskeyFromTheFlowAPI(t *testing.T) {
	s := start(t, withPasskeys)
	_, passkey := s.signUpWithPasskey(jo)
	passkey.Party.Origin = "https://id.auth.example.com"

	v := s.begin("acr_values", "3")
	due := v.Identify(jo).MailedCode().Expect("webauthn")
	due.ExpectField("authn_step.metadata.publicKey.rpId", "auth.example.com").ExpectField("authn_step.metadata.publicKey.allowCredentials.0.type", "public-key")
	due.Step("webauthn", J{"id": "x"}).Refused(http.StatusBadRequest, "metadata", "malformed")
	due.Passkey(v.browser.NewPasskey()).Refused(http.StatusForbidden, "metadata", "invalid")
	assertion := passkey.Assert(due.Field("authn_step.metadata"))
	expect(t, "acr", v.level(due.Step("webauthn", assertion)), "3")
	s.Client(t).LogIn(jo).Expect("finished")

	v = s.begin("acr_values", "4")
	due = v.Identify(jo).MailedCode().Step("webauthn", assertion).Refused(http.StatusForbidden, "metadata", "invalid")
	expect(t, "acr", v.level(due.Passkey(passkey).Expect("account_creation").NewPassword(password)), "4")
	v = s.begin("acr_values", "4")
	expect(t, "acr", v.level(v.Identify(jo).Password(password).Passkey(passkey)), "4")
	v = s.begin("acr_values", "4")
	expect(t, "acr", v.level(v.Reset(jo).MailedCode().Passkey(passkey).Expect("reset_password").NewPassword(password)), "4")
	s.begin().Identify(jo).Password(password).Expect("redirect")
}

func TestTheLongestLogin(t *testing.T) {
	s := start(t, withPasskeys)
	id, passkey := s.signUpWithPasskey(jo)
	s.begin().Reset(jo).MailedCode().NewPassword(password).Expect("redirect")
	secret := s.enrolTOTP(id)
	s.change(id, func(user *store.User) { user.Authenticator(store.PrehashedPassword).MustChange = true })

	v := s.begin("acr_values", "4")
	last := v.Identify(jo).Init("emailed_code").MailedCode().Password(password).TOTP(s.TOTP(secret)).Passkey(passkey).Expect("reset_password")
	if size := len(v.browser.Cookie("authnaccesstoken")); size > 2048 {
		t.Errorf("the process token is %d bytes, too near a cookie's limit", size)
	}
	expect(t, "acr", v.level(last.NewPassword("new")), "4")
}

func TestACodeOpensNoMoreThanTheMailboxDoesElsewhere(t *testing.T) {
	const noRecovery = "\nforgot_password: {enabled: false}"
	t.Run("recovery by email", func(t *testing.T) {
		s := start(t, "")
		s.SignUp(t, jo)
		v := s.begin()
		expect(t, "acr", v.level(v.Identify(jo).MailedCode()), "1")
		s.Client(t).LogIn(jo).Expect("finished")
	})
	t.Run("login by email", func(t *testing.T) {
		s := start(t, `authentication: {primary_authenticators: [password, oob_otp_email]}`+noRecovery)
		s.SignUp(t, jo)
		s.begin().Identify(jo).MailedCode().Expect("redirect")
		s.begin().Reset(jo).Refused(http.StatusForbidden, "password_reset", "forbidden")
	})
	t.Run("neither", func(t *testing.T) {
		s := start(t, withPasskeys+noRecovery)
		v := s.begin()
		v.IdentityID = s.SignUp(t, jo).ID
		v.Identify(jo).Refused(http.StatusForbidden, "method_name", "unsupported")
		v.Init("emailed_code").Refused(http.StatusForbidden, "method_name", "unsupported")
		s.expectMails(jo, 1)

		s.account("sam@example.com", nil)
		s.begin("acr_values", "1").Identify("sam@example.com").Expect("prehashed_password").Init("emailed_code").Refused(http.StatusForbidden, "acr", "forbidden")

		_, passkey := s.signUpWithPasskey("kim@example.com")
		s.begin().Identify("kim@example.com").Expect("webauthn").Passkey(passkey).Expect("redirect")

		// With no way back in by the mailbox, a signup must set a password.
		s.begin().Identify("new@example.com").MailedCode().Expect("account_creation").NewPassword(password).Expect("redirect")
	})
}

func TestADisabledUserIsRefused(t *testing.T) {
	s := start(t, "")
	id := s.account(jo, nil)
	done := s.begin().Identify(jo).Password(password)
	s.change(id, func(user *store.User) { user.Disabled = true })

	expect(t, "the app's error", done.Finish().Location().Query().Get("error"), "login_required")
	s.begin().Identify(jo).Password("wrong").Refused(http.StatusForbidden, "metadata", "invalid").
		Password(password).Refused(http.StatusForbidden, "identity_id", "disabled")
	s.begin("acr_values", "1").Identify(jo).MailedCode().Refused(http.StatusForbidden, "identity_id", "disabled")
	s.begin().Reset(jo).MailedCode().Refused(http.StatusForbidden, "identity_id", "disabled")
}

func TestClosedSignupStaysClosed(t *testing.T) {
	s := start(t, "")
	s.account(jo, nil)
	begun := s.begin().Identify("early@example.com")
	s.Reload(config + `authentication: {public_signup_disabled: true}`)

	begun.MailedCode().Refused(http.StatusForbidden, "identifier_value", "forbidden")
	s.begin().Identify("new@example.com").Refused(http.StatusForbidden, "identifier_value", "forbidden")
	s.begin().Reset("new@example.com").Refused(http.StatusForbidden, "identifier_value", "forbidden")
	s.expectMails("new@example.com", 0)
	s.begin().Identify(jo).Password(password).Expect("redirect")
}

func TestGuessesShareTheFlowAPIsBudgets(t *testing.T) {
	s := start(t, `rate_limits: {guesses_per_hour: {password: 2, code: 2, second_factor: 2}}`)
	s.account(jo, nil)
	s.Client(t).LogIn(jo).Refused("InvalidCredentials")
	s.begin().Identify(jo).Password("wrong").Refused(http.StatusForbidden, "metadata", "invalid").
		Password(password).ExpectStatus(http.StatusTooManyRequests)

	signup := s.Client(t).Create("signup").Identify("new@example.com")
	code := s.Code(t, "new@example.com")
	signup.Input(J{"code": other(code)}).Refused("InvalidVerificationCode")
	s.begin().Identify("new@example.com").Code(other(code)).Refused(http.StatusForbidden, "code", "invalid").
		Code(code).ExpectStatus(http.StatusTooManyRequests)

	const sam = "sam@example.com"
	secret := s.enrolTOTP(s.SignUp(t, sam).ID)
	s.begin().Identify(sam).MailedCode().TOTP(other(s.TOTP(secret))).Step("totp", J{"recovery_code": "wrong"}).Refused(http.StatusForbidden, "metadata", "invalid")
	s.Client(t).Create("login").Identify(sam).Password(servertest.Password).
		Input(J{"authentication": "secondary_totp", "code": s.TOTP(secret)}).Refused("RateLimited")
}

func TestWrongHashesLockTheAccount(t *testing.T) {
	s := start(t, `authentication: {lockout: {max_attempts: 2, minimum_duration: 1m, maximum_duration: 1m, history_duration: 1h, password: {enabled: true}}}`)
	s.account(jo, nil)
	named := s.begin().Identify(jo)
	named.Password("wrong").Password("wrong").Password(password).ExpectStatus(http.StatusTooManyRequests)
	s.Clock.Advance(time.Minute)
	named.Password(password).Expect("redirect")
}

// loginFlow is the settings for a default login that names the user by email, and then takes these steps.
func loginFlow(steps ...string) string {
	return `
authentication: {identities: [login_id, passkey], primary_authenticators: [password, passkey, oob_otp_email]}
authentication_flow:
  login_flows:
    - name: default
      steps:
        - {type: identify, one_of: [{identification: email}]}
        - ` + strings.Join(steps, "\n        - ")
}

func TestAConfiguredLoginIsNotCutShort(t *testing.T) {
	const (
		byPassword = "{type: authenticate, one_of: [{authentication: primary_password}]}"
		byCode     = "{type: authenticate, one_of: [{authentication: primary_oob_otp_email}]}"
		byPasskey  = "{type: authenticate, one_of: [{authentication: primary_passkey}]}"
		byTOTP     = "{type: authenticate, one_of: [{authentication: secondary_totp}]}"
		noRecovery = "\nforgot_password: {enabled: false}"
	)
	// configure makes jo, who has a password and a passkey, and then changes the settings.
	configure := func(t *testing.T, yaml string) (s *site, id string, passkey *servertest.Passkey) {
		s = start(t, withPasskeys)
		id, passkey = s.signUpWithPasskey(jo)
		if !s.Reload(config + yaml) {
			t.Fatal("the configuration was refused")
		}
		return s, id, passkey
	}
	t.Run("a passkey after the password", func(t *testing.T) {
		s, _, passkey := configure(t, loginFlow(byPassword, byPasskey))
		s.begin().Identify(jo).MailedCode().Expect("webauthn").Passkey(passkey).Expect("redirect")
		s.begin().Identify("new@example.com").Refused(http.StatusForbidden, "mfa_method", "required")
	})
	t.Run("a passkey after the password, for those who have one", func(t *testing.T) {
		s, _, passkey := configure(t, loginFlow(byPassword, "{type: authenticate, optional: true, one_of: [{authentication: primary_passkey}]}"))
		s.begin().Identify(jo).MailedCode().Expect("webauthn").Passkey(passkey).Expect("redirect")
		s.begin().Identify("new@example.com").MailedCode().Expect("redirect")
	})
	t.Run("a passkey that only follows", func(t *testing.T) {
		s, _, _ := configure(t, loginFlow(byPassword, byPasskey)+noRecovery)
		s.begin().Identify(jo).Refused(http.StatusForbidden, "method_name", "unsupported")
	})
	t.Run("a code that only follows", func(t *testing.T) {
		s, _, _ := configure(t, loginFlow(byPassword, byCode)+noRecovery)
		s.begin().Identify(jo).Refused(http.StatusForbidden, "method_name", "unsupported")
	})
	t.Run("a password after the code", func(t *testing.T) {
		s, _, _ := configure(t, loginFlow(byCode, byPassword)+noRecovery)
		s.begin().Identify(jo).MailedCode().Refused(http.StatusForbidden, "mfa_method", "required")
	})
	t.Run("an authenticator app after the passkey", func(t *testing.T) {
		s, id, passkey := configure(t, loginFlow(byPasskey, byTOTP)+noRecovery)
		secret := s.enrolTOTP(id)
		s.begin().Identify(jo).Passkey(passkey).Expect("totp").TOTP(s.TOTP(secret)).Expect("redirect")
	})
	t.Run("no passkey in place of a code by SMS", func(t *testing.T) {
		s, id, _ := configure(t, loginFlow(byPassword, "{type: authenticate, optional: true, one_of: [{authentication: secondary_oob_otp_sms}]}"))
		s.enrol(id, store.Authenticator{Method: store.SecondarySMSCode, Target: "+85240000000"})
		s.begin().Identify(jo).MailedCode().Refused(http.StatusForbidden, "mfa_method", "unsupported")
	})
}

func TestAPasskeyThatIsOnlyOfferedBindsNobody(t *testing.T) {
	s := start(t, withPasskeys+"\nforgot_password: {enabled: false}")
	s.signUpWithPasskey("kim@example.com")
	s.account(jo, nil)
	v := s.begin()
	v.Identify("kim@example.com").Expect("webauthn")
	v.Identify(jo).Password(password).Expect("redirect")

	v = s.begin()
	v.Identify("kim@example.com").Expect("webauthn")
	s.beginIn(v.browser).Identify(jo).Password(password).Expect("redirect")
}
