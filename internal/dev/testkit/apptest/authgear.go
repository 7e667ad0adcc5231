package apptest

import (
	"net/http"
	"net/url"

	"authflow/internal/dev/testkit/servertest"
)

// FullAccess is the scope with which Authgear's SDKs sign in, when they keep a refresh token.
const FullAccess = "openid https://authgear.com/scopes/full-access offline_access"

// AppSessionToken asks for a token that opens the settings.
func (a *App) AppSessionToken(refreshToken string) *servertest.Response {
	a.t.Helper()
	return a.http.PostJSON("/oauth2/app_session_token", servertest.J{"refresh_token": refreshToken})
}

// SettingsHint returns the login_hint that lends a refresh token's sign-in to a browser.
func (a *App) SettingsHint(refreshToken string) string {
	a.t.Helper()
	token := a.AppSessionToken(refreshToken).ExpectStatus(http.StatusOK).Field("result.app_session_token")
	return "https://authgear.com/login_hint?type=app_session_token&app_session_token=" + url.QueryEscape(token)
}

// Settings returns the request that opens the settings page.
func (a *App) Settings(hint string) *Request {
	return a.Request("response_type", "none", "prompt", "none", "redirect_uri", a.http.Base+"/settings", "login_hint", hint,
		"x_sso_enabled", "false", "state", "", "code_challenge", "", "code_challenge_method", "")
}

// Action returns the request for a settings action.
func (a *App) Action(name string, params ...string) *Request {
	return a.Request(append([]string{"response_type", "urn:authgear:params:oauth:response-type:settings-action", "x_settings_action", name}, params...)...)
}

// Confirm presents the code with which a settings action ended.
func (r *Request) Confirm(code string, params ...string) *servertest.Response {
	r.app.t.Helper()
	return r.Redeem(code, append([]string{"grant_type", "urn:authgear:params:oauth:grant-type:settings-action"}, params...)...)
}
