package oidc_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

func endSession(browser *servertest.Client, params ...string) *servertest.Response {
	return browser.Get("/oauth2/end_session?" + apptest.Params(params...).Encode())
}

func TestLogoutEndsThatSessionAndItsTokens(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	laptop, thief := s.Client(t), s.Client(t)
	laptop.LogIn(jo)
	thief.SetCookie("session", s.browser.Cookie("session"))
	hint := s.spa.SignIn(s.browser).ID
	s.Clock.Advance(time.Hour)
	tokens, elsewhere, pending := s.web.SignIn(s.browser), s.web.SignIn(laptop), s.web.Request()
	code := pending.Code(pending.Open(s.browser))

	for range 2 {
		answer := endSession(s.browser, "id_token_hint", hint, "post_logout_redirect_uri", byeURI, "state", "a b")
		equal(t, "the destination", apptest.Destination(answer), byeURI+"?state=a+b")
	}
	equal(t, "the cookie", s.browser.Cookie("session"), "")
	equal(t, "a copy of the cookie", silently(s.web, thief), "login_required")
	refused(t, pending.Redeem(code), "invalid_grant")
	s.expectEnded(tokens)
	s.expectLive(elsewhere)
	s.Stderr.Await(t, `user\.signed_out.*spa`)
}

func TestLogoutAsksUnlessTheAppNamesTheSession(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	tokens, other := s.web.SignIn(s.browser), s.Client(t)
	other.SignUp(sam)
	params := []string{"client_id", "web", "post_logout_redirect_uri", byeURI}

	page := endSession(s.browser, append(params, "decision", "allow")...)
	equal(t, "the destination on staying", apptest.Destination(apptest.Decide(s.browser, page, "deny")), byeURI)
	action, _ := apptest.FormOn(endSession(s.browser, "id_token_hint", s.web.SignIn(other).ID))
	s.browser.PostForm(action, apptest.Params("decision", "allow")).ExpectStatus(http.StatusForbidden)
	tokens = s.expectLive(tokens)

	equal(t, "the destination on leaving", apptest.Destination(apptest.Decide(s.browser, page, "allow")), byeURI)
	s.expectEnded(tokens)
	equal(t, "the other user is signed in", other.User() != nil, true)
}

func TestLogoutWithoutTheCookie(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	tokens := s.web.SignIn(s.browser)
	form := apptest.Params("id_token_hint", tokens.ID)

	again := s.Client(t).With("Sec-Fetch-Site", "cross-site").PostForm("/oauth2/end_session", form).ExpectStatus(http.StatusSeeOther)
	equal(t, "where a POST from another site goes", again.Location().RequestURI(), "/oauth2/end_session?"+form.Encode())
	endSession(s.Client(t)).ExpectStatus(http.StatusOK)
	tokens = s.expectLive(tokens)

	s.Client(t).PostForm("/oauth2/end_session", form).ExpectStatus(http.StatusOK)
	s.expectEnded(tokens)
}

func TestAFaultyLogoutEndsNothingAndGoesNowhere(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	tokens := s.web.SignIn(s.browser)

	stopped(t, endSession(s.browser, "id_token_hint", tokens.ID, "post_logout_redirect_uri", byeURI+"?x=1"), "post_logout_redirect_uris")
	stopped(t, endSession(s.browser, "id_token_hint", tokens.ID, "post_logout_redirect_uri", apptest.RedirectURI), "post_logout_redirect_uris")
	stopped(t, endSession(s.browser, "client_id", "nobody", "post_logout_redirect_uri", byeURI), "known client")
	stopped(t, endSession(s.browser, "id_token_hint", tokens.ID, "client_id", "spa"), "id_token_hint")
	s.expectLive(tokens)
}

func TestALogoutHintThatIsNoIDTokenCountsAsNone(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	tokens := s.web.SignIn(s.browser)
	for _, junk := range []string{"undefined", "a.b.c", tokens.ID + "x", tokens.Access, strings.Repeat("x", 9000)} {
		endSession(s.Client(t), "id_token_hint", junk).ExpectStatus(http.StatusOK)
		page := endSession(s.browser, "id_token_hint", junk, "client_id", "web", "post_logout_redirect_uri", byeURI)
		equal(t, "the destination on staying", apptest.Destination(apptest.Decide(s.browser, page, "deny")), byeURI)
		stopped(t, endSession(s.browser, "id_token_hint", junk, "client_id", "web", "post_logout_redirect_uri", "https://example.org/"), "post_logout_redirect_uris")
	}
	tokens = s.expectLive(tokens)

	page := endSession(s.browser, "id_token_hint", "undefined", "post_logout_redirect_uri", "https://example.org/")
	equal(t, "the destination with no client", apptest.Destination(apptest.Decide(s.browser, page, "allow").ExpectStatus(http.StatusOK)), "")
	s.expectEnded(tokens)
}

