package oidc_test

import (
	"net/http"
	"testing"

	"authflow/internal/dev/testkit/apptest"
)

func TestAnAppInsideTheNetworkCallsByAnyHost(t *testing.T) {
	t.Parallel()
	s := start(t, siblings+"\napis: {factors: {enabled: true}, token: {enabled: true, client_id: mobile}}")
	container := s.Client(t).From("172.18.0.3")
	container.Base = "http://authflow:8080"
	app := apptest.New(t, container, "web", secret)

	request := s.web.Request()
	code := request.Code(request.Open(s.browser))
	tokens := apptest.TokensIn(app.Post("/oauth2/token",
		"grant_type", "authorization_code", "code", code, "redirect_uri", apptest.RedirectURI, "code_verifier", request.Verifier))
	equal(t, "the issuer", apptest.Claim(tokens.ID, "iss"), s.URL)
	container.Get("/.well-known/openid-configuration").ExpectField("issuer", s.URL)
	container.Get("/oauth2/jwks").ExpectStatus(http.StatusOK)
	app.UserInfo(tokens.Access).ExpectField("sub", s.user.ID)
	app.Introspect(tokens.Access).ExpectField("active", "true")
	app.Request().Push("/oauth2/par").ExpectStatus(http.StatusCreated)
	app.Request().Push("/authn/par").ExpectStatus(http.StatusOK)
	app.Post("/oauth2/revoke", "token", tokens.Refresh).ExpectStatus(http.StatusOK)
	apptest.TokensIn(container.PostJSON("/identity/authorize/token",
		map[string]string{"grant_type": "client_credentials", "client_id": "api", "client_secret": secret}))

	app.Request().Open(container).ExpectStatus(http.StatusTemporaryRedirect)
	container.From("203.0.113.7").Get("/oauth2/jwks").ExpectStatus(http.StatusTemporaryRedirect)
}

func TestARefusalIsLoggedWithTheStatusThatWasAnswered(t *testing.T) {
	t.Parallel()
	s := start(t, "apis: {challenge: {enabled: true}}")
	refused(t, s.app("web", "wrong").Refresh("x"), "invalid_client")
	s.Stderr.Await(t, `request failed.*/oauth2/token.*status\W+401`)
	s.web.UserInfo(s.web.SignIn(s.browser, "scope", "email").Access).ExpectStatus(http.StatusForbidden)
	s.Stderr.Await(t, `request failed.*/oauth2/userinfo.*status\W+403`)
	silently(s.web, s.Client(t))
	s.Stderr.Await(t, `request failed.*/oauth2/authorize.*status\W+302`)
	s.Client(t).Get("/auth/userinfo").ExpectStatus(http.StatusUnauthorized)
	s.Stderr.Await(t, `request failed.*/auth/userinfo.*status\W+401`)
}
