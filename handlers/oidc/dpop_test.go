package oidc_test

import (
	"crypto/rand"
	"net/http"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/proxytest"
	"authflow/internal/dev/testkit/servertest"
)

func (s *site) proof(k *key, method, address string, header, claims object) string {
	return k.sign(merged(object{"typ": "dpop+jwt", "jwk": k.jwk}, header),
		merged(object{"jti": rand.Text(), "htm": method, "htu": address, "iat": s.Clock.Now().Unix()}, claims))
}

// proving returns an app whose next call to a path carries a proof.
func (s *site) proving(app *apptest.App, k *key, path string) *apptest.App {
	return apptest.New(s.t, s.Client(s.t).With("DPoP", s.proof(k, "POST", s.URL+path, nil, nil)), app.ID, app.Secret)
}

// holding returns a caller that presents a token, with a proof for one GET of an address.
func (s *site) holding(token string, k *key, address string) *servertest.Client {
	return s.Client(s.t).With("Authorization", "DPoP "+token).With("DPoP", s.proof(k, "GET", address, nil, object{"ath": hashOf(token)}))
}

func challenged(t testing.TB, response *servertest.Response, code string) {
	t.Helper()
	contains(t, response.ExpectStatus(http.StatusUnauthorized).Header.Get("WWW-Authenticate"), `DPoP error="`+code+`"`)
}

func TestABoundTokenWorksOnlyWithItsKey(t *testing.T) {
	t.Parallel()
	s, k := start(t, ""), newKey()
	userinfo, request := s.URL+"/oauth2/userinfo", s.proving(s.web, k, "/oauth2/token").Request()
	tokens := apptest.TokensIn(request.Redeem(request.Code(request.Open(s.browser))).ExpectField("token_type", "DPoP"))
	equal(t, "cnf.jkt", apptest.Claim(tokens.Access, "cnf.jkt"), k.thumbprint())
	s.web.Introspect(tokens.Access).ExpectField("token_type", "DPoP").ExpectField("cnf.jkt", k.thumbprint())

	once := s.holding(tokens.Access, k, userinfo)
	once.Get("/oauth2/userinfo?x=1").ExpectField("sub", s.user.ID)
	challenged(t, once.Get("/oauth2/userinfo"), "invalid_dpop_proof")
	challenged(t, s.holding(tokens.Access, newKey(), userinfo).Get("/oauth2/userinfo"), "invalid_token")
	challenged(t, s.holding(tokens.Access, k, userinfo).With("Authorization", "Bearer "+tokens.Access).Get("/oauth2/userinfo"), "invalid_token")
	challenged(t, s.Client(t).PostForm("/oauth2/userinfo", apptest.Params("access_token", tokens.Access)), "invalid_token")
	challenged(t, s.Client(t).With("Authorization", "DPoP "+tokens.Access).Get("/oauth2/userinfo"), "invalid_dpop_proof")
	challenged(t, s.holding("other", k, userinfo).With("Authorization", "DPoP "+tokens.Access).Get("/oauth2/userinfo"), "invalid_dpop_proof")

	// A client with a secret is not tied to the key.
	unbound := apptest.TokensIn(s.web.Refresh(tokens.Refresh).ExpectField("token_type", "Bearer"))
	challenged(t, s.holding(unbound.Access, k, userinfo).Get("/oauth2/userinfo"), "invalid_token")

	browserApp := s.Client(t).With("Origin", "https://other.example.com")
	preflight := browserApp.With("Access-Control-Request-Method", "GET").With("Access-Control-Request-Headers", "authorization,dpop")
	contains(t, strings.ToLower(preflight.Send(http.MethodOptions, "/oauth2/userinfo", "", "").Header.Get("Access-Control-Allow-Headers")), "dpop")
	contains(t, browserApp.Get("/oauth2/userinfo").Header.Get("Access-Control-Expose-Headers"), "WWW-Authenticate, DPoP-Nonce")
}

func TestAPublicClientsRefreshTokenIsBound(t *testing.T) {
	t.Parallel()
	s, k := start(t, agents), newKey()
	tokens := s.proving(s.spa, k, "/oauth2/token").SignIn(s.browser)
	refused(t, s.spa.Refresh(tokens.Refresh), "invalid_grant")
	refused(t, s.proving(s.spa, newKey(), "/oauth2/token").Refresh(tokens.Refresh), "invalid_grant")
	once := s.proving(s.spa, k, "/oauth2/token")
	tokens = apptest.TokensIn(once.Refresh(tokens.Refresh))
	refused(t, once.Refresh(tokens.Refresh), "invalid_dpop_proof")
	refused(t, s.spa.Refresh(tokens.Refresh), "invalid_grant")
	s.proving(s.spa, k, "/oauth2/token").Refresh(tokens.Refresh).ExpectField("token_type", "DPoP")

	strict := s.app("strict", "")
	request := strict.Request()
	refused(t, request.Redeem(request.Code(request.Open(s.browser))), "invalid_dpop_proof")
	s.proving(strict, k, "/oauth2/token").SignIn(s.browser)
}

