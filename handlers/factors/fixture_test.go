package factors_test

import (
	"cmp"
	"net/http"
	"net/url"
	"testing"

	"authflow/internal/account"
	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

const (
	jo       = "jo@example.com"
	password = servertest.Password
	header   = "server-csrf-token"

	partnerSecret = "partner-secret-0123456789"

	config = `
apis: {factors: {enabled: true}}
oauth:
  clients:
    - {client_id: portal, x_application_type: spa, redirect_uris: ["` + apptest.RedirectURI + `"]}
    - client_id: partner
      name: Partner
      client_secret: ` + partnerSecret + `
      x_application_type: third_party_app
      grant_types: [authorization_code, client_credentials]
      redirect_uris: ["` + apptest.RedirectURI + `"]
`
	withPasskeys = "authentication: {identities: [login_id, passkey], primary_authenticators: [password, passkey]}\n"
	requiringMFA = "authentication: {secondary_authentication_mode: required}\n"
)

type site struct {
	*servertest.Server
	t *testing.T
}

func start(t *testing.T, yaml string) site {
	t.Helper()
	t.Parallel()
	return site{servertest.Start(t, config+yaml), t}
}

func (s site) user(email string, with account.Password) string {
	s.t.Helper()
	with.Text = cmp.Or(with.Text, password)
	fields := account.NewUser{Patch: account.Patch{Email: account.To(email)}, Password: with}
	user, err := s.Tenant("default").Accounts.Create(s.t.Context(), fields, account.Operator{})
	if err != nil {
		s.t.Fatal(err)
	}
	return user.ID
}

// screen is a client's own sign-in screen for one pushed request. It sends back the latest token.
type screen struct {
	*servertest.Client
	t          *testing.T
	app        *apptest.App
	request    *apptest.Request
	uri, token string
}

func (s site) push(params ...string) *screen {
	s.t.Helper()
	return s.pushAs(s.Client(s.t), "portal", "", params...)
}

func (s site) pushAs(client *servertest.Client, id, secret string, params ...string) *screen {
	s.t.Helper()
	app := apptest.New(s.t, client, id, secret)
	request := app.Request(params...)
	uri := request.Push("/authn/par").ExpectStatus(http.StatusOK).Field("request_uri")
	return &screen{Client: client, t: s.t, app: app, request: request, uri: uri}
}

func (s *screen) call(method, path string, params ...string) *servertest.Response {
	s.t.Helper()
	client, form := s.With(header, s.token), apptest.Params(append(params, "request_uri", s.uri)...).Encode()
	var response *servertest.Response
	if method == http.MethodGet {
		response = client.Get(path + "?" + form)
	} else {
		response = client.Send(method, path, "application/x-www-form-urlencoded", form)
	}
	s.token = cmp.Or(response.Header.Get(header), s.token)
	return response
}

func (s *screen) flow(params ...string) *servertest.Response {
	s.t.Helper()
	return s.call(http.MethodGet, "/authn/flow", params...)
}

func (s *screen) code(authType string, params ...string) *servertest.Response {
	s.t.Helper()
	return s.call(http.MethodPost, "/authn/code", append(params, "grant_type", "password", "authType", authType)...)
}

func (s *screen) password(username, password string) *servertest.Response {
	s.t.Helper()
	return s.code("AT_EMPPWD", "username", username, "password", password)
}

// signsIn checks that an answer returns to the app with a code for that user, and redeems it.
func (s *screen) signsIn(answer *servertest.Response, userID string) *apptest.Tokens {
	s.t.Helper()
	answer.ExpectStatus(http.StatusOK).ExpectField("state", s.request.Params.Get("state"))
	back := url.Values{"code": {answer.Field("code")}, "state": {answer.Field("state")}, "iss": {s.Base}}
	answer.ExpectField("redirect_uri", apptest.RedirectURI+"?"+back.Encode())
	tokens := apptest.TokensIn(s.redeem(answer.Field("code"), s.request.Verifier))
	if subject := apptest.Claim(tokens.ID, "sub"); subject != userID {
		s.t.Fatalf("the ID token is for %q, want %q", subject, userID)
	}
	return tokens
}

func (s *screen) redeem(code, verifier string) *servertest.Response {
	s.t.Helper()
	return s.app.Post("/authn/token",
		"grant_type", "authorization_code", "code", code, "redirect_uri", apptest.RedirectURI, "code_verifier", verifier)
}

func refused(answer *servertest.Response, code string) *servertest.Response {
	return answer.ExpectStatus(http.StatusBadRequest).ExpectField("error", code).ExpectField("code", "")
}
