package oidc_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

func silently(app *apptest.App, browser *servertest.Client, params ...string) (errorCode string) {
	request := app.Request(append(params, "prompt", "none")...)
	return request.Callback(request.Open(browser)).Get("error")
}

func TestOneSessionServesEveryApp(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	first := s.spa.SignIn(s.browser).ID
	s.Clock.Advance(time.Hour)

	second := s.web.SignIn(s.browser, "prompt", "none", "max_age", "10000").ID
	for _, claim := range []string{"sub", "sid", "auth_time", "acr", "amr"} {
		equal(t, claim, apptest.Claim(second, claim), apptest.Claim(first, claim))
	}
	equal(t, "with no session", silently(s.web, s.Client(t)), "login_required")
	equal(t, "past max_age", silently(s.web, s.browser, "max_age", "3599"), "login_required")
	equal(t, "without single sign-on", silently(s.web, s.browser, "x_sso_enabled", "false"), "login_required")
}

func TestASessionEndsWhenIdleOrOld(t *testing.T) {
	t.Parallel()
	s := start(t, "session: {lifetime: 100h, idle_timeout: 48h}")
	idle := s.Client(t)
	idle.LogIn(jo)

	for _, want := range []struct{ busy, idle string }{{"", ""}, {"", "login_required"}, {"login_required", "login_required"}} {
		s.Clock.Advance(40 * time.Hour)
		equal(t, "the busy browser's error", silently(s.web, s.browser), want.busy)
		if want.idle != "" {
			equal(t, "the idle browser's error", silently(s.web, idle), want.idle)
		}
	}
}

func TestAFreshProofRenewsTheSession(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	before := s.web.SignIn(s.browser)

	for _, demand := range [][]string{{"prompt", "login"}, {"max_age", "1"}, {"max_age", "0"}} {
		s.Clock.Advance(time.Minute)
		request := s.web.Request(demand...)
		state := request.Flow(s.browser, "reauth").Expect("authenticate").Password(servertest.Password)
		want := map[string]string{"auth_time": fmt.Sprint(s.Clock.Now().Unix()), "sid": apptest.Claim(before.ID, "sid")}
		expectClaims(t, request.Complete(apptest.Finish(s.browser, state)).ID, want)
		expectClaims(t, s.spa.SignIn(s.browser, "max_age", "30").ID, want)
	}
	equal(t, "auth_time of the earlier grant", apptest.Claim(s.expectLive(before).ID, "auth_time"), apptest.Claim(before.ID, "auth_time"))
}

func TestAnIDTokenHintNamesWhoMustAnswer(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	hint, other := s.web.SignIn(s.browser).ID, s.Client(t)
	other.SignUp(sam)
	s.Clock.Advance(time.Hour)

	equal(t, "an expired hint of the same user", silently(s.web, s.browser, "id_token_hint", hint), "")
	equal(t, "another user", silently(s.web, other, "id_token_hint", hint), "login_required")
	equal(t, "no cookie", silently(s.web, s.Client(t), "id_token_hint", hint), "login_required")
	equal(t, "another client", silently(s.spa, s.browser, "id_token_hint", hint), "invalid_request")

	request := s.web.Request("id_token_hint", hint)
	state := request.Flow(other, "login").Identify(sam).Password(servertest.Password)
	equal(t, "signing in as another", request.Callback(apptest.Finish(other, state)).Get("error"), "login_required")
}

func TestAnIDTokenAndOneProofGiveNoCookieAndServeNoOtherClient(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	hint, elsewhere := s.web.SignIn(s.browser).ID, s.Client(t)
	byToken := servertest.J{"identification": "id_token", "id_token": hint}

	own := s.web.Request("id_token_hint", hint)
	own.Complete(apptest.Finish(elsewhere, own.Flow(elsewhere, "reauth").Password(servertest.Password)))
	elsewhere.Create("reauth", byToken).Password(servertest.Password).Expect("finished")

	foreign := s.spa.Request()
	state := foreign.Flow(elsewhere, "reauth").Input(byToken).Password(servertest.Password)
	equal(t, "the other client's error", foreign.Callback(apptest.Finish(elsewhere, state)).Get("error"), "login_required")
	equal(t, "the browser is signed in", elsewhere.User() != nil, false)
}

func TestReauthenticationNeverLowersABrowsersSession(t *testing.T) {
	t.Parallel()
	s := start(t, "authentication: {secondary_authentication_mode: required, secondary_authenticators: [totp]}")
	hint := s.web.SignIn(s.browser).ID
	s.Clock.Advance(time.Minute)

	s.browser.Create("reauth", servertest.J{"identification": "id_token", "id_token": hint}).Password(servertest.Password).Expect("finished")
	expectClaims(t, s.spa.SignIn(s.browser, "max_age", "30").ID, map[string]string{"acr": "2", "amr": `["pwd","x_primary_password"]`})
	expectClaims(t, s.spa.SignIn(s.browser).ID, map[string]string{
		"acr": "3", "amr": `["mfa","otp","pwd","x_primary_password","x_secondary_totp"]`,
	})
}

const codeOrPassword = `
authentication: {primary_authenticators: [password, oob_otp_email]}
rate_limits: {disabled: true}
`

func logInByCode(state *servertest.State) *servertest.State {
	return state.Identify(jo).Input(servertest.J{"authentication": "primary_oob_otp_email", "index": 1, "channel": "email"}).CodeSentTo(jo)
}

func TestASessionStepsUpToTheLevelAskedFor(t *testing.T) {
	t.Parallel()
	s := start(t, codeOrPassword)
	browser := s.Client(t)
	logInByCode(browser.Create("login")).Expect("finished")
	low := s.web.SignIn(browser, "acr_values", "1").ID
	equal(t, "the level of a code", apptest.Claim(low, "acr"), "1")
	equal(t, "a silent step-up", silently(s.web, browser, "acr_values", "2"), "login_required")

	request := s.web.Request("acr_values", "1 2")
	equal(t, "the page", request.Open(browser).Location().Path, "/reauth")
	raised := request.Complete(apptest.Finish(browser, request.Flow(browser, "reauth").Password(servertest.Password))).ID
	expectClaims(t, raised, map[string]string{"acr": "2", "sid": apptest.Claim(low, "sid")})
	equal(t, "the level from then on", apptest.Claim(s.spa.SignIn(browser).ID, "acr"), "2")
}

func TestTheTokenStatesTheLevelReallyReached(t *testing.T) {
	t.Parallel()
	s := start(t, codeOrPassword)
	browser, request := s.Client(t), s.web.Request("acr_values", "4")

	state := logInByCode(request.Flow(browser, "login")).Expect("authenticate").Password(servertest.Password)
	equal(t, "the level after a login", apptest.Claim(request.Complete(apptest.Finish(browser, state)).ID, "acr"), "2")

	// With nothing more to prove, the browser is not sent round again.
	answer := request.Open(browser).ExpectStatus(http.StatusFound)
	equal(t, "the level from the session", apptest.Claim(request.Complete(answer).ID, "acr"), "2")
	equal(t, "the silent error", silently(s.web, browser, "acr_values", "4"), "")
}
