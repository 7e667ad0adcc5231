package challenge_test

import (
	"encoding/base32"
	"net/http"
	"testing"

	"authflow/crypto"
	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/challengetest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

type J = servertest.J

const (
	jo       = "jo@example.com"
	password = "correct horse"

	base     = "https://auth.example.com"
	callback = base + "/auth/callback"

	config = `
http: {public_origin: "https://auth.example.com"}
apis:
  challenge:
    enabled: true
    login_url: https://id.auth.example.com/login
    consent_url: https://id.auth.example.com/consent
    home_url: https://id.auth.example.com/home
oauth:
  clients:
    - client_id: shop
      name: The Shop
      logo_uri: https://app.example.com/logo.png
      redirect_uris: ["https://app.example.com/callback", "https://auth.example.com/auth/callback"]
    - {client_id: partner, x_application_type: third_party_app, client_secret: a-long-secret-of-the-partner, redirect_uris: ["https://app.example.com/callback"]}
`
	withPasskeys = `authentication: {identities: [login_id, passkey], primary_authenticators: [password, passkey]}`
)

// site is a server with the challenge API, and an app of the operator's own.
type site struct {
	*servertest.Server
	t   *testing.T
	app *apptest.App
}

func start(t *testing.T, yaml string) *site {
	t.Helper()
	t.Parallel()
	s := servertest.Start(t, config+yaml)
	return &site{s, t, apptest.New(t, s.Client(t), "shop", "")}
}

// visit is one authorization request in one browser.
type visit struct {
	*challengetest.Login
	browser *servertest.Client
	request *apptest.Request
}

func (s *site) begin(params ...string) *visit {
	s.t.Helper()
	return s.beginIn(s.Client(s.t), params...)
}

func (s *site) beginIn(browser *servertest.Client, params ...string) *visit {
	s.t.Helper()
	request := s.app.Request(params...)
	return &visit{challengetest.Begin(s.t, s.Server, browser, request), browser, request}
}

// level takes a login that is over to the app, and returns the acr of its ID token.
func (v *visit) level(login *challengetest.Login) string {
	return apptest.Claim(v.request.Complete(login.Finish()).ID, "acr")
}

// account signs a user up with a prehashed password and whatever else the metadata holds, and returns their ID.
func (s *site) account(address string, metadata J) string {
	s.t.Helper()
	if metadata == nil {
		metadata = J{}
	}
	metadata["prehashed_password"] = challengetest.Prehash(password)
	return s.begin("acr_values", "2").Identify(address).MailedCode().Step("account_creation", metadata).Expect("redirect").IdentityID
}

// frontEnd logs in through /auth/callback, and returns the browser and its login's CSRF token.
func (s *site) frontEnd(address string) (browser *servertest.Client, csrfToken string) {
	s.t.Helper()
	v := s.begin("redirect_uri", callback)
	login := v.Identify(address).Password(password)
	login.Finish().Follow().ExpectStatus(http.StatusFound)
	return v.browser, login.Field("csrf_token")
}

func (s *site) change(userID string, edit func(*store.User)) {
	s.t.Helper()
	_, err := s.Tenant("default").Store.UpdateUser(s.t.Context(), userID, func(user *store.User) error {
		edit(user)
		return nil
	})
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *site) enrol(userID string, authenticator store.Authenticator) {
	s.t.Helper()
	s.change(userID, func(user *store.User) { s.Tenant("default").Flows.Enrol(user, &authenticator) })
}

const recoveryCode = "ABCDE12345"

// enrolTOTP gives a user an authenticator app and recoveryCode, and returns the app's secret.
func (s *site) enrolTOTP(userID string) string {
	s.t.Helper()
	keys, secret := s.Tenant("default").Keys, crypto.Random(20)
	s.enrol(userID, store.Authenticator{Method: store.SecondaryTOTP, TOTP: &store.TOTP{Secret: keys.Encrypt(crypto.TOTPSecret, secret)}})
	hash := keys.MAC(crypto.RecoveryCodeHash, userID, recoveryCode)
	s.change(userID, func(user *store.User) { user.RecoveryCodes = [][]byte{hash[:]} })
	return base32.StdEncoding.EncodeToString(secret)
}

// signUpWithPasskey makes a user through the flow API, with an ordinary password and a passkey.
func (s *site) signUpWithPasskey(address string) (userID string, passkey *servertest.Passkey) {
	s.t.Helper()
	browser := s.Client(s.t)
	passkey = browser.NewPasskey()
	prompt := browser.Create("signup").Identify(address).CodeSentTo(address).NewPassword(servertest.Password).Expect("prompt_create_passkey")
	prompt.Input(J{"creation_response": passkey.Create(prompt.Data("creation_options"))}).Expect("finished")
	return browser.User().ID, passkey
}

func (s *site) expectMails(address string, want int) {
	s.t.Helper()
	if got := s.Mail.Count(address); got != want {
		s.t.Errorf("%s has had %d mails, want %d", address, got, want)
	}
}

func expect(t *testing.T, what, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %q, want %q", what, got, want)
	}
}

// other returns a code that is not the given one.
func other(code string) string { return code[:5] + string('0'+(code[5]-'0'+1)%10) }
