package pages_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"authflow/internal/account"
	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/providertest"
	"authflow/internal/dev/testkit/servertest"
)

const (
	nextPassword = "another-Walnut-lantern-48"

	frontEnds = `
oauth:
  clients:
    - {client_id: spa, redirect_uris: &back ["` + apptest.RedirectURI + `"], id_token_signed_response_alg: ES256}
    - {client_id: second, redirect_uris: *back, id_token_signed_response_alg: ES256}
    - {client_id: partner, x_application_type: third_party_app, redirect_uris: *back}
`
)

// lender is an app that holds jo's refresh token. Jo's cookie is in first, and browser has none.
type lender struct {
	*apptest.App
	t              *testing.T
	s              *servertest.Server
	first, browser *servertest.Client
	tokens         *apptest.Tokens
}

func startLender(t *testing.T, yaml string) *lender {
	t.Helper()
	s := servertest.Start(t, frontEnds+yaml)
	l := &lender{App: apptest.New(t, s.Client(t), "spa", ""), t: t, s: s, first: s.Client(t), browser: s.Client(t)}
	l.first.SignUp(jo)
	l.tokens = l.SignIn(l.first, "scope", apptest.FullAccess)
	return l
}

func (l *lender) open(request *apptest.Request) *page {
	l.t.Helper()
	return land(l.t, l.browser, request.Open(l.browser))
}

func (l *lender) settings() *page {
	l.t.Helper()
	return l.open(l.Settings(l.SettingsHint(l.tokens.Refresh))).shows("Your account")
}

func (l *lender) action(name string, params ...string) *apptest.Request {
	return l.Action(name, append([]string{"login_hint", l.SettingsHint(l.tokens.Refresh), "id_token_hint", l.tokens.ID, "x_sso_enabled", "false"}, params...)...)
}

func (l *lender) expectDone(request *apptest.Request, last *page) {
	l.t.Helper()
	if body := request.Confirm(request.Code(last.Response)).ExpectStatus(http.StatusOK).Body; body != "{}\n" {
		l.t.Errorf("the code gives %s", body)
	}
}

func (l *lender) expectError(request *apptest.Request, last *page, code string) {
	l.t.Helper()
	if got := request.Callback(last.Response); got.Get("error") != code || got.Has("code") {
		l.t.Errorf("the app is told %s, not %s", got, code)
	}
}

func TestALentSessionOpensOnlyTheAccountPages(t *testing.T) {
	t.Parallel()
	l := startLender(t, "")
	l.s.Clock.Advance(time.Hour)
	settings := l.settings().shows(jo)
	visit(t, l.browser, "/settings/identities").shows(jo)
	visit(t, l.browser, "/account").lacks(jo)
	l.browser.Get("/forward-auth").ExpectStatus(http.StatusUnauthorized)
	l.browser.Get("/oauth2/userinfo").ExpectStatus(http.StatusUnauthorized)

	// It is as old as the sign-in, and a proof given on the pages does nothing for the app's tokens.
	settings.press("Change: Password").lacks("new_password").enter("password", password).byID("new_password")
	refreshed := apptest.TokensIn(l.Refresh(l.tokens.Refresh))
	if apptest.Claim(refreshed.ID, "auth_time") != apptest.Claim(l.tokens.ID, "auth_time") {
		t.Error("the app's token has become fresher")
	}
	silent := l.Request("prompt", "none")
	l.expectError(silent, l.open(silent), "login_required")
	minting := l.Request("login_hint", l.SettingsHint(refreshed.Refresh))
	l.expectError(minting, l.open(minting), "invalid_request")

	// Once the grant is gone, the page does not go on as whoever else is signed in.
	l.browser.SignUp("sam@example.com")
	settings.reload().shows(jo)
	visit(t, l.browser, "/settings").shows("sam@example.com")
	l.Post("/oauth2/revoke", "token", refreshed.Refresh).ExpectStatus(http.StatusOK)
	settings.reload().shows("Go back to the app").lacks("sam@")
	l.AppSessionToken(refreshed.Refresh).ExpectStatus(http.StatusForbidden).ExpectField("error.reason", "InvalidGrant")
}

