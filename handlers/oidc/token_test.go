package oidc_test

import (
	"encoding/base64"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/pgtest"
	"authflow/internal/dev/testkit/servertest"
)

func TestClientAuthentication(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	post := func(basic string, params ...string) *servertest.Response {
		client := s.Client(t)
		if basic != "" {
			client = client.With("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(basic)))
		}
		return client.PostForm("/oauth2/token", apptest.Params(append(params, "grant_type", "client_credentials")...))
	}

	post("api:" + url.QueryEscape(secret)).ExpectStatus(http.StatusOK)
	post("api:"+secret, "client_id", "api").ExpectStatus(http.StatusOK)
	post("", "client_id", "api", "client_secret", secret).ExpectStatus(http.StatusOK)

	for _, answer := range []*servertest.Response{
		post(""), post("api:wrong"), post("api:"), post("nobody:" + secret), post("", "client_id", "api"),
		post("", "client_id", "api", "client_secret", secret+" "), post("", "client_id", "spa", "client_secret", "any"),
	} {
		refused(t, answer, "invalid_client")
		contains(t, answer.Header.Get("WWW-Authenticate"), "Basic")
	}
	refused(t, post("api:"+secret, "client_id", "web"), "invalid_request")
	refused(t, post("spa:"), "unauthorized_client")
	refused(t, post("web:"+secret), "unauthorized_client")
	refused(t, s.Client(t).PostForm("/oauth2/token?client_id=api&client_secret="+url.QueryEscape(secret), nil), "invalid_client")
}

func TestWrongSecretsAreLimited(t *testing.T) {
	t.Parallel()
	s := start(t, "authentication: {rate_limits: {general: {per_ip: {burst: 3, period: 1m}}}}")
	host := s.Client(t)
	ask := func(id, secret string) *servertest.Response {
		return apptest.New(t, host, id, secret).Post("/oauth2/introspect", "token", "any")
	}

	for range 3 {
		ask("api", secret).ExpectStatus(http.StatusOK)
		refused(t, ask("api", "wrong"), "invalid_client")
	}
	limited := ask("api", secret).ExpectStatus(http.StatusTooManyRequests).ExpectField("error", "temporarily_unavailable")
	equal(t, "Retry-After is set", limited.Header.Get("Retry-After") != "", true)
	ask("web", secret).ExpectStatus(http.StatusOK)
	s.api.Introspect("any").ExpectStatus(http.StatusOK)

	s.Clock.Advance(time.Minute)
	ask("api", secret).ExpectStatus(http.StatusOK)
}

func TestMalformedTokenRequests(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	client := s.Client(t)

	refused(t, s.web.Post("/oauth2/token"), "invalid_request")
	refused(t, s.web.Post("/oauth2/token", "grant_type", "password"), "unsupported_grant_type")
	refused(t, s.web.Post("/oauth2/token", "grant_type", "authorization_code"), "invalid_request")
	refused(t, s.web.Refresh(""), "invalid_request")
	refused(t, s.web.Refresh(strings.Repeat("x", 20000)), "invalid_grant")
	refused(t, s.web.Post("/oauth2/revoke"), "invalid_request")
	refused(t, client.PostJSON("/oauth2/token", servertest.J{"client_id": "spa"}), "invalid_request")
	refused(t, client.PostForm("/oauth2/token", url.Values{"client_id": {"spa", "web"}}), "invalid_request")
	client.Get("/oauth2/token").ExpectStatus(http.StatusMethodNotAllowed).ExpectField("error", "invalid_request")
	s.web.Refresh(strings.Repeat("x", 70000)).ExpectStatus(http.StatusRequestEntityTooLarge)
}

func TestAWrongRedemptionSpendsAndEndsNothing(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	request := s.web.Request()
	code := request.Code(request.Open(s.browser))
	redeemWrongly := func() {
		for _, wrong := range [][]string{
			{"code_verifier", ""}, {"code_verifier", strings.Repeat("v", 43)}, {"code_verifier", request.Params.Get("code_challenge")},
			{"redirect_uri", ""}, {"redirect_uri", apptest.RedirectURI + "?tab=1"}, {"code", code + "A"},
		} {
			refused(t, request.Redeem(code, wrong...), "invalid_grant")
		}
		refused(t, s.spa.Request().Redeem(code, "code_verifier", request.Verifier), "invalid_grant")
	}

	redeemWrongly()
	answer := request.Redeem(code)
	equal(t, "Cache-Control", answer.Header.Get("Cache-Control"), "no-store")
	redeemWrongly()
	s.expectLive(apptest.TokensIn(answer))

	plain := s.web.Request("code_challenge", "", "code_challenge_method", "")
	refused(t, plain.Redeem(plain.Code(plain.Open(s.browser)), "code_verifier", plain.Verifier), "invalid_grant")
}

func TestAReusedCodeFailsAndEndsItsTokens(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	bystander := s.web.SignIn(s.browser)

	for _, wait := range []time.Duration{0, 30 * time.Second, 10 * time.Minute} {
		request := s.web.Request()
		code := request.Code(request.Open(s.browser))
		first := apptest.TokensIn(request.Redeem(code))
		refreshed := s.expectLive(first)
		s.Clock.Advance(wait)

		refused(t, request.Redeem(code), "invalid_grant")
		refused(t, request.Redeem(code), "invalid_grant")
		s.expectEnded(first)
		s.expectEnded(refreshed)
	}
	s.expectLive(bystander)
	s.Stderr.Await(t, `token\.reused.*web`)
}

func TestACodeOutlivesNeitherItsMinutesNorItsMark(t *testing.T) {
	t.Parallel()
	s := start(t, "oauth: {access_token_lifetime: 1s}")
	request := s.web.Request("scope", "openid")
	used, unused := request.Code(request.Open(s.browser)), request.Code(request.Open(s.browser))
	request.Redeem(used).ExpectField("expires_in", "1")

	s.Clock.Advance(5*time.Minute - time.Second)
	refused(t, request.Redeem(used), "invalid_grant")
	s.Clock.Advance(time.Second)
	refused(t, request.Redeem(unused), "invalid_grant")
}

// onBothDatabases runs a race between two nodes.
func onBothDatabases(t *testing.T, race func(t *testing.T, s *site, nodes []*apptest.App)) {
	t.Helper()
	for name, options := range map[string]func(*testing.T) []servertest.Option{
		"SQLite": func(*testing.T) []servertest.Option { return nil },
		"PostgreSQL": func(t *testing.T) []servertest.Option {
			return []servertest.Option{servertest.OnPostgres(pgtest.Start(t).URL())}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := start(t, "", options(t)...)
			race(t, s, []*apptest.App{s.web, apptest.New(t, s.Client(t).Via(s.Replica()), "web", secret)})
		})
	}
}