func TestANativeAppsLogoutReturnsToAnyLoopbackPort(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	leave := func(uri string) *servertest.Response {
		return endSession(s.Client(t), "client_id", "mobile", "post_logout_redirect_uri", uri)
	}
	for _, uri := range []string{"http://127.0.0.1:53124/out", "http://[::1]:53124/out"} {
		equal(t, "the destination", apptest.Destination(leave(uri)), uri)
	}
	for _, uri := range []string{"http://127.0.0.1:53124/cb", "http://127.0.0.1:1@example.org/out", "http://127.0.0.1.example.org:1/out"} {
		stopped(t, leave(uri), "post_logout_redirect_uris")
	}
}

func TestAChangeToTheUserEndsEverythingAtOnce(t *testing.T) {
	t.Parallel()
	for name, change := range map[string]func(*testing.T, *site){
		"a new password": func(t *testing.T, s *site) {
			s.Client(t).Create("account_recovery").Identify(jo).Input(servertest.J{"index": 0}).
				Input(servertest.J{"account_recovery_code": s.Code(t, jo)}).NewPassword("Another-Anvil-43").Expect("finished")
		},
		"disabling, even if undone": func(t *testing.T, s *site) {
			s.MustRun(t, "users", "disable", jo)
			s.MustRun(t, "users", "enable", jo)
		},
		"deletion": func(t *testing.T, s *site) { s.MustRun(t, "users", "delete", jo) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := start(t, "ui: {forgot_password: {email: [{channel: email, otp_form: code}]}}")
			tokens, pending, newcomer := s.expectLive(s.web.SignIn(s.browser)), s.web.Request(), s.Client(t)
			code, unfetched := pending.Code(pending.Open(s.browser)), logIn(s.web.Request(), newcomer)
			reauth := s.web.Request("prompt", "login").Open(s.browser).Location()

			change(t, s)
			s.expectEnded(tokens)
			refused(t, pending.Redeem(code), "invalid_grant")
			s.browser.Get("/forward-auth").ExpectStatus(http.StatusUnauthorized)
			equal(t, "where the finish URL leads", apptest.Finish(newcomer, unfetched).Location().Path, "/login")
			apptest.Flow(s.browser, "reauth", reauth.RawQuery).Expect("identify")
		})
	}
}

func TestRemovingAClientEndsItsTokens(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	tokens := s.web.SignIn(s.browser)

	equal(t, "the reload", s.Reload(""), true)
	s.web.UserInfo(tokens.Access).ExpectStatus(http.StatusUnauthorized)
	refused(t, s.web.Refresh(tokens.Refresh), "invalid_client")
}

func TestRevocation(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	first, bystander := s.web.SignIn(s.browser), s.web.SignIn(s.browser)

	refused(t, s.spa.Post("/oauth2/revoke", "token", first.Access), "unauthorized_client")
	refused(t, s.spa.Post("/oauth2/revoke", "token", first.Refresh), "unauthorized_client")
	s.web.Post("/oauth2/revoke", "token", "unknown").ExpectStatus(http.StatusOK)
	second := s.expectLive(first)

	s.web.Post("/oauth2/revoke", "token", first.Access, "token_type_hint", "refresh_token").ExpectStatus(http.StatusOK)
	s.web.UserInfo(first.Access).ExpectStatus(http.StatusUnauthorized)
	third := s.expectLive(second)

	for range 2 {
		s.web.Post("/oauth2/revoke", "token", third.Refresh).ExpectStatus(http.StatusOK)
	}
	s.expectEnded(second)
	s.expectEnded(third)
	s.expectLive(bystander)
}

func TestIntrospectionTellsOnlyTheHolderAndTheAudience(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	own, forAPI := s.web.SignIn(s.browser), s.spa.SignIn(s.browser)

	for token, tokenType := range map[string]string{own.Access: "Bearer", own.Refresh: ""} {
		s.web.Introspect(token).ExpectField("active", "true").ExpectField("token_type", tokenType).ExpectField("iss", s.URL).
			ExpectField("sub", s.user.ID).ExpectField("client_id", "web").ExpectField("scope", "openid offline_access")
		equal(t, "the answer to another client", s.api.Introspect(token).Body, inactive)
	}
	s.api.Introspect(forAPI.Access).ExpectField("active", "true").ExpectField("client_id", "spa")
	equal(t, "a refresh token, to the audience", s.api.Introspect(forAPI.Refresh).Body, inactive)
	refused(t, s.spa.Introspect(forAPI.Access), "invalid_client")

	next := s.expectLive(own)
	equal(t, "a replaced refresh token", s.web.Introspect(own.Refresh).Body, inactive)
	s.expectLive(next)
}
