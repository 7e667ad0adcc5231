package token_test

import (
	"encoding/json"
	"net/http"
	"net/url"
	"testing"
	"time"

	"authflow/flow"
	"authflow/internal/account"
	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

type J = servertest.J

const (
	jo       = "jo@example.com"
	joPhone  = "+85251234567"
	password = servertest.Password

	config = `
apis: {token: {enabled: true, client_id: mobile}}
oauth:
  clients:
    - {client_id: mobile, x_application_type: native, redirect_uris: ["` + apptest.RedirectURI + `"]}
    - {client_id: shop, client_secret: shop-secret-0123456789, redirect_uris: ["` + apptest.RedirectURI + `"]}
    - {client_id: cron, client_secret: cron-secret-0123456789, x_application_type: m2m, scopes: [reports, billing]}
`
	withPasskeys = "authentication: {identities: [login_id, passkey], primary_authenticators: [password, passkey]}\n"
)

// api is an app that speaks the token API.
type api struct {
	*servertest.Client
	t *testing.T
	s *servertest.Server
}

func start(t *testing.T, yaml string) api {
	t.Helper()
	t.Parallel()
	s := servertest.Start(t, config+yaml)
	return api{s.Client(t), t, s}
}

// elsewhere is the same app at another IP address.
func (a api) elsewhere() api { return api{a.s.Client(a.t), a.t, a.s} }

func (a api) as(tokens *apptest.Tokens) api {
	return api{a.With("Authorization", "Bearer "+tokens.Access), a.t, a.s}
}

// create makes a user with a password and no mail waiting.
func (a api) create(patch account.Patch) string {
	a.t.Helper()
	fields := account.NewUser{Patch: patch, Password: account.Password{Text: password}}
	user, err := a.s.Tenant("default").Accounts.Create(a.t.Context(), fields, account.Operator{})
	if err != nil {
		a.t.Fatal(err)
	}
	return user.ID
}

func (a api) user(email string) string {
	a.t.Helper()
	return a.create(account.Patch{Email: account.To(email), EmailVerified: account.To(true)})
}

func (a api) post(path string, body J) answer {
	a.t.Helper()
	return answer{a.PostJSON("/identity/authorize"+path, body), a.t}
}

func (a api) grant(body J) answer      { a.t.Helper(); return a.post("/token", body) }
func (a api) issue(body J) answer      { a.t.Helper(); return a.post("/factors/issue", body) }
func (a api) initialize(body J) answer { a.t.Helper(); return a.post("/factors/initialize", body) }
func (a api) register(body J) answer   { a.t.Helper(); return a.post("/factors", body) }

func (a api) password(username, password string) answer {
	a.t.Helper()
	return a.grant(J{"grant_type": "password", "username": username, "password": password})
}

func (a api) refresh(tokens *apptest.Tokens) answer {
	a.t.Helper()
	return a.grant(J{"grant_type": "refresh_token", "refresh_token": tokens.Refresh})
}

// addTOTP enrols an authenticator app, and moves on to a code that has not been used.
func (a api) addTOTP(username string) (secret string, recoveryCodes []string) {
	a.t.Helper()
	own := a.as(a.password(username, password).tokens())
	begun := own.initialize(J{"factorType": "totp"}).ok()
	secret = begun.option("secret")
	done := own.register(J{"factorType": "totp", "state_token": begun.state(), "value": a.s.TOTP(secret)}).ok()
	if err := json.Unmarshal([]byte(done.Field("recovery_codes")), &recoveryCodes); err != nil {
		a.t.Fatalf("no recovery codes in %s", done.Body)
	}
	a.s.Clock.Advance(30 * time.Second)
	return secret, recoveryCodes
}

func (a api) addPasskey(username string) (key *servertest.Passkey, methodID string) {
	a.t.Helper()
	own, key := a.as(a.password(username, password).tokens()), a.NewPasskey()
	options := own.initialize(J{"factorType": "passkey"}).ok().Field("options")
	return key, own.register(J{"factorType": "passkey", "value": string(key.Create(options))}).ok().Field("methodId")
}

// assertion answers a new challenge, as the body of a passkey grant.
func (a api) assertion(key *servertest.Passkey, methodID string) J {
	a.t.Helper()
	options := a.issue(J{"type": "passkey", "methodId": methodID}).ok().Field("options")
	return J{"grant_type": "passkey", "credential": string(key.Assert(options))}
}

func (a api) linkCode(to string) string {
	a.t.Helper()
	link, err := url.Parse(a.s.Link(a.t, to))
	if err != nil {
		a.t.Fatal(err)
	}
	return link.Query().Get("code")
}

// click approves the next link to an address, in another browser.
func (a api) click(to string) {
	a.t.Helper()
	a.elsewhere().PostForm(flow.ApprovalPath, url.Values{"x_oob_otp_code": {a.linkCode(to)}}).ExpectStatus(http.StatusOK)
}

type answer struct {
	*servertest.Response
	t *testing.T
}

func (a answer) ok() answer { a.t.Helper(); a.ExpectStatus(http.StatusOK); return a }

func (a answer) tokens() *apptest.Tokens {
	a.t.Helper()
	return apptest.TokensIn(a.ok().Response)
}

// signsIn checks that the answer holds tokens of that user.
func (a answer) signsIn(userID string) *apptest.Tokens {
	a.t.Helper()
	tokens := a.tokens()
	if subject := apptest.Claim(tokens.Access, "sub"); subject != userID {
		a.t.Fatalf("the token is for %q, want %q", subject, userID)
	}
	return tokens
}

func (a answer) state() string { return a.Field("state_token") }

// option returns a field of the JSON that the string options holds.
func (a answer) option(path string) string {
	return (&servertest.Response{Body: a.Field("options")}).Field(path)
}

// denied checks for a 401 that names its error in the header and the body, and gives no token.
func (a answer) denied(code string) answer {
	a.t.Helper()
	a.ExpectStatus(http.StatusUnauthorized).ExpectField("error", code).ExpectField("access_token", "")
	if header := a.Header.Get("WWW-Authenticate"); header != "Bearer error="+code {
		a.t.Errorf("WWW-Authenticate is %q, want the error %s", header, code)
	}
	return a
}

func (a answer) rejected(code, description string) {
	a.t.Helper()
	a.ExpectStatus(http.StatusBadRequest).ExpectField("error", code).ExpectField("error_description", description)
}
