package challenge_test

import (
	"html"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/challengetest"
	"authflow/internal/dev/testkit/servertest"
)

func expectPage(t *testing.T, response *servertest.Response, page string) *url.URL {
	t.Helper()
	location := response.ExpectStatus(http.StatusFound).Location()
	expect(t, "the page", location.Scheme+"://"+location.Host+location.Path, page)
	return location
}

func expectLink(t *testing.T, response *servertest.Response) {
	t.Helper()
	expect(t, "the body", strings.TrimSpace(response.Body), `<a href="`+html.EscapeString(response.Header.Get("Location"))+`">Found</a>.`)
}

func TestTheAPIIsOffUnlessEnabled(t *testing.T) {
	s := start(t, `apis: {challenge: {enabled: false}}`)
	for _, path := range []string{"/oauth2/auth", "/auth/login/info", "/csrf"} {
		s.Client(t).Get(path).ExpectStatus(http.StatusNotFound)
	}
}

func TestSettingsAreChecked(t *testing.T) {
	s := start(t, "")
	for _, yaml := range []string{`apis: {challenge: {login_url: /login}}`, `identity: {login_id: {keys: [{type: username}]}}`} {
		if s.Reload(config + yaml) {
			t.Errorf("%s was accepted", yaml)
		}
	}
}

func TestAuthorizationLeadsToTheLoginPage(t *testing.T) {
	s := start(t, "")
	v := s.begin()
	expectPage(t, v.Response, "https://id.auth.example.com/login")
	expectLink(t, v.Response)
	again := expectPage(t, v.browser.Get("/auth/login?login_challenge="+v.Challenge), "https://id.auth.example.com/login")
	expect(t, "the challenge", again.Query().Get("login_challenge"), v.Challenge)
	v.browser.Get("/auth/login?login_challenge=nonsense").ExpectStatus(http.StatusBadRequest)

	info := v.browser.With("Origin", "https://id.auth.example.com").Get("/auth/login/info?login_challenge=" + v.Challenge)
	expect(t, "the origin admitted", info.Header.Get("Access-Control-Allow-Origin"), "https://id.auth.example.com")

	challengetest.Open(v.browser, s.app.Request("redirect_uri", "https://elsewhere.example.com/")).ExpectStatus(http.StatusBadRequest)
	silent := s.app.Request("prompt", "none")
	expect(t, "the error", silent.Callback(challengetest.Open(v.browser, silent)).Get("error"), "login_required")
}

func TestWithoutPagesTheRedirectsLeadToTheInformation(t *testing.T) {
	s := start(t, `apis: {challenge: {login_url: "", consent_url: ""}}`)
	v := s.begin("scope", "openid tos")
	v.Follow().ExpectField("client.id", "shop")
	v.Identify(jo).MailedCode().Finish().Follow().ExpectField("acr", "1")
}

func TestATenantHasChallengesOfItsOwn(t *testing.T) {
	s := start(t, `tenants: [{id: acme}]`)
	browser := s.Client(t).In("acme")
	s.begin().In(browser).Identify(jo).Refused(http.StatusNotFound, "login_challenge", "not_found")
	done := s.beginIn(browser, "acr_values", "2").Identify(jo).MailedCode().NewPassword(password)
	expectPage(t, done.Finish(), apptest.RedirectURI)
	s.begin().Identify(jo).Expect("emailed_code")
}

func TestAPushedRequestGivesOneCode(t *testing.T) {
	s := start(t, "")
	request := s.app.Request()
	pushed := *request
	pushed.Params = apptest.Params("client_id", "shop", "request_uri", request.Push("/oauth2/par").Field("request_uri"))
	login := challengetest.Begin(t, s.Server, s.Client(t), &pushed)
	request.Complete(login.Identify(jo).MailedCode().Finish())
	login.Identify(jo).Refused(http.StatusGone, "login_challenge", "expired")
}

func TestASessionAnswersUpToItsLevel(t *testing.T) {
	s := start(t, "")
	browser := s.Client(t)
	browser.SignUp(jo)
	request := s.app.Request("acr_values", "2")
	expect(t, "acr", apptest.Claim(request.Complete(challengetest.Open(browser, request)).ID, "acr"), "2")
	s.beginIn(browser, "acr_values", "3")
	s.beginIn(browser, "prompt", "login")
}

func TestAVerifierWorksOnceAndOnlyInItsBrowser(t *testing.T) {
	s := start(t, "")
	v := s.begin()
	done, stranger := v.Identify(jo).MailedCode(), s.Client(t)
	done.In(stranger).Finish().ExpectStatus(http.StatusBadRequest)
	if stranger.User() != nil {
		t.Error("the other browser was signed in")
	}
	v.request.Complete(done.Finish())
	done.Finish().ExpectStatus(http.StatusBadRequest)
}