func TestNoAppLendsAnAdministratorsRecentProof(t *testing.T) {
	t.Parallel()
	l := startLender(t, "")
	l.settings().press("Change: Password").byID("new_password")
	user := l.s.Tenant("default").Accounts.Manage(l.first.User().ID, account.Operator{Via: "console"})
	if err := user.SetAdministrator(t.Context(), true); err != nil {
		t.Fatal(err)
	}
	l.settings().press("Change: Password").lacks("new_password").enter("password", password).byID("new_password")
}

func TestAnAppSessionTokenIsGoodOnce(t *testing.T) {
	t.Parallel()
	l := startLender(t, "")
	opens := func(app *apptest.App, hint string) bool {
		return app.Settings(hint).Open(l.s.Client(t)).Cookie("app_session") != nil
	}
	hint, late, opened := l.SettingsHint(l.tokens.Refresh), l.SettingsHint(l.tokens.Refresh), 0
	if opens(apptest.New(t, l.s.Client(t), "second", ""), hint) || opens(apptest.New(t, l.s.Client(t), "partner", ""), hint) {
		t.Error("another client has used the token")
	}
	elsewhere := l.Settings(hint)
	elsewhere.Params.Set("redirect_uri", l.s.URL+".example.org/settings")
	elsewhere.Open(l.browser).ExpectStatus(http.StatusBadRequest)
	for _, won := range servertest.Race(8, func(int) bool { return opens(l.App, hint) }) {
		if won {
			opened++
		}
	}
	l.s.Clock.Advance(5 * time.Minute)
	if opened != 1 || opens(l.App, late) {
		t.Errorf("the token opened %d sessions, or outlived five minutes", opened)
	}

	// The SDK may refresh between reading its token and sending it. Later than that, it is a reuse.
	next := apptest.TokensIn(l.Refresh(l.tokens.Refresh))
	l.SettingsHint(l.tokens.Refresh)
	l.s.Clock.Advance(time.Minute)
	for _, token := range []string{l.tokens.Refresh, next.Refresh, "junk", ""} {
		l.AppSessionToken(token).ExpectStatus(http.StatusForbidden).ExpectField("error.reason", "InvalidGrant")
	}
}

func TestAChangeOfPasswordSparesOnlyTheAppThatAskedForIt(t *testing.T) {
	t.Parallel()
	l := startLender(t, "")
	sibling, unused := l.SignIn(l.first, "scope", apptest.FullAccess), l.SettingsHint(l.tokens.Refresh)
	request := l.action("change_password")
	form := l.open(request)
	copied := l.s.Client(t)
	copied.SetCookie("app_session", l.browser.Cookie("app_session"))
	code := request.Code(form.enter("new_password", nextPassword).Response)

	request.Redeem(code).ExpectField("error", "invalid_grant")
	request.Confirm(code, "code_verifier", strings.Repeat("x", 43)).ExpectField("error", "invalid_grant")
	request.Confirm(code, "client_id", "second", "redirect_uri", "https://example.org/").ExpectField("error", "invalid_grant")
	confirmed := 0
	for _, status := range servertest.Race(8, func(int) int { return request.Confirm(code).Status }) {
		if status == http.StatusOK {
			confirmed++
		}
	}
	if confirmed != 1 {
		t.Errorf("the code was good %d times", confirmed)
	}

	l.UserInfo(l.tokens.Access).ExpectField("email", jo)
	l.tokens = apptest.TokensIn(l.Refresh(l.tokens.Refresh))
	l.Refresh(sibling.Refresh).ExpectField("error", "invalid_grant")
	visit(t, l.first, "/account").lacks(jo)
	visit(t, copied, "/settings").lacks(jo)
	land(t, copied, l.Settings(unused).Open(copied)).lacks(jo)

	l.settings().press("Sign out: Sign out everywhere").shows("including this one").press("Sign out everywhere").shows("signed out")
	l.Refresh(l.tokens.Refresh).ExpectField("error", "invalid_grant")
}

