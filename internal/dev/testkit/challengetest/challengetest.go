// Package challengetest plays a front end of the challenge API.
//
//	request := apptest.New(t, s.Client(t), "shop", "").Request("acr_values", "2")
//	login := challengetest.Begin(t, s, browser, request).
//		Identify("jo@example.com").Expect("emailed_code").
//		MailedCode().Expect("account_creation").
//		NewPassword(servertest.Password)
//	tokens := request.Complete(login.Finish())
package challengetest

import (
	"cmp"
	"encoding/base64"
	"net/http"
	"testing"

	"golang.org/x/crypto/argon2"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

// J is a JSON object.
type J = servertest.J

// Login is one answer within a login. It never changes, and a refused one can be gone on from.
type Login struct {
	*servertest.Response
	Challenge, IdentityID, Address string

	t       testing.TB
	server  *servertest.Server
	browser *servertest.Client
	// offered is the last answer that named a step.
	offered *servertest.Response
}

// Open sends a browser to /oauth2/auth with an app's request.
func Open(browser *servertest.Client, request *apptest.Request) *servertest.Response {
	return browser.Get("/oauth2/auth?" + request.Params.Encode())
}

// Begin is Open for a browser that must log in.
func Begin(t testing.TB, s *servertest.Server, browser *servertest.Client, request *apptest.Request) *Login {
	t.Helper()
	response := Open(browser, request).ExpectStatus(http.StatusFound)
	challenge := response.Location().Query().Get("login_challenge")
	if challenge == "" {
		t.Fatalf("want a login challenge, got %s", response.Location())
	}
	return &Login{Response: response, Challenge: challenge, t: t, server: s, browser: browser}
}

// In returns the same login in another browser.
func (l *Login) In(browser *servertest.Client) *Login {
	moved := *l
	moved.browser = browser
	return &moved
}

func (l *Login) after(response *servertest.Response) *Login {
	next := *l
	next.Response = response
	if id := response.Field("authn_step.identity_id"); id != "" {
		next.IdentityID, next.offered = id, response
	}
	return &next
}

// Identify types an address.
func (l *Login) Identify(address string) *Login {
	l.t.Helper()
	return l.identify(address, false)
}

// Reset types an address, and says that the password is forgotten.
func (l *Login) Reset(address string) *Login {
	l.t.Helper()
	return l.identify(address, true)
}

func (l *Login) identify(address string, reset bool) *Login {
	l.t.Helper()
	body := J{"login_challenge": l.Challenge, "identifier_value": address, "password_reset": reset}
	next := l.after(l.browser.SendJSON(http.MethodPut, "/auth/identities", body))
	next.Address = address
	return next
}

// Step performs a step.
func (l *Login) Step(method string, metadata any) *Login {
	l.t.Helper()
	step := J{"identity_id": l.IdentityID, "method_name": method, "metadata": metadata}
	return l.after(l.browser.PostJSON("/auth/login/authn-step", J{"login_challenge": l.Challenge, "authn_step": step}))
}

// Init initiates a step.
func (l *Login) Init(method string) *Login {
	l.t.Helper()
	step := J{"identity_id": l.IdentityID, "method_name": method}
	return l.after(l.browser.PostJSON("/authn-steps", J{"login_challenge": l.Challenge, "authn_step": step}))
}

// Code enters an emailed code.
func (l *Login) Code(code string) *Login {
	l.t.Helper()
	return l.Step("emailed_code", J{"code": code})
}

// MailedCode waits for the next mail to the address, and enters its code.
func (l *Login) MailedCode() *Login {
	l.t.Helper()
	return l.Code(l.server.Code(l.t, l.Address))
}

// Password proves a prehashed password that NewPassword has set.
func (l *Login) Password(password string) *Login {
	l.t.Helper()
	return l.Step("prehashed_password", Prehash(password))
}

// NewPassword performs the account_creation or reset_password that is due, with no secrets.
func (l *Login) NewPassword(password string) *Login {
	l.t.Helper()
	return l.Step(l.offered.Field("authn_step.method_name"), J{"prehashed_password": Prehash(password)})
}

// TOTP enters what an authenticator app shows.
func (l *Login) TOTP(code string) *Login {
	l.t.Helper()
	return l.Step("totp", J{"code": code, "recovery_code": ""})
}

// Passkey answers the webauthn step that is due.
func (l *Login) Passkey(passkey *servertest.Passkey) *Login {
	l.t.Helper()
	return l.Step("webauthn", passkey.Assert(l.offered.Field("authn_step.metadata")))
}

// Next returns the method that is due, "redirect" at the end, or "" if the request was refused.
func (l *Login) Next() string { return cmp.Or(l.Field("authn_step.method_name"), l.Field("next")) }

// Expect ends the test unless Next gives want.
func (l *Login) Expect(want string) *Login {
	l.t.Helper()
	if l.Next() != want {
		l.t.Fatalf("want %s next, got %d %s", want, l.Status, l.Body)
	}
	return l
}

// Refused ends the test unless the request was refused with that status, for that problem with a field.
func (l *Login) Refused(status int, field, problem string) *Login {
	l.t.Helper()
	if l.Status != status || l.Field("details."+field) != problem {
		l.t.Fatalf("want %d with %s %s, got %d %s", status, field, problem, l.Status, l.Body)
	}
	return l
}

// Finish sends the browser on from a login that is over. The answer leads to the app or the consent page.
func (l *Login) Finish() *servertest.Response {
	l.t.Helper()
	return l.browser.Get(l.Expect("redirect").Field("redirect_to"))
}

// Prehash runs Argon2 as a front end does, at a low cost and with one salt for all.
func Prehash(password string) J {
	const salt, memory = "a pinch of salt", 64
	return J{
		"hash_base_64": base64.StdEncoding.EncodeToString(argon2.Key([]byte(password), []byte(salt), 1, memory, 1, 16)),
		"params":       J{"salt_base_64": base64.StdEncoding.EncodeToString([]byte(salt)), "memory": memory, "iterations": 1, "parallelism": 1},
	}
}
