package oidc_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

func TestNothingIsSentToAnUnregisteredAddress(t *testing.T) {
	t.Parallel()
	s := start(t, "")

	for _, uri := range []string{
		"", "https://other.example.com/callback", apptest.RedirectURI + "/", apptest.RedirectURI + "/../x", apptest.RedirectURI + "?tab=2",
		apptest.RedirectURI + "#x", "https://APP.example.com/callback", "http://app.example.com/callback", "https://app.example.com:8443/callback",
	} {
		// The request has a second fault, which must not be reported to that address either.
		stopped(t, s.spa.Request("redirect_uri", uri, "response_type", "token").Open(s.browser), "redirect_uri")
	}
	stopped(t, s.spa.Request("client_id", "").Open(s.browser), "client_id is missing")
	stopped(t, s.spa.Request("client_id", "nobody").Open(s.browser), "names no client")
	stopped(t, s.spa.Request("state", strings.Repeat("s", 5000)).Open(s.browser), "2 KiB")
	stopped(t, s.spa.Request("state", "a\xffb").Open(s.browser), "state must be text")
	stopped(t, s.browser.Get("/oauth2/authorize?client_id=%zz"), "URL-encoded")

	twice := s.spa.Request()
	twice.Params.Add("redirect_uri", "https://other.example.com/")
	stopped(t, twice.Open(s.browser), "given once")
}

func TestANativeAppMayUseAnyLoopbackPort(t *testing.T) {
	t.Parallel()
	s := start(t, "")

	s.mobile.SignIn(s.browser, "redirect_uri", "http://127.0.0.1:53124/cb")
	browser, request := s.Client(t), s.mobile.Request("redirect_uri", "com.example.app:/cb")
	request.Complete(apptest.Finish(browser, logIn(request, browser)).ExpectStatus(http.StatusFound))
	for _, uri := range []string{
		"http://localhost:x@other.example.com/cb", "http://127.0.0.1:80@other.example.com/cb", "http://127.0.0.1.example.com:1/cb",
		"http://127.0.0.1:53124/other", "http://localhost:53124/cb", "https://127.0.0.1:53124/cb",
	} {
		stopped(t, s.mobile.Request("redirect_uri", uri).Open(s.browser), "redirect_uri")
	}
}

func TestOtherFaultsGoBackToTheApp(t *testing.T) {
	t.Parallel()
	s := start(t, "")

	for _, c := range []struct {
		app         *apptest.App
		params      []string
		code, cause string
	}{
		{s.spa, []string{"response_type", ""}, "invalid_request", "response_type"},
		{s.spa, []string{"response_type", "token"}, "unsupported_response_type", "response_type"},
		{s.spa, []string{"response_type", "code id_token"}, "unsupported_response_type", "response_type"},
		{s.web, []string{"response_type", "none"}, "unauthorized_client", "response_types"},
		{s.api, nil, "unauthorized_client", "grant_types"},
		{s.spa, []string{"response_mode", "web_message"}, "invalid_request", "response_mode"},
		{s.spa, []string{"code_challenge", "", "code_challenge_method", ""}, "invalid_request", "PKCE"},
		{s.spa, []string{"code_challenge_method", "plain"}, "invalid_request", "S256"},
		{s.web, []string{"code_challenge_method", ""}, "invalid_request", "S256"},
		{s.spa, []string{"code_challenge", "short"}, "invalid_request", "SHA-256"},
		{s.spa, []string{"prompt", "none login"}, "invalid_request", "prompt=none"},
		{s.spa, []string{"prompt", "politely"}, "invalid_request", "prompt"},
		{s.spa, []string{"max_age", "-1"}, "invalid_request", "max_age"},
		{s.spa, []string{"max_age", "soon"}, "invalid_request", "max_age"},
		{s.spa, []string{"request", "eyJhbGciOiJub25lIn0.e30."}, "request_not_supported", "request"},
		{s.spa, []string{"request_uri", "https://app.example.com/request"}, "request_uri_not_supported", "request_uri"},
		{s.spa, []string{"id_token_hint", "a.b.c"}, "invalid_request", "id_token_hint"},
		{s.spa, []string{"login_hint", strings.Repeat("x", 5000)}, "invalid_request", "320 bytes"},
		{s.spa, []string{"nonce", strings.Repeat("x", 2048)}, "invalid_request", "2 KiB"},
		{s.spa, []string{"nonce", strings.Repeat("<", 1000)}, "invalid_request", "too long"},
		{s.spa, []string{"nonce", "a\x00b"}, "invalid_request", "control characters"},
	} {
		request := c.app.Request(c.params...)
		answer := request.Callback(request.Open(s.browser))
		equal(t, "the error about "+c.cause, answer.Get("error"), c.code)
		equal(t, "the code", answer.Get("code"), "")
		contains(t, answer.Get("error_description"), c.cause)
	}

	twice := s.spa.Request()
	twice.Params.Add("scope", "email")
	equal(t, "the error", twice.Callback(twice.Open(s.browser)).Get("error"), "invalid_request")
}

