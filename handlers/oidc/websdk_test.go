package oidc_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

const (
	appOrigin  = "https://app.example.com"
	userClaim  = "https://authgear.com/claims/user/"
	fullAccess = "https://authgear.com/scopes/full-access"
)

func (s *site) signInFully() *apptest.Tokens {
	return s.spa.SignIn(s.browser, "scope", apptest.FullAccess)
}

func renewIDToken(caller *servertest.Client, clientID string) *servertest.Response {
	return caller.PostForm("/oauth2/token", apptest.Params("grant_type", "urn:authgear:params:oauth:grant-type:id-token", "client_id", clientID))
}

func signedOut(response *servertest.Response) {
	response.ExpectStatus(http.StatusUnauthorized).ExpectField("error", "invalid_grant")
}

func TestFullAccessGivesAllClaimsToOwnFrontEndsAlone(t *testing.T) {
	t.Parallel()
	s := start(t, `    - {client_id: listed, x_application_type: third_party_app, redirect_uris: *back, scopes: ["`+fullAccess+`"]}`)
	s.changeUser(func(user *store.User) { user.Profile.Name = "Jo" })
	tokens := s.signInFully()
	info := s.spa.UserInfo(tokens.Access).ExpectField("email", jo).ExpectField("name", "Jo")
	for _, claim := range []string{
		`is_anonymous":false`, `is_verified":true`, `can_reauthenticate":true`, `roles":[]`, `recovery_code_enabled":false`,
		`authenticators":[{"type":"password","kind":"primary","created_at":"2`,
		`identities":[{"type":"login_id","login_id_key":"email","login_id_type":"email","created_at":"2`,
	} {
		contains(t, info.Body, userClaim+claim)
	}
	contains(t, apptest.Payload(tokens.ID), userClaim+`can_reauthenticate":true`)
	equal(t, "userinfo without the scope", s.spa.UserInfo(s.spa.SignIn(s.browser).Access).Body, `{"sub":"`+s.user.ID+`"}`+"\n")

	confidential := s.web.SignIn(s.browser, "scope", apptest.FullAccess)
	equal(t, "a confidential client's scope", confidential.Scope, "openid offline_access")
	s.web.AppSessionToken(confidential.Refresh).ExpectStatus(http.StatusForbidden).ExpectField("error.reason", "Forbidden")
	for _, app := range []*apptest.App{s.partner, s.app("listed", "")} {
		request := app.Request("scope", apptest.FullAccess)
		equal(t, "the error for "+app.ID, request.Callback(request.Open(s.browser)).Get("error"), "invalid_scope")
	}

	// A client that becomes a third party's keeps nothing of it.
	s.Reload(`oauth: {clients: [{client_id: spa, x_application_type: third_party_app, redirect_uris: ["` + apptest.RedirectURI + `"]}]}`)
	s.spa.UserInfo(tokens.Access).ExpectField("email", "")
	s.spa.AppSessionToken(tokens.Refresh).ExpectStatus(http.StatusForbidden)
}

func TestClaimsAsAuthgearGivesThem(t *testing.T) {
	t.Parallel()
	s := start(t, "  claims: authgear\nauthentication: {primary_authenticators: [oob_otp_email]}")
	tokens := s.spa.SignIn(s.browser, "scope", "openid email")
	expectClaims(t, tokens.ID, map[string]string{"email": ""})
	contains(t, apptest.Payload(tokens.ID), userClaim+`can_reauthenticate":true`)
	var life struct{ IAT, Exp int64 }
	must(t, json.Unmarshal([]byte(apptest.Payload(tokens.ID)), &life))
	equal(t, "the ID token's life", life.Exp-life.IAT <= 301, true)
	info := s.web.UserInfo(s.web.SignIn(s.browser).Access).ExpectField("email", jo)
	equal(t, "identities are listed", strings.Contains(info.Body, "identities"), false)

	request := s.partner.Request()
	third := request.Complete(apptest.Decide(s.browser, request.Open(s.browser), "allow"))
	contains(t, s.partner.UserInfo(third.Access).ExpectField("email", "").Body, userClaim+"is_verified")
}

func TestOnlyFullAccessIsToldInvalidGrantAtUserinfo(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	full, plain := s.signInFully(), s.spa.SignIn(s.browser)
	s.changeUser(func(user *store.User) { user.Version++ })
	signedOut(s.spa.UserInfo(full.Access))
	signedOut(s.browser.Get("/oauth2/userinfo"))
	signedOut(s.Client(t).With("Origin", appOrigin).Get("/oauth2/userinfo"))
	for _, token := range []string{plain.Access, "junk", ""} {
		s.spa.UserInfo(token).ExpectStatus(http.StatusUnauthorized).ExpectField("error", "invalid_token")
	}
}

