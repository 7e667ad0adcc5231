package policyrun_test

import (
	"encoding/base32"
	"encoding/base64"
	"fmt"
	"net/http/cookiejar"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"authflow/crypto"
	"authflow/internal/account"
	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/challengetest"
	"authflow/internal/dev/testkit/hooktest"
	"authflow/internal/dev/testkit/providertest"
	"authflow/internal/dev/testkit/servertest"
	hosted "authflow/internal/tenant"
	"authflow/store"
)

const (
	webApp, nativeApp = "web", "native"
	providerAlias     = "idp"
	recoveryCodesHeld = 24
)

const everySurface = `
log: {level: info}
rate_limits: {disabled: true}
apis:
  challenge: {enabled: true, login_url: "https://ui.example.com/login", consent_url: "https://ui.example.com/consent"}
  token: {enabled: true, client_id: native}
  factors: {enabled: true}
oauth:
  clients:
  - {client_id: web, id_token_signed_response_alg: ES256, redirect_uris: ["` + apptest.RedirectURI + `"]}
  - {client_id: native, x_application_type: native, id_token_signed_response_alg: ES256, redirect_uris: ["` + apptest.RedirectURI + `"]}
authenticator: {oob_otp: {sms: {phone_otp_mode: sms}}}
ui: {forgot_password: {email: [{channel: email, otp_form: code}], phone: [{channel: sms, otp_form: code}]}}
`

const linkByEmail = "account_linking: {oauth: [{name: mail, alias: " + providerAlias +
	", oauth_claim: {pointer: /email}, user_profile: {pointer: /email}, action: login_and_link}]}\n"

// site is a server that runs one drawn tenant at a time.
type site struct {
	*servertest.Server
	t        *testing.T
	top      *hosted.Tenant
	idp      *providertest.Provider
	hooks    *hooktest.Server
	client   *servertest.Client
	hashes   map[passwordKind]store.Authenticator
	accounts int
}

// startSite runs one server for all tenants in turn, since a start costs as much as many walks.
func startSite(t *testing.T) *site {
	s := &site{Server: servertest.Start(t, everySurface), t: t, idp: providertest.Start(t, "github"), hooks: hooktest.Start(t)}
	first, err := s.Tenant(hosted.DefaultID).Accounts.Create(t.Context(), account.NewUser{
		Patch: account.Patch{Email: account.To("first@example.com")}, Password: account.Password{Text: servertest.Password},
	}, account.Operator{})
	s.must(err)
	digest, err := base64.StdEncoding.DecodeString(fmt.Sprint(challengetest.Prehash(servertest.Password)["hash_base_64"]))
	s.must(err)
	s.hashes = map[passwordKind]store.Authenticator{
		plain: *first.Authenticator(store.PrimaryPassword),
		prehashed: {
			Method: store.PrehashedPassword,
			Hash:   crypto.HashRelief(crypto.ReliefParams{Memory: 64, Iterations: 1, Parallelism: 1, SaltBase64: "c2FsdHNhbHQ="}, digest),
		},
	}
	return s
}

// load makes the site that of a tenant, for one subtest.
func (s *site) load(t *testing.T, drawn *tenant) {
	hooks := ""
	if drawn.demand != "" {
		hooks = s.hooks.YAML(drawn.event) + "  sync_hook_timeout_seconds: 60\n  sync_hook_total_timeout_seconds: 60\n"
		s.hooks.Answer(drawn.event, `{"is_allowed": true, "constraints": {"amr": ["`+drawn.demand+`"]}}`)
	}
	if !s.Reload(everySurface + linkByEmail + hooks + drawn.String() + "identity: {oauth: {providers: [" + s.idp.YAML(providerAlias) + "]}}") {
		t.Fatal("the server refuses the configuration")
	}
	s.t, s.top, s.client = t, s.Tenant(hosted.DefaultID), s.Client(t)
}

func (s *site) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// newBrowser has cookies of its own, and shares the site's connections.
func (s *site) newBrowser() *servertest.Client {
	browser := s.client.With("Accept-Language", "en")
	browser.HTTP.Jar, _ = cookiejar.New(nil) // It has no way to fail.
	return browser
}

func (s *site) app(id string) *apptest.App { return apptest.New(s.t, s.client, id, "") }

