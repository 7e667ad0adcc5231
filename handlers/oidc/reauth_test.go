package oidc_test

import (
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

const withTOTP = "authentication: {secondary_authentication_mode: required, secondary_authenticators: [totp]}"

func byIDToken(token string) servertest.J {
	return servertest.J{"identification": "id_token", "id_token": token}
}

// ID tokens stand in the addresses of logouts and hints, and so in histories and logs.
func TestAnIDTokenStandsInForNeitherFactor(t *testing.T) {
	t.Parallel()
	s := start(t, withTOTP)
	hint, elsewhere := s.spa.SignIn(s.browser).ID, s.Client(t)
	totp := func() servertest.J {
		s.Clock.Advance(time.Minute)
		return servertest.J{"authentication": "secondary_totp", "code": s.TOTP(s.user.TOTPSecret)}
	}

	hinted := s.spa.Request("id_token_hint", hint)
	state := hinted.Flow(elsewhere, "reauth").Password(servertest.Password).Expect("authenticate").Input(totp())
	equal(t, "the level", apptest.Claim(hinted.Complete(apptest.Finish(elsewhere, state)).ID, "acr"), "3")

	plain := s.spa.Request()
	state = plain.Flow(elsewhere, "reauth").Input(byIDToken(hint)).Input(totp()).Expect("authenticate").Password(servertest.Password)
	plain.Complete(apptest.Finish(elsewhere, state))

	// The cookie has both factors behind it, so one proof renews it.
	s.spa.Request("id_token_hint", hint, "prompt", "login").Flow(s.browser, "reauth").Password(servertest.Password).Expect("finished")
}

func TestOneClientsIDTokenGivesNoConsentToAnother(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	hint, elsewhere := s.web.SignIn(s.browser).ID, s.Client(t)

	request := s.partner.Request()
	state := request.Flow(elsewhere, "reauth").Input(byIDToken(hint)).Password(servertest.Password)
	equal(t, "the error", request.Callback(apptest.Finish(elsewhere, state)).Get("error"), "login_required")
}

func TestAnIDTokenRevivesNoOutdatedCookie(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	copied := s.Client(t)
	copied.SetCookie("session", s.browser.Cookie("session"))
	equal(t, "the copy works at first", copied.User() != nil, true)
	action, fields := apptest.FormOn(s.browser.Get("/account/sign-out-everywhere"))
	s.browser.PostForm(action, fields)

	copied.Create("reauth", byIDToken(s.web.SignIn(s.browser).ID)).Password(servertest.Password).Expect("finished")
	equal(t, "the copy's user", copied.User(), (*store.User)(nil))
}