func TestOptionalAndUnknownParametersDoNoHarm(t *testing.T) {
	t.Parallel()
	s := start(t, "")

	tokens := s.web.SignIn(s.browser, "nonce", "", "state", "", "code_challenge", "", "code_challenge_method", "",
		"display", "popup", "ui_locales", "se", "claims_locales", "se", "claims", `{"userinfo":{"name":{"essential":true}}}`,
		"acr_values", "urn:mace:incommon:iap:silver 9", "extra", "foobar", "scope", "email made-up openid orders:read email")
	equal(t, "the scope", tokens.Scope, "email openid")
	equal(t, "the nonce", apptest.Claim(tokens.ID, "nonce"), "")

	request := s.web.Request("state", "a;b")
	sloppy := strings.Replace(request.Params.Encode(), "%3B", ";", 1)
	request.Complete(s.browser.Get("/oauth2/authorize/??" + sloppy))
}

func TestAPostedRequestWorksLikeAnyOther(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	request := s.web.Request("prompt", "none")

	request.Complete(s.browser.PostForm("/oauth2/authorize", request.Params).ExpectStatus(http.StatusSeeOther))

	// A browser sends no Lax cookie with a POST from another site, but does with the GET that follows.
	again := s.Client(t).With("Sec-Fetch-Site", "cross-site").PostForm("/oauth2/authorize", request.Params)
	request.Complete(s.browser.Get(again.ExpectStatus(http.StatusSeeOther).Location().String()))
}

func TestResponseModes(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	const state = `"><script>&a=b+c é`

	withQuery := s.spa.Request("redirect_uri", apptest.RedirectURI+"?tab=1", "state", state, "response_mode", "query")
	answer := withQuery.Open(s.browser)
	equal(t, "the app's own parameter", answer.Location().Query().Get("tab"), "1")
	withQuery.Complete(answer)

	fragment := s.spa.Request("response_mode", "fragment", "state", state)
	answer = fragment.Open(s.browser)
	equal(t, "the query", answer.Location().RawQuery, "")
	fragment.Complete(answer)

	posted := s.spa.Request("response_mode", "form_post", "state", state)
	action, fields := apptest.FormOn(posted.Open(s.browser))
	equal(t, "the form's action", action, apptest.RedirectURI)
	equal(t, "the state", fields.Get("state"), state)
	apptest.TokensIn(posted.Redeem(fields.Get("code")))

	_, fields = apptest.FormOn(s.spa.Request("response_mode", "form_post", "prompt", "none").Open(s.Client(t)))
	equal(t, "the posted error", fields.Get("error"), "login_required")

	none := s.spa.Request("response_type", "none", "code_challenge", "", "code_challenge_method", "")
	equal(t, "the parameters beside state and iss", len(none.Callback(none.Open(s.browser))), 2)
}

func TestAPushedRequestGivesOneCode(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	open := func(browser *servertest.Client, clientID string, pushed *servertest.Response) *servertest.Response {
		query := url.Values{"client_id": {clientID}, "request_uri": {pushed.Field("request_uri")}, "scope": {"openid phone"}}
		return browser.Get("/oauth2/authorize?" + query.Encode())
	}
	request := s.web.Request("scope", "openid email")
	pushed := request.Push("/oauth2/par").ExpectStatus(http.StatusCreated).ExpectField("expires_in", "600")

	stopped(t, open(s.browser, "spa", pushed), "not the client that pushed")
	newcomer := s.Client(t)
	open(newcomer, "web", pushed) // A reload does not spend it.
	state := apptest.Flow(newcomer, "login", open(newcomer, "web", pushed).Location().RawQuery).Identify(jo).Password(servertest.Password)
	equal(t, "the scope", request.Complete(open(s.browser, "web", pushed)).Scope, "openid email")
	stopped(t, open(s.browser, "web", pushed), "invalid_request_uri")
	stopped(t, apptest.Finish(newcomer, state), "invalid_request_uri")

	late := s.spa.Request().Push("/oauth2/par").ExpectStatus(http.StatusCreated)
	s.Clock.Advance(10 * time.Minute)
	stopped(t, open(s.browser, "spa", late), "invalid_request_uri")

	refused(t, s.app("web", "wrong").Request().Push("/oauth2/par"), "invalid_client")
	refused(t, s.web.Request("redirect_uri", "https://other.example.com/").Push("/oauth2/par"), "invalid_request")
	refused(t, s.web.Request("request_uri", pushed.Field("request_uri")).Push("/oauth2/par"), "invalid_request")
	refused(t, s.spa.Request("code_challenge", "").Push("/oauth2/par"), "invalid_request")
}