// member is a stored user and their secrets. Each walk has its own, since a walk can enrol, reset and spend.
type member struct {
	stored               *store.User
	email, phone         string
	ownEmail, ownPhone   string
	password, totpSecret string
	passkey              *servertest.Passkey
	person               providertest.Person
	recoveryCodes        []string
}

func (s *site) newMember(u user) *member {
	s.accounts++
	n := s.accounts
	m := &member{
		stored: &store.User{ID: uuid.NewString(), Version: store.FirstVersion(), CreatedAt: s.Clock.Now()},
		email:  fmt.Sprintf("jo%d@example.com", n), ownEmail: fmt.Sprintf("visitor%d@example.com", n),
		phone: fmt.Sprintf("+85251%06d", n), ownPhone: fmt.Sprintf("+85261%06d", n),
		password: servertest.Password,
		person:   providertest.Person{Subject: fmt.Sprint(n), Email: fmt.Sprintf("jo%d@idp.example.com", n), Verified: true},
	}
	for _, w := range append([]way{byEmail, passwordProof}, u.holds...) {
		if u.has(w) {
			s.give(m, u, w)
		}
	}
	s.must(s.top.Store.Write(s.t.Context(), func(tx *store.Tx) error { return tx.CreateUser(s.t.Context(), m.stored) }))
	return m
}

func (s *site) give(m *member, u user, w way) {
	stored, held := m.stored, store.Authenticator{Method: store.Method(w)}
	switch w {
	case byEmail, byPhone:
		stored.Identities = append(stored.Identities, store.Identity{
			Type: store.IdentityType(w), Key: m.loginID(w), Value: m.loginID(w), Verified: slices.Contains(u.verified, w),
		})
		return
	case byProvider:
		stored.Identities = append(stored.Identities, store.Identity{
			Type: store.ByProvider, Key: store.ProviderKey(providerAlias, m.person.Subject), Provider: providerAlias, ProviderType: "github",
		})
		return
	case recoveryCodeProof:
		for i := range recoveryCodesHeld {
			code := fmt.Sprintf("ABCDEFGH%02d", i)
			hash := s.top.Keys.MAC(crypto.RecoveryCodeHash, stored.ID, code)
			m.recoveryCodes, stored.RecoveryCodes = append(m.recoveryCodes, code), append(stored.RecoveryCodes, hash[:])
		}
		return
	case passwordProof:
		held = s.hashes[u.password]
	case passkeyProof:
		m.passkey = s.client.NewPasskey()
		m.passkey.Authenticator.Options.UserHandle = []byte(stored.ID)
		held.Passkey = &store.Passkey{CredentialID: m.passkey.Credential.ID, PublicKey: m.passkey.Credential.Key.AttestationData()}
	case totp:
		secret := crypto.Random(20)
		m.totpSecret, held.TOTP = base32.StdEncoding.EncodeToString(secret), &store.TOTP{Secret: s.top.Keys.Encrypt(crypto.TOTPSecret, secret)}
	case secondEmailCode:
		held.Target = m.email
	case secondSMSCode:
		held.Target = m.phone
	}
	held.ID, held.CreatedAt = uuid.NewString(), s.Clock.Now()
	stored.Authenticators = append(stored.Authenticators, held)
}

func (m *member) loginID(kind way) string {
	if kind == byPhone {
		return m.phone
	}
	return m.email
}

// oldIDToken is from a sign-in of a minute ago, with the strongest proofs that there are.
func (s *site) oldIDToken(m *member, clientID string) string {
	signedIn := s.top.Sessions.Begin(m.stored, []store.Method{store.PrimaryPassword, store.SecondaryTOTP, store.PrimaryPasskey})
	tokens, err := s.top.OAuth.Issue(s.t.Context(), s.top.Settings.OAuth.Client(clientID), signedIn, "openid")
	s.must(err)
	s.Clock.Advance(time.Minute)
	return tokens.IDToken
}

// count is how many messages have come to an address or number.
func (s *site) count(to string) int {
	if strings.Contains(to, "@") {
		return s.Mail.Count(to)
	}
	return s.Gateway.Count(to)
}

// nextCode returns the code of the next message, which is "" for a notice.
func (s *site) nextCode(to string) string {
	if strings.Contains(to, "@") {
		return s.Mail.Wait(s.t, to).Code()
	}
	return s.Gateway.Wait(s.t, to).Code
}
