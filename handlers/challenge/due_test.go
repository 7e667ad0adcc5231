package challenge_test

import (
	"net/http"
	"testing"
	"time"

	"authflow/store"
)

func TestACodeThatIsDueAfterThePasswordIsMailed(t *testing.T) {
	s := start(t, `
forgot_password: {enabled: false}
authentication_flow:
  login_flows:
  - name: default
    steps:
    - {type: identify, one_of: [{identification: email}]}
    - {type: authenticate, one_of: [{authentication: primary_password}]}
    - {type: authenticate, one_of: [{authentication: primary_oob_otp_email}]}
`)
	s.account(jo, nil)
	login := s.begin().Identify(jo)
	login.Init("emailed_code").ExpectStatus(http.StatusForbidden)
	login = login.Password(password).Expect("emailed_code")
	s.Code(t, jo)
	login.Init("emailed_code").Refused(http.StatusConflict, "method_name", "conflict")

	s.Clock.Advance(6 * time.Minute)
	login.Init("emailed_code").ExpectStatus(http.StatusNoContent)
	login.MailedCode().Expect("redirect")
}

func TestASessionThatSparesTheCodeSparesNoSecondFactor(t *testing.T) {
	s := start(t, "")
	first := s.begin()
	signup := first.Identify(jo).MailedCode()
	first.level(signup)
	// The session stays at level 1, as that of a provider or a remembered device would.
	version := first.browser.User().Version
	secret := s.enrolTOTP(signup.IdentityID)
	s.change(signup.IdentityID, func(user *store.User) { user.Version = version })

	v := s.beginIn(first.browser, "acr_values", "3")
	done := v.Identify(jo).Expect("totp").TOTP(s.TOTP(secret)).Expect("account_creation").NewPassword(password)
	expect(t, "acr", v.level(done), "3")
}