func TestActionsOnLoginIDs(t *testing.T) {
	t.Parallel()
	const next, work, home = "jo@example.org", "work@example.org", "home@example.org"
	l := startLender(t, "identity: {login_id: {keys: [{type: email}, {type: username}]}}")
	of := func(loginID string) string { return url.Values{"q_login_id": {loginID}}.Encode() }

	request := l.action("change_email", "x_settings_action_query", of(jo))
	l.expectDone(request, l.open(request).enter("login_id", next).enter("code", l.s.Code(t, next)))
	request = l.action("add_email")
	l.expectDone(request, l.open(request).enter("login_id", work).enter("code", l.s.Code(t, work)))
	request = l.action("change_email", "x_settings_action_query", of(work))
	l.expectDone(request, l.open(request).shows("takes the place of "+work).enter("login_id", home).enter("code", l.s.Code(t, home)))
	l.settings().shows(next, home).lacks(work)
	request = l.action("add_username", "x_settings_action_query", of("undefined"))
	l.expectDone(request, l.open(request).enter("login_id", "jo"))
	request = l.action("change_username", "x_settings_action_query", of("jo"))
	l.expectDone(request, l.open(request).enter("login_id", "joanna"))
	l.UserInfo(l.tokens.Access).ExpectField("email", next).ExpectField("preferred_username", "joanna")

	for _, request := range []*apptest.Request{
		l.action("change_email", "x_settings_action_query", of(jo)), l.action("change_email"), l.action("add_phone"),
		l.action("add_username"), l.action("link_oauth", "x_oauth_provider_alias", "none"), l.action("change_pasword"),
		l.action("add_email", "code_challenge", ""),
	} {
		l.expectError(request, l.open(request), "invalid_request")
	}
	request = l.action("add_email")
	l.expectError(request, l.open(request).press("Back to the app"), "access_denied")

	request = l.action("delete_account")
	l.expectDone(request, l.open(request).press("Delete my account"))
	l.UserInfo(l.tokens.Access).ExpectField("error", "invalid_grant")
}

func TestActionsOnProviders(t *testing.T) {
	t.Parallel()
	provider := providertest.Start(t, "google")
	l := startLender(t, "identity: {oauth: {providers: ["+provider.YAML("google")+"]}}")
	provider.SetClock(l.s.Clock.Now)
	l.s.Clock.Advance(20 * time.Minute)
	request := l.action("link_oauth", "x_oauth_provider_alias", "google")
	l.expectDone(request, l.open(request).enter("password", password).press("Connect Google").approveAt(provider))
	if info := l.UserInfo(l.tokens.Access).Body; !strings.Contains(info, `"oauth_provider_alias":"google"`) {
		t.Errorf("userinfo is %s", info)
	}

	// A whole login stands in for the reauthentication, and leaves no cookie.
	request = l.action("unlink_oauth", "x_oauth_provider_alias", "google")
	l.expectDone(request, l.open(request).press("Sign in another way").logIn(jo).press("Remove"))
	if info := l.UserInfo(l.tokens.Access).ExpectStatus(http.StatusOK).Body; strings.Contains(info, "google") || l.browser.Cookie("session") != "" {
		t.Errorf("userinfo is %s, or the browser has a session", info)
	}
}

func TestAnActionByCookieIsForOneUserAndBrowser(t *testing.T) {
	t.Parallel()
	l := startLender(t, "")
	request := l.Action("change_password", "id_token_hint", l.tokens.ID)
	login := l.open(request)
	visit(t, l.first, login.URL.String()).shows("Go back to the app")
	l.expectDone(request, login.logIn(jo).enter("new_password", nextPassword))
	visit(t, l.browser, "/settings").shows(jo)

	l.browser = l.s.Client(t)
	l.browser.SignUp("sam@example.com")
	l.expectError(request, l.open(request), "login_required")
	third := apptest.New(t, l.s.Client(t), "partner", "").Action("delete_account")
	l.expectError(third, l.open(third), "unauthorized_client")
	request.Push("/oauth2/par").ExpectField("error", "unsupported_response_type")
}