func TestConsent(t *testing.T) {
	s := start(t, "")
	const scope = "openid tos privacy_policy"
	v := s.begin("scope", scope)
	done := v.Identify(jo).MailedCode()
	challenge := expectPage(t, done.Finish(), "https://id.auth.example.com/consent").Query().Get("consent_challenge")
	v.browser.Get("/auth/consent/info?consent_challenge="+challenge).ExpectStatus(http.StatusOK).
		ExpectField("subject", done.IdentityID).ExpectField("acr", "1").ExpectField("scope", `["openid","tos","privacy_policy"]`).
		ExpectField("context.amr", "emailed_code").ExpectField("client.name", "The Shop")
	v.browser.Get("/auth/consent/info?consent_challenge=" + v.Challenge).ExpectStatus(http.StatusNotFound)

	accept := func(identityID string, scopes ...string) *servertest.Response {
		return v.browser.PostJSON("/auth/consent", J{"consent_challenge": challenge, "identity_id": identityID, "consented_scopes": scopes})
	}
	accept("someone else", "tos", "privacy_policy").ExpectStatus(http.StatusForbidden).ExpectField("details.identity_id", "forbidden")
	accept(done.IdentityID, "tos", "privacy_policy", "groups").ExpectStatus(http.StatusBadRequest)
	accept(done.IdentityID, "tos").ExpectStatus(http.StatusForbidden).ExpectField("code", "forbidden").ExpectField("origin", "unknown").
		ExpectField("details", `{"consented_legal_scope":"tos","requested_legal_scope":"tos privacy_policy"}`)
	onward := accept(done.IdentityID, "tos", "privacy_policy").ExpectStatus(http.StatusOK).Field("redirect_to")
	accept(done.IdentityID, "tos", "privacy_policy").ExpectStatus(http.StatusNotFound)
	expect(t, "the scope", v.request.Complete(v.browser.Get(onward)).Scope, scope)

	remembered := s.app.Request("scope", scope)
	remembered.Complete(challengetest.Open(v.browser, remembered))

	asked := s.app.Request("scope", "openid tos", "prompt", "consent")
	challenge = challengetest.Open(v.browser, asked).Location().Query().Get("consent_challenge")
	onward = accept(done.IdentityID, "tos", "privacy_policy").Field("redirect_to")
	expect(t, "the scope", asked.Complete(v.browser.Get(onward)).Scope, "openid tos")

	challenge = challengetest.Open(v.browser, asked).Location().Query().Get("consent_challenge")
	s.Clock.Advance(10 * time.Minute)
	accept(done.IdentityID, "tos").ExpectStatus(http.StatusGone)
}

func TestConsentCannotBeSkipped(t *testing.T) {
	s := start(t, "")
	v := s.begin("scope", "openid tos", "redirect_uri", callback)
	challenge := v.Identify(jo).MailedCode().Finish().Location().Query().Get("consent_challenge")
	asked := expectPage(t, v.browser.Get("/oauth2/auth?consent_verifier="+challenge), "https://id.auth.example.com/consent")
	home := v.browser.Get("/auth/callback?code=" + asked.Query().Get("consent_challenge")).Follow().Location()
	if !strings.Contains(home.Fragment, "error=consent_required") || v.browser.Cookie("accesstoken") != "" {
		t.Errorf("the callback led to %s", home)
	}
}

func TestCallbackAndUserInfo(t *testing.T) {
	s := start(t, "")
	v := s.begin("redirect_uri", callback, "acr_values", "2", "scope", "openid")
	done := v.Identify(jo).MailedCode().NewPassword(password)
	withCode := expectPage(t, done.Finish(), callback).String()
	s.Client(t).Get(withCode).ExpectStatus(http.StatusBadRequest)
	fragment, _ := url.ParseQuery(expectPage(t, v.browser.Get(withCode), "https://id.auth.example.com/home").EscapedFragment())
	v.browser.Get(withCode).ExpectStatus(http.StatusBadRequest)

	expect(t, "nonce", apptest.Claim(fragment.Get("id_token"), "nonce"), v.request.Params.Get("nonce"))
	expect(t, "state", fragment.Get("state"), v.request.Params.Get("state"))
	expect(t, "expires_in", fragment.Get("expires_in"), "1800")
	expect(t, "tokentype", v.browser.Cookie("tokentype"), "bearer")
	expect(t, "authnaccesstoken", v.browser.Cookie("authnaccesstoken"), "")

	v.browser.Get("/auth/userinfo").ExpectStatus(http.StatusOK).
		ExpectField("acr", "2").ExpectField("amr", `["account_creation","emailed_code"]`).ExpectField("email", jo).ExpectField("sco", "openid").
		ExpectField("sub", done.IdentityID).ExpectField("mid", done.IdentityID).ExpectField("aid", done.IdentityID).
		ExpectField("sid", apptest.Claim(fragment.Get("id_token"), "sid"))
	s.Client(t).Get("/auth/userinfo").ExpectStatus(http.StatusUnauthorized).ExpectField("code", "unauthorized")
	s.Clock.Advance(30 * time.Minute)
	v.browser.Get("/auth/userinfo").ExpectStatus(http.StatusUnauthorized)
}