func TestOfRacingRedemptionsOneWins(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, s *site, nodes []*apptest.App) {
		request := s.web.Request()
		code := request.Code(request.Open(s.browser))

		statuses := servertest.Race(12, func(i int) int {
			return nodes[i%2].Request().Redeem(code, "code_verifier", request.Verifier).Status
		})
		slices.Sort(statuses)
		equal(t, "the best, second and worst answers", [3]int{statuses[0], statuses[1], statuses[11]}, [3]int{200, 400, 400})
	})
}

func TestTabsRefreshTogetherAndALateReuseEndsTheFamily(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, s *site, nodes []*apptest.App) {
		first := s.web.SignIn(s.browser)

		answers := servertest.Race(6, func(i int) *servertest.Response { return nodes[i%2].Refresh(first.Refresh) })
		var tab *apptest.Tokens
		for _, answer := range answers {
			tab = apptest.TokensIn(answer)
			s.web.Introspect(tab.Refresh).ExpectField("active", "true")
		}

		s.Clock.Advance(time.Minute)
		refused(t, s.web.Refresh(first.Refresh), "invalid_grant")
		s.expectEnded(tab)
		equal(t, "the browser is still signed in", s.browser.User() != nil, true)
	})
}

func TestARefreshKeepsTheIdentityAndMayNarrowTheScope(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	first := s.web.SignIn(s.browser, "scope", "openid email offline_access")
	refresh := func(token, scope string) *servertest.Response {
		return s.web.Post("/oauth2/token", "grant_type", "refresh_token", "refresh_token", token, "scope", scope)
	}
	s.Clock.Advance(time.Hour)
	s.web.UserInfo(first.Access).ExpectStatus(http.StatusUnauthorized)

	refused(t, refresh(first.Refresh, "openid phone"), "invalid_scope")
	narrow := apptest.TokensIn(refresh(first.Refresh, "openid"))
	s.web.UserInfo(narrow.Access).ExpectField("sub", s.user.ID).ExpectField("email", "")
	for _, claim := range []string{"iss", "sub", "aud", "auth_time", "sid"} {
		equal(t, claim, apptest.Claim(narrow.ID, claim), apptest.Claim(first.ID, claim))
	}
	equal(t, "the nonce", apptest.Claim(narrow.ID, "nonce"), "")
	equal(t, "the next scope", apptest.TokensIn(refresh(narrow.Refresh, "")).Scope, first.Scope)
}

