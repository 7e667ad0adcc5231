package pages_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/providertest"
	"authflow/internal/dev/testkit/servertest"
)

const appSecret = "a-secret-of-the-app-that-is-long-enough"

// app is a third party's site, which needs consent.
type app struct{ callback string }

func startApp(t *testing.T) app {
	t.Helper()
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, "Back at Notebook with "+r.URL.RawQuery)
	}))
	t.Cleanup(site.Close)
	return app{site.URL + "/callback"}
}

func (a app) yaml() string {
	return fmt.Sprintf(`
oauth:
  clients:
    - {client_id: notebook, name: Notebook, x_application_type: third_party_app, client_secret: %s, redirect_uris: [%q],
       tos_uri: "https://example.com/terms", policy_uri: "https://example.com/privacy"}
`, appSecret, a.callback)
}

func (a app) authorize(extra string) string {
	query := url.Values{"client_id": {"notebook"}, "redirect_uri": {a.callback}, "response_type": {"code"}, "scope": {"openid email profile"}}
	return "/oauth2/authorize?" + query.Encode() + "&" + extra
}

// expectCode checks that the page sends the browser on to the app, with a code that the app can redeem.
func (a app) expectCode(p *page, state string) {
	p.t.Helper()
	target := p.Header.Get("Location")
	if links := elements(p.root, "a"); target == "" && len(links) > 0 {
		target = attribute(links[0], "href")
	}
	query, err := url.ParseQuery(strings.TrimPrefix(target, a.callback+"?"))
	if err != nil || !strings.HasPrefix(target, a.callback) || query.Get("state") != state {
		p.t.Fatalf("%s leads to %q: %s", p.URL.Path, target, textOf(p.root))
	}
	a.redeem(p.client, query.Get("code"))
}

func (a app) redeem(client *servertest.Client, code string) {
	client.PostForm("/oauth2/token", url.Values{
		"grant_type": {"authorization_code"}, "code": {code}, "redirect_uri": {a.callback}, "client_id": {"notebook"}, "client_secret": {appSecret},
	}).ExpectStatus(http.StatusOK)
}

func TestEveryDetourStillReturnsToTheApp(t *testing.T) {
	t.Parallel()
	a := startApp(t)
	s := servertest.Start(t, a.yaml())
	s.SignUp(t, jo)
	client := s.Client(t)
	asJo := visit(t, client, a.authorize("state=one&login_hint=jo%40example.com")).shows("to continue to Notebook").holds("login_id", jo).enter()
	s.Clock.Advance(time.Hour)
	asJo.enter("password", password).press("Start again").press("Sign up").press("Sign in").enter().press("Forgot password?").enter()
	login := visit(t, client, s.Link(t, jo)).enter("new_password", password).shows("has been changed", "to continue to Notebook")
	a.expectCode(login.logIn(jo).shows("See your email address").press("Allow"), "one")

	visit(t, client, "/account").press("Remove: Notebook").press("Remove access").shows("Notebook no longer has access")
	visit(t, client, a.authorize("state=two")).shows("Allow Notebook to use your account?")
}

func TestAnAppAsksForAFreshOrStrongerProof(t *testing.T) {
	t.Parallel()
	a := startApp(t)
	s := servertest.Start(t, a.yaml())
	account := signedUp(t, s)
	client := account.client
	a.expectCode(visit(t, client, a.authorize("state=one")).press("Allow"), "one")
	s.Clock.Advance(2 * time.Minute)
	a.expectCode(visit(t, client, a.authorize("state=two&max_age=60")).shows("Confirm it’s you", jo).enter("password", password), "two")

	setup := visit(t, s.Client(t), "/login").logIn(jo).press("Set up: Add a second step")
	setup.enter("code", s.TOTP(setup.totpSecret())).press("I have saved them")
	s.Clock.Advance(time.Minute)
	trusting := visit(t, client, "/login").logIn(jo).enter("code", s.TOTP(setup.totpSecret()), "request_device_token", "true")
	trusting.press("Sign out").logIn(jo).shows("Your account")
	s.Clock.Advance(time.Minute)
	stronger := visit(t, client, a.authorize("state=three&acr_values=3")).shows("Confirm it’s you", "authenticator app")
	a.expectCode(stronger.enter("code", s.TOTP(setup.totpSecret())), "three")
}

func TestTheLongestRequestSurvivesAProvider(t *testing.T) {
	t.Parallel()
	a, provider := startApp(t), providertest.Start(t, "google")
	s := servertest.Start(t, a.yaml()+"identity: {oauth: {providers: ["+provider.YAML("google")+"]}}")
	state := strings.Repeat("s", 1800)
	a.expectCode(visit(t, s.Client(t), a.authorize("state="+state)).press("Continue with Google").approveAt(provider).press("Allow"), state)
}

func TestEveryHandOverStaysUnderATenantsPrefix(t *testing.T) {
	t.Parallel()
	a, provider := startApp(t), providertest.Start(t, "google")
	s := servertest.Start(t, a.yaml()+"tenants: [{id: acme, identity: {oauth: {providers: ["+provider.YAML("google")+"]}}}]")
	provider.SetClock(s.Clock.Now)
	client := s.Client(t)
	client.SignUp("sam@example.com")
	acme := client.In("acme")

	a.expectCode(visit(t, acme, a.authorize("state=one")).press("Continue with Google").approveAt(provider).press("Allow"), "one")
	a.expectCode(visit(t, acme, a.authorize("state=two&prompt=login")).press("Continue with Google").approveAt(provider), "two")
	s.Clock.Advance(time.Hour)
	account := visit(t, acme, "/account").press("Add: Add an email address").press("Continue with Google").approveAt(provider).
		enter("login_id", "jo@work.example.com").enter("code", s.Code(t, "jo@work.example.com")).shows("verified and saved")
	account.press("Remove: Notebook").press("Remove access").shows("no longer has access")
	visit(t, acme, "/oauth2/end_session").press("Sign out").shows("signed out")
	if acme.User() != nil || client.User() == nil {
		t.Error("the sign-out did not end just the tenant's session")
	}
}
