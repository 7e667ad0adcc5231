package oidc_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
)

// Each client says of itself what the real one is reported to say, from a server on loopback.
func TestTheKnownMCPClientsSignInAndRefresh(t *testing.T) {
	t.Parallel()
	s, p := start(t, agents), newPublisher(t)
	const claude, vscode = "https://claude.ai/api/mcp/auth_callback", "https://vscode.dev/redirect"
	cursor := []string{"cursor://anysphere.cursor-mcp/oauth/callback", "https://www.cursor.com/agents/mcp/oauth/callback", "http://localhost:8787/callback"}
	says := func(extraGrant string, redirects ...string) object {
		return object{
			"redirect_uris": redirects, "grant_types": strings.Fields("authorization_code refresh_token " + extraGrant),
			"response_types": []string{"code"}, "client_uri": "https://example.com", "logo_uri": "https://example.com/logo.png",
		}
	}
	published := func(path string, members object) *apptest.App { return s.app(p.describe(path, members), "") }
	everyScope := strings.NewReplacer(`"`, "", "[", "", "]", "", ",", " ").Replace(s.Client(t).Get("/.well-known/openid-configuration").Field("scopes_supported"))

	for _, client := range []struct {
		app       *apptest.App
		scope     string
		redirects []string
	}{
		{published("/claude", says("urn:ietf:params:oauth:grant-type:jwt-bearer", claude)), "notes:read", []string{claude}},
		{s.register(merged(says("", claude), object{"token_endpoint_auth_method": "client_secret_post"})), "", []string{claude}},
		{published("/claude-code", says("", "http://localhost/callback", "http://127.0.0.1/callback")), everyScope,
			[]string{"http://localhost:49152/callback", "http://127.0.0.1:3118/callback"}},
		{published("/vscode", merged(says(deviceGrant, "http://127.0.0.1:33418/", vscode), object{"application_type": "native"})), "",
			[]string{"http://127.0.0.1:33418/", "http://127.0.0.1:33418", "http://127.0.0.1:50000/", vscode}},
		{published("/vscode-slashless", says(deviceGrant, "http://127.0.0.1:33418")), "", []string{"http://127.0.0.1:33418/"}},
		{s.register(says("", cursor...)), "", cursor},
	} {
		for _, redirect := range client.redirects {
			request := client.app.Request("redirect_uri", redirect, "scope", client.scope, "resource", notesURI, "nonce", "")
			code := request.Code(apptest.Decide(s.browser, request.Open(s.browser), "allow"))
			tokens := apptest.TokensIn(request.Redeem(code, "resource", notesURI))
			tokens = apptest.TokensIn(client.app.Refresh(tokens.Refresh))
			expectClaims(t, tokens.Access, map[string]string{"aud": notesURI, "client_id": client.app.ID, "sub": s.user.ID})
			contains(t, tokens.Scope, "notes:read")
			equal(t, "it has full access", strings.Contains(tokens.Scope, "full-access"), false)
		}
	}
}

func TestChatGPTSignsInWithItsKeyOrWithout(t *testing.T) {
	t.Parallel()
	s, p, k := start(t, agents), newPublisher(t), newRSAKey(t)
	const redirect = "https://chatgpt.com/connector_platform_oauth_redirect"
	signs := object{
		"redirect_uris": []string{redirect}, "token_endpoint_auth_method": "private_key_jwt", "token_endpoint_auth_signing_alg": "RS256",
		"jwks_uri": p.serve("/jwks.json", k.set()),
	}
	app := s.app(p.describe("/oauth/client.json", merged(signs, object{"token_endpoint_auth_methods_supported": []string{"none", "private_key_jwt"}})), "")
	assertion := func() []string { return asserting(s.assertion(k, app.ID, nil, object{"aud": s.URL + "/oauth2/token"})) }

	request := app.Request("redirect_uri", redirect, "scope", "offline_access notes:read", "resource", notesURI)
	unproved := s.consent(request)
	apptest.TokensIn(app.Refresh(unproved.Refresh))

	proved := apptest.TokensIn(request.Redeem(request.Code(request.Open(s.browser)), assertion()...))
	refused(t, app.Refresh(proved.Refresh), "invalid_client")
	apptest.TokensIn(app.Post("/oauth2/token", append(assertion(), "grant_type", "refresh_token", "refresh_token", proved.Refresh)...))

	keyOnly := s.app(p.describe("/key-only.json", signs), "").Request("redirect_uri", redirect)
	refused(t, keyOnly.Redeem(keyOnly.Code(apptest.Decide(s.browser, keyOnly.Open(s.browser), "allow"))), "invalid_client")
}

