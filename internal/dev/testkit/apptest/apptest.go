// Package apptest plays an app that signs its users in through the server.
//
//	app := apptest.New(t, s.Client(t), "shop", "")
//	request := app.Request("scope", "openid email")
//	state := request.Flow(browser, "login").Identify("jo@example.com").Password(servertest.Password)
//	tokens := request.Complete(apptest.Finish(browser, state))
//
// Parameters are given as names and values in turn.
package apptest

import (
	"encoding/base64"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/servertest"
)

// RedirectURI is where an App asks to be called back, so its client must register it. Nothing listens there.
const RedirectURI = "https://app.example.com/callback"

// App is one client.
type App struct {
	ID, Secret string

	t    testing.TB
	http *servertest.Client
}

// New returns an app that makes its own calls with the given client, which should be no user's browser.
func New(t testing.TB, backChannel *servertest.Client, id, secret string) *App {
	return &App{ID: id, Secret: secret, t: t, http: backChannel}
}

// Post sends a form with the app's credentials.
func (a *App) Post(path string, params ...string) *servertest.Response {
	a.t.Helper()
	return a.post(path, Params(params...))
}

func (a *App) post(path string, form url.Values) *servertest.Response {
	a.t.Helper()
	form.Set("client_id", a.ID)
	if a.Secret != "" {
		form.Set("client_secret", a.Secret)
	}
	return a.http.PostForm(path, form)
}

// SignIn gets tokens for a browser that has a session already.
func (a *App) SignIn(browser *servertest.Client, params ...string) *Tokens {
	a.t.Helper()
	request := a.Request(params...)
	return request.Complete(request.Open(browser))
}

// Refresh presents a refresh token.
func (a *App) Refresh(token string) *servertest.Response {
	a.t.Helper()
	return a.Post("/oauth2/token", "grant_type", "refresh_token", "refresh_token", token)
}

// UserInfo presents an access token.
func (a *App) UserInfo(token string) *servertest.Response {
	a.t.Helper()
	return a.http.With("Authorization", "Bearer "+token).Get("/oauth2/userinfo")
}

// Introspect asks about a token.
func (a *App) Introspect(token string) *servertest.Response {
	a.t.Helper()
	return a.Post("/oauth2/introspect", "token", token)
}

// Tokens is a token endpoint's answer.
type Tokens struct {
	Access  string `json:"access_token"`
	Refresh string `json:"refresh_token"`
	ID      string `json:"id_token"`
	Scope   string `json:"scope"`
}

// TokensIn returns the tokens in an answer, and ends the test if it is a refusal.
func TokensIn(response *servertest.Response) *Tokens {
	tokens := new(Tokens)
	response.ExpectStatus(http.StatusOK).Decode(tokens)
	return tokens
}

// Claim returns a JWT's claim as Response.Field does. It checks no signature.
func Claim(jwt, path string) string { return part(jwt, 1).Field(path) }

// Payload returns a JWT's claims as JSON.
func Payload(jwt string) string { return part(jwt, 1).Body }

// Header is Claim for the JWT's header.
func Header(jwt, name string) string { return part(jwt, 0).Field(name) }

func part(jwt string, index int) *servertest.Response {
	var decoded []byte
	if parts := strings.Split(jwt, "."); index < len(parts) {
		decoded, _ = base64.RawURLEncoding.DecodeString(parts[index]) // What is no JWT has no claims.
	}
	return &servertest.Response{Body: string(decoded)}
}

// Params turns names and values into a form. A later value replaces an earlier one, and "" removes it.
func Params(namesAndValues ...string) url.Values {
	params := url.Values{}
	for i := 0; i < len(namesAndValues); i += 2 {
		if name, value := namesAndValues[i], namesAndValues[i+1]; value == "" {
			params.Del(name)
		} else {
			params.Set(name, value)
		}
	}
	return params
}