func TestARefreshTokenEndsWhenIdleOrWithItsSession(t *testing.T) {
	t.Parallel()
	s := start(t, "session: {lifetime: 100h, idle_timeout: 48h}")
	busy, idle := s.web.SignIn(s.browser), s.web.SignIn(s.browser)

	for _, wait := range []time.Duration{40 * time.Hour, 40 * time.Hour, 20*time.Hour - time.Minute} {
		s.Clock.Advance(wait)
		busy = apptest.TokensIn(s.web.Refresh(busy.Refresh))
	}
	s.expectEnded(idle)
	equal(t, "the last access token's expiry", apptest.Claim(busy.Access, "exp"), apptest.Claim(busy.Access, "session_exp"))
	s.Clock.Advance(time.Minute)
	s.expectEnded(busy)
}

func TestTokensAreGivenOnlyAsAskedAndAllowed(t *testing.T) {
	t.Parallel()
	s := start(t, "")

	equal(t, "a refresh token without offline_access", s.web.SignIn(s.browser, "scope", "openid").Refresh, "")
	brief := s.app("brief", "")
	tokens := brief.SignIn(s.browser)
	equal(t, "a refresh token without the grant", tokens.Refresh+tokens.Scope, "openid")
	refused(t, brief.Refresh("any"), "unauthorized_client")

	plain := s.spa.SignIn(s.browser, "scope", "orders:read")
	equal(t, "an ID token without openid", plain.ID+plain.Scope, "orders:read")
	contains(t, s.spa.UserInfo(plain.Access).ExpectStatus(http.StatusForbidden).Header.Get("WWW-Authenticate"), `error="insufficient_scope"`)
}

func TestClientCredentials(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	ask := func(scope string) *servertest.Response {
		return s.api.Post("/oauth2/token", "grant_type", "client_credentials", "scope", scope)
	}

	ask("").ExpectField("scope", "read write")
	refused(t, ask("read openid"), "invalid_scope")
	tokens := apptest.TokensIn(ask("read"))
	equal(t, "the other tokens", tokens.Refresh+tokens.ID, "")
	expectClaims(t, tokens.Access, map[string]string{"sub": "api", "client_id": "api", "scope": "read", "aud": s.URL, "sid": ""})
	s.api.UserInfo(tokens.Access).ExpectStatus(http.StatusForbidden)

	s.api.Introspect(tokens.Access).ExpectField("active", "true")
	s.api.Post("/oauth2/revoke", "token", tokens.Access).ExpectStatus(http.StatusOK)
	s.api.Introspect(tokens.Access).ExpectField("active", "false")
}