func TestAnUnsoundProofIsRefused(t *testing.T) {
	t.Parallel()
	s, k := start(t, ""), newKey()
	endpoint, now := s.URL+"/oauth2/token", s.Clock.Now().Unix()
	ask := func(proofs ...string) *servertest.Response {
		form := apptest.Params("grant_type", "client_credentials", "client_id", "api", "client_secret", secret)
		request, err := http.NewRequest(http.MethodPost, endpoint, strings.NewReader(form.Encode()))
		must(t, err)
		request.Header = http.Header{"Content-Type": {"application/x-www-form-urlencoded"}, "Dpop": proofs}
		return s.Client(t).Do(request)
	}
	with := func(header, claims object) string { return s.proof(k, "POST", endpoint, header, claims) }
	for _, sound := range []object{{"iat": now - 300}, {"iat": now + 300}, {"htu": strings.Replace(endpoint, "localhost", "LOCALHOST", 1) + "?a#b"}} {
		ask(with(nil, sound)).ExpectField("token_type", "DPoP")
	}
	for _, proof := range []string{
		"", "x", with(object{"typ": "JWT"}, nil), with(object{"alg": "none"}, nil), with(object{"alg": "HS256"}, nil), with(object{"jwk": nil}, nil),
		with(object{"jwk": newKey().jwk}, nil), with(object{"jwk": merged(k.jwk, object{"d": k.jwk["x"]})}, nil),
		with(nil, object{"jti": nil}), with(nil, object{"htm": "GET"}), with(nil, object{"htu": s.URL + "/oauth2/par"}),
		with(nil, object{"htu": "http://" + s.Addr + "/oauth2/token"}), with(nil, object{"iat": nil}), with(nil, object{"iat": now - 301}),
		with(nil, object{"iat": now + 301}), s.web.SignIn(s.browser).Access,
	} {
		refused(t, ask(proof), "invalid_dpop_proof")
	}
	refused(t, ask(with(nil, nil), with(nil, nil)), "invalid_dpop_proof")
}

func TestARequestBindsItsCodeToAKey(t *testing.T) {
	t.Parallel()
	s, k := start(t, ""), newKey()
	pushed := func(app *apptest.App, params ...string) (*apptest.Request, *servertest.Response) {
		request := app.Request(params...)
		uri := request.Push("/oauth2/par").ExpectStatus(http.StatusCreated).Field("request_uri")
		return request, s.browser.Get("/oauth2/authorize?" + apptest.Params("client_id", app.ID, "request_uri", uri).Encode())
	}
	expectBound := func(request *apptest.Request, answer *servertest.Response) {
		code := request.Code(answer)
		refused(t, s.web.Request().Redeem(code, "code_verifier", request.Verifier), "invalid_grant")
		refused(t, s.proving(s.web, newKey(), "/oauth2/token").Request().Redeem(code, "code_verifier", request.Verifier), "invalid_grant")
		s.proving(s.web, k, "/oauth2/token").Request().Redeem(code, "code_verifier", request.Verifier).ExpectField("token_type", "DPoP")
	}
	plain := s.web.Request("dpop_jkt", k.thumbprint())
	expectBound(plain, plain.Open(s.browser))
	expectBound(pushed(s.web, "dpop_jkt", k.thumbprint()))
	expectBound(pushed(s.proving(s.web, k, "/oauth2/par")))
	expectBound(pushed(s.proving(s.web, k, "/oauth2/par"), "dpop_jkt", k.thumbprint()))
	refused(t, s.proving(s.web, k, "/oauth2/par").Request("dpop_jkt", newKey().thumbprint()).Push("/oauth2/par"), "invalid_dpop_proof")
	equal(t, "the error for no thumbprint", silently(s.web, s.browser, "dpop_jkt", "x"), "invalid_request")
}

func TestForwardAuthWantsAProofForTheVisitorsPage(t *testing.T) {
	t.Parallel()
	s, k := start(t, siblings), newKey()
	const page = "https://wiki.example.com/a%20b"
	token := s.proving(s.web, k, "/oauth2/token").SignIn(s.browser).Access
	traefik := func(caller *servertest.Client) *servertest.Response {
		return caller.With("X-Forwarded-Host", "wiki.example.com").With("X-Forwarded-Uri", "/a%20b?q=1").With("X-Forwarded-Method", "GET").Get("/forward-auth")
	}
	once := s.holding(token, k, page)
	expectHeaders(t, traefik(once), map[string]string{"Remote-User": s.user.ID, "Remote-Client": "web"})
	challenged(t, traefik(once), "invalid_dpop_proof")
	challenged(t, traefik(s.withBearer(token)), "invalid_token")
	challenged(t, traefik(s.holding(token, newKey(), page)), "invalid_token")
	challenged(t, traefik(s.holding(token, k, s.URL+"/forward-auth")), "invalid_dpop_proof")
	challenged(t, s.holding(token, k, s.URL+"/forward-auth").Get("/forward-auth"), "invalid_dpop_proof")

	const other = "https://other.example.com/"
	challenged(t, traefik(s.holding(token, k, other).With("X-Original-URL", other).With("X-Original-Method", "GET")), "invalid_dpop_proof")
	s.holding(token, k, page).Get("https://wiki.example.com/forward-auth?path=/a%20b").ExpectStatus(http.StatusOK)
}

func TestRealProxiesCarryAProof(t *testing.T) {
	t.Parallel()
	s, k := start(t, ""), newKey()
	token := s.proving(s.web, k, "/oauth2/token").SignIn(s.browser).Access
	for _, block := range proxytest.Blocks(t, guardPage)[:2] {
		page := s.guard(block)
		once := s.holding(token, k, page)
		once.Get(page).ExpectField("Remote-User", s.user.ID)
		for _, answer := range []*servertest.Response{once.Get(page), s.withBearer(token).Get(page)} {
			equal(t, block.Language+"'s refusal", answer.Status, map[bool]int{true: 302, false: 401}[block.Language == proxytest.Nginx])
			equal(t, "where it leads", answer.Header.Get("Location"), s.URL+"/login")
			contains(t, answer.Header.Get("WWW-Authenticate"), "DPoP error=")
		}
	}
}