func TestTheCallbackRedeemsNoOtherAppsLogin(t *testing.T) {
	s := start(t, "")
	v := s.begin()
	verifier, _ := url.Parse(v.Identify(jo).MailedCode().Field("redirect_to"))
	v.browser.Get("/auth/callback?code=" + verifier.Query().Get("login_verifier")).ExpectStatus(http.StatusBadRequest)
}

func TestLogout(t *testing.T) {
	s := start(t, "")
	s.account(jo, nil)
	logout := func(browser *servertest.Client) *servertest.Response {
		return browser.Send(http.MethodPost, "/auth/logout", "", "")
	}
	browser, token := s.frontEnd(jo)
	second, othersToken := s.frontEnd(jo)
	bearer := s.Client(t).With("Authorization", "Bearer "+browser.Cookie("accesstoken"))

	logout(s.Client(t).With("X-CSRF-Token", token)).ExpectStatus(http.StatusUnauthorized)
	logout(browser).ExpectStatus(http.StatusForbidden).ExpectField("details.csrf_token", "invalid")
	logout(browser.With("X-CSRF-Token", othersToken)).ExpectStatus(http.StatusForbidden)
	bearer.Get("/auth/userinfo").ExpectStatus(http.StatusOK)
	logout(browser.With("X-CSRF-Token", token)).ExpectStatus(http.StatusNoContent)
	bearer.Get("/auth/userinfo").ExpectStatus(http.StatusUnauthorized)
	expect(t, "accesstoken", browser.Cookie("accesstoken"), "")
	s.beginIn(browser)

	// The whole account is signed out.
	second.Get("/auth/userinfo").ExpectStatus(http.StatusUnauthorized)
	s.beginIn(second)

	second, _ = s.frontEnd(jo)
	token = second.Get("/csrf").Field("csrf_token")
	expect(t, "the token when asked again", second.Get("/csrf").Field("csrf_token"), token)
	logout(second.With("X-CSRF-Token", token)).ExpectStatus(http.StatusNoContent)
}

func TestTheCookieThatEndsALoginServesWithoutTheCallback(t *testing.T) {
	s := start(t, "")
	id := s.account(jo, nil)
	secret := s.enrolTOTP(id)
	v := s.begin()
	logout := func(token string) *servertest.Response {
		return v.browser.With("X-CSRF-Token", token).Send(http.MethodPost, "/auth/logout", "", "")
	}
	due := v.Identify(jo).Password(password)
	v.browser.Get("/auth/userinfo").ExpectStatus(http.StatusUnauthorized)
	logout(v.browser.Get("/csrf").Field("csrf_token")).ExpectStatus(http.StatusUnauthorized)

	done := due.TOTP(s.TOTP(secret))
	tokens := v.request.Complete(done.Finish())
	v.browser.Get("/auth/userinfo").ExpectField("sub", id).ExpectField("email", jo).ExpectField("acr", "3").ExpectField("sco", "openid")
	copied := s.Client(t).With("Authorization", "Bearer "+v.browser.Cookie("authnaccesstoken"))
	logout("").ExpectStatus(http.StatusForbidden)
	logout(done.Field("csrf_token")).ExpectStatus(http.StatusNoContent)
	copied.Get("/auth/userinfo").ExpectStatus(http.StatusUnauthorized)
	s.Client(t).With("Authorization", "Bearer "+tokens.Access).Get("/auth/userinfo").ExpectStatus(http.StatusUnauthorized)
}

func TestReset(t *testing.T) {
	s := start(t, "")
	s.account(jo, nil)
	browser, _ := s.frontEnd(jo)
	v := s.beginIn(browser, "prompt", "login", "login_hint", "jo+shop@example.com")

	// A challenge ends no session: not from elsewhere, and not if another browser began it.
	s.Client(t).Get("/auth/reset?login_challenge=" + v.Challenge).ExpectStatus(http.StatusFound)
	browser.Get("/auth/reset?login_challenge=" + s.begin().Challenge).ExpectStatus(http.StatusFound)
	expectPage(t, browser.Get("/auth/reset?login_challenge=nonsense"), "https://id.auth.example.com/home")
	expectPage(t, browser.Get("/auth/reset"), "https://id.auth.example.com/home")
	browser.Get("/auth/userinfo").ExpectStatus(http.StatusOK)

	v.Reset(jo).MailedCode().Expect("reset_password")
	cookie := browser.Cookie("session")
	s.Clock.Advance(2 * time.Hour)
	restart := expectPage(t, browser.Get("/auth/reset?login_challenge="+v.Challenge), base+"/oauth2/auth")
	expectLink(t, browser.Get("/auth/reset?login_challenge="+v.Challenge))
	expect(t, "the request", restart.RawQuery, v.request.Params.Encode())
	expect(t, "authnaccesstoken", browser.Cookie("authnaccesstoken"), "")
	if browser.SetCookie("session", cookie); browser.User() != nil {
		t.Error("the session lives on")
	}
}
