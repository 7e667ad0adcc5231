package oidc_test

import (
	"net/http"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

const (
	jo       = "jo@example.com"
	sam      = "sam@example.com"
	secret   = "s3cret+with/odd:chars%41"
	byeURI   = "https://app.example.com/bye"
	customUI = "https://login.example.com/ui"
)

// Most clients sign with ES256, which spares each test the making of an RSA key.
const clients = `
oauth:
  clients:
    - client_id: spa
      x_application_type: spa
      x_custom_ui_uri: "` + customUI + `"
      redirect_uris: &back ["` + apptest.RedirectURI + `", "` + apptest.RedirectURI + `?tab=1"]
      post_logout_redirect_uris: &bye ["` + byeURI + `"]
      response_types: [code, none]
      id_token_signed_response_alg: ES256
      audience: api
      scopes: ["orders:read"]
    - {client_id: web, client_secret: &secret "` + secret + `", redirect_uris: *back, post_logout_redirect_uris: *bye, id_token_signed_response_alg: ES256}
    - {client_id: rsa, client_secret: *secret, redirect_uris: *back, post_logout_redirect_uris: *bye}
    - {client_id: partner, name: "Partner <b>&", x_application_type: third_party_app, client_secret: *secret, redirect_uris: *back, id_token_signed_response_alg: ES256}
    - {client_id: mobile, x_application_type: native, redirect_uris: ["com.example.app:/cb", "http://127.0.0.1/cb"], post_logout_redirect_uris: ["http://127.0.0.1/out", "http://[::1]:80/out"], id_token_signed_response_alg: ES256}
    - {client_id: api, x_application_type: m2m, client_secret: *secret, scopes: [read, write], redirect_uris: *back, id_token_signed_response_alg: ES256}
    - {client_id: brief, grant_types: [authorization_code], redirect_uris: *back, id_token_signed_response_alg: ES256}
`

// site is a server with the clients above, and a browser in which jo has signed up.
type site struct {
	*servertest.Server
	t       testing.TB
	browser *servertest.Client
	user    *servertest.User

	spa, web, rsa, partner, mobile, api *apptest.App
}

func start(t testing.TB, yaml string, options ...servertest.Option) *site {
	t.Helper()
	s := &site{Server: servertest.Start(t, clients+yaml, options...), t: t}
	s.browser = s.Client(t)
	s.user = s.browser.SignUp(jo)
	s.spa, s.mobile = s.app("spa", ""), s.app("mobile", "")
	s.web, s.rsa, s.partner, s.api = s.app("web", secret), s.app("rsa", secret), s.app("partner", secret), s.app("api", secret)
	return s
}

func (s *site) app(id, secret string) *apptest.App {
	return apptest.New(s.t, s.Client(s.t), id, secret)
}

func (s *site) changeUser(change func(*store.User)) {
	s.t.Helper()
	_, err := s.Tenant("default").Store.UpdateUser(s.t.Context(), s.user.ID, func(user *store.User) error {
		change(user)
		return nil
	})
	must(s.t, err)
}

// logIn takes jo through a new flow that answers the request.
func logIn(request *apptest.Request, browser *servertest.Client) *servertest.State {
	return request.Flow(browser, "login").Identify(jo).Password(servertest.Password)
}

// expectLive checks the tokens of the client web, and returns those of the refresh.
func (s *site) expectLive(tokens *apptest.Tokens) *apptest.Tokens {
	s.t.Helper()
	s.web.UserInfo(tokens.Access).ExpectStatus(http.StatusOK)
	s.web.Introspect(tokens.Access).ExpectField("active", "true")
	s.withBearer(tokens.Access).Get("/forward-auth").ExpectStatus(http.StatusOK)
	return apptest.TokensIn(s.web.Refresh(tokens.Refresh))
}

// expectEnded checks that nothing accepts the tokens of the client web.
func (s *site) expectEnded(tokens *apptest.Tokens) {
	s.t.Helper()
	s.web.UserInfo(tokens.Access).ExpectStatus(http.StatusUnauthorized)
	s.withBearer(tokens.Access).Get("/forward-auth").ExpectStatus(http.StatusUnauthorized)
	equal(s.t, "introspection of the access token", s.web.Introspect(tokens.Access).Body, inactive)
	equal(s.t, "introspection of the refresh token", s.web.Introspect(tokens.Refresh).Body, inactive)
	refused(s.t, s.web.Refresh(tokens.Refresh), "invalid_grant")
}

const inactive = `{"active":false}` + "\n"

func (s *site) withBearer(token string) *servertest.Client {
	return s.Client(s.t).With("Authorization", "Bearer "+token)
}

func refused(t testing.TB, response *servertest.Response, code string) {
	t.Helper()
	status := http.StatusBadRequest
	if code == "invalid_client" {
		status = http.StatusUnauthorized
	}
	response.ExpectStatus(status).ExpectField("error", code)
}

// stopped checks that the browser is shown an error and sent nowhere.
func stopped(t testing.TB, response *servertest.Response, cause string) {
	t.Helper()
	contains(t, response.ExpectStatus(http.StatusBadRequest).Body, cause)
	equal(t, "the destination", apptest.Destination(response), "")
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func contains(t testing.TB, text, part string) {
	t.Helper()
	if !strings.Contains(text, part) {
		t.Errorf("%q is missing from %s", part, text)
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expectClaims(t testing.TB, jwt string, want map[string]string) {
	t.Helper()
	for name, value := range want {
		equal(t, "the claim "+name, apptest.Claim(jwt, name), value)
	}
}