func TestAPublishedAppOnTheDeviceIsAllowedEachTime(t *testing.T) {
	t.Parallel()
	s, p := start(t, agents), newPublisher(t)
	app := s.app(p.describe("/c", object{"redirect_uris": []string{"http://localhost/cb", "app://host/cb", apptest.RedirectURI}}), "")
	for _, local := range []string{"http://localhost:1234/cb", "app://host/cb"} {
		request := app.Request("redirect_uri", local)
		s.consent(request)
		for _, text := range []string{"unverified", "comes from 127.0.0.1", "Any program on this device"} {
			contains(t, request.Open(s.browser).Body, text)
		}
		equal(t, "the silent error", silently(app, s.browser, "redirect_uri", local), "consent_required")
	}
	s.consent(app.Request())
	equal(t, "the silent error towards a site", silently(app, s.browser), "")
	for _, other := range []string{"http://localhost:1234/cb/", "http://127.0.0.1:1234/cb", "https://app.example.com:8443/callback", s.URL + "/account"} {
		stopped(t, app.Request("redirect_uri", other).Open(s.browser), "redirect_uris")
	}
}

func TestAnUnsoundDocumentIsRefusedAndNotKept(t *testing.T) {
	t.Parallel()
	s, p := start(t, agents), newPublisher(t)
	expect := func(id, code, cause string) {
		t.Helper()
		page := s.app(id, "").Request().Open(s.browser)
		equal(t, "the destination", apptest.Destination(page), "")
		contains(t, page.Body, code)
		contains(t, page.Body, cause)
		refused(t, s.app(id, "").Refresh("x"), "invalid_client")
	}
	for _, c := range []struct {
		cause   string
		members object
	}{
		{"own address", object{"client_id": p.URL + "/c/"}},
		{"client_name", object{"client_name": "\u200b"}},
		{"redirect_uris", object{"redirect_uris": nil}},
		{"shared secret", object{"client_secret": "x"}},
		{"shared secret", object{"client_secret_expires_at": 0}},
		{"shared secret", object{"token_endpoint_auth_method": "client_secret_basic"}},
		{"must be none", object{"token_endpoint_auth_method": "private_key_jwt"}},
	} {
		expect(p.describe("/c", c.members), "invalid_client_metadata", c.cause)
	}
	expect(p.describe("/c", object{"padding": strings.Repeat("x", 5<<10)}), "invalid_client", "longer than 5 KiB")
	expect(p.URL+"/missing", "invalid_client", "answered 404")
	moved := p.serve("/moved", merged(publicMetadata(), object{"client_id": p.URL + "/c"}))
	expect(p.handle("/c", http.RedirectHandler(moved, http.StatusFound).ServeHTTP), "invalid_client", "answered 302")
	s.consent(s.app(p.describe("/c", nil), "").Request())

	before := p.fetched()
	for suffix, cause := range map[string]string{"": "a path", "/": "a path", "/a/../c": "dot segments", "/a/%2E%2e/c": "dot segments", "/c#": "fragment"} {
		expect(p.URL+suffix, "invalid_client", cause)
	}
	expect(strings.Replace(p.URL, "//", "//jo@", 1)+"/c", "invalid_client", "user name")
	expect(strings.Replace(p.URL, "https", "http", 1)+"/c", "invalid_client", "https://")
	s.Reload(clients + agents + fmt.Sprintf("oauth: {resources: [{uri: %q}]}", p.URL+"/c"))
	expect(p.URL+"/c", "invalid_client", "oauth.resources")
	s.Reload(clients + agents + "oauth: {metadata_documents: {allowed_hosts: [app.example.com]}}")
	expect(p.URL+"/c", "invalid_client", "allowed_hosts")
	s.Reload(clients)
	expect(p.URL+"/c", "invalid_request", "names no client")
	equal(t, "the fetches for IDs that may not be fetched", p.fetched(), before)
}

func TestADocumentIsKeptAsItsHeadersSay(t *testing.T) {
	t.Parallel()
	s, p := start(t, agents), newPublisher(t)
	app := s.app(p.describe("/c", nil), "")
	tokens := apptest.TokensIn(app.Refresh(s.consent(app.Request()).Refresh))
	p.describe("/c", object{"redirect_uris": []string{"https://other.example.com/cb"}})
	app.SignIn(s.browser)
	equal(t, "the fetches", p.fetched(), 1)

	s.Clock.Advance(5 * time.Minute)
	app.UserInfo(tokens.Access).ExpectStatus(http.StatusOK)
	equal(t, "the fetches after userinfo", p.fetched(), 1)
	stopped(t, app.Request().Open(s.browser), "redirect_uris")
}

func TestAPublicServerFetchesNothingFromItsOwnMachine(t *testing.T) {
	t.Parallel()
	s, p, k := start(t, agents+siblings), newPublisher(t), newKey()
	contains(t, s.app(p.describe("/c", nil), "").Request().Open(s.browser).Body, "not a public server")
	app := s.register(object{"token_endpoint_auth_method": "private_key_jwt", "jwks_uri": p.serve("/keys", k.set())})
	answer := app.Post("/oauth2/introspect", append(asserting(s.assertion(k, app.ID, nil, nil)), "token", "x")...)
	refused(t, answer, "invalid_client")
	contains(t, answer.Body, "not a public server")
	equal(t, "the fetches", p.fetched(), 0)
}