func TestTheCookieCountsForTrustedOriginsAlone(t *testing.T) {
	t.Parallel()
	s := start(t, "    - {client_id: staff, allowed_groups: [staff], redirect_uris: *back}\n"+
		`    - {client_id: other, x_application_type: third_party_app, redirect_uris: ["https://other.example.com/cb"]}`)
	own := s.browser.With("Origin", appOrigin)
	info := own.Get("/oauth2/userinfo").ExpectField("email", jo)
	equal(t, "CORS", info.Header.Get("Access-Control-Allow-Origin")+info.Header.Get("Access-Control-Allow-Credentials"), appOrigin+"true")
	expectClaims(t, renewIDToken(own, "spa").Field("id_token"), map[string]string{"sub": s.user.ID, "aud": "spa", "at_hash": ""})
	refused(t, renewIDToken(own, "other"), "unauthorized_client")
	refused(t, renewIDToken(own, "staff"), "access_denied")

	for _, origin := range []string{"https://other.example.com", "null"} {
		foreign := s.browser.With("Origin", origin)
		answer := foreign.Get("/oauth2/userinfo").ExpectStatus(http.StatusUnauthorized).ExpectField("error", "invalid_token")
		equal(t, "CORS", answer.Header.Get("Access-Control-Allow-Origin")+answer.Header.Get("Access-Control-Allow-Credentials"), "*")
		signedOut(renewIDToken(foreign, "spa"))
	}
}

func TestARenewedIDTokenIsNoBetterThanItsAccessToken(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	tokens := s.signInFully()
	s.Clock.Advance(20 * time.Minute)
	renewed := renewIDToken(s.withBearer(tokens.Access), "spa").ExpectStatus(http.StatusOK).Field("id_token")
	for _, claim := range []string{"sub", "aud", "sid", "auth_time", "acr", "amr", "exp"} {
		expectClaims(t, renewed, map[string]string{claim: apptest.Claim(tokens.ID, claim)})
	}
	signedOut(renewIDToken(s.withBearer(tokens.Access), "mobile"))
	signedOut(renewIDToken(s.browser.With("Authorization", "Bearer "+tokens.ID), "spa"))
	s.Clock.Advance(11 * time.Minute)
	signedOut(renewIDToken(s.withBearer(tokens.Access), "spa"))
}

func TestRevokingNeedsNoClientIDOfAPublicClient(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	revoke := func(token string) *servertest.Response {
		return s.Client(t).PostForm("/oauth2/revoke", apptest.Params("token", token))
	}
	web, plain, full := s.web.SignIn(s.browser), s.spa.SignIn(s.browser), s.signInFully()
	revoke("junk").ExpectStatus(http.StatusOK)
	refused(t, revoke(web.Refresh), "invalid_client")
	revoke(plain.Refresh).ExpectStatus(http.StatusOK)
	refused(t, s.spa.Refresh(plain.Refresh), "invalid_grant")
	web = s.expectLive(web)

	// With full access it is the app's logout, and so ends the session.
	revoke(full.Refresh).ExpectStatus(http.StatusOK)
	signedOut(s.spa.UserInfo(full.Access))
	s.expectEnded(web)
}

func TestLogoutThatNamesOnlyAnAddress(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	for uri, want := range map[string]string{byeURI: byeURI, "https://example.org/": s.URL + "/settings"} {
		browser := s.Client(t)
		browser.LogIn(jo).Expect("finished")
		contains(t, endSession(browser.With("Sec-Fetch-Site", "cross-site"), "post_logout_redirect_uri", uri).Body, "Sign out")
		browser.Get("/oauth2/userinfo").ExpectStatus(http.StatusOK)
		cookie := browser.Cookie("session")
		equal(t, "the destination", apptest.Destination(endSession(browser, "post_logout_redirect_uri", uri)), want)

		browser.SetCookie("session", cookie)
		signedOut(browser.Get("/oauth2/userinfo"))
	}
	withoutStrict := s.Client(t)
	withoutStrict.SetCookie("session", s.browser.Cookie("session"))
	page := endSession(withoutStrict, "post_logout_redirect_uri", byeURI)
	equal(t, "the destination", apptest.Destination(apptest.Decide(withoutStrict, page, "allow")), byeURI)
}

func TestATenantNamedSettingsKeepsItsPath(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "tenants: [{id: settings}]")
	s.Client(t).In("settings").Get("/.well-known/openid-configuration").ExpectField("issuer", s.URL+"/settings")
	contains(t, s.Stderr.String(), "hides the top level's own /settings")
}

func TestTheSDKsFirstPage(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	first := func(app *apptest.App, params ...string) string {
		target := app.Request(params...).Open(s.Client(t)).Location()
		return target.Query().Get("x_flow") + target.Path
	}
	equal(t, "the page", first(s.web, "x_page", "signup"), "/signup")
	equal(t, "the page", first(s.web, "x_page", "login"), "/login")
	hint := []string{"id_token_hint", s.signInFully().ID, "max_age", "0", "x_sso_enabled", "false"}
	equal(t, "the flow", first(s.spa, append(hint, "scope", apptest.FullAccess)...), "reauth/ui")
	equal(t, "the flow", first(s.spa, hint...), "login/ui")
	s.Reload(clients + "authentication: {public_signup_disabled: true}")
	equal(t, "the page", first(s.web, "x_page", "signup"), "/login")
}
