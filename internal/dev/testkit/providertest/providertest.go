// Package providertest runs a sign-in provider on loopback, for tests.
//
// It behaves as the brand of its type does, quirks included, and is strict: it checks the client's
// credentials, the redirect URI, PKCE and the nonce, and redeems each code once. It shares no
// protocol code with package social, so that one mistake cannot pass in both.
package providertest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"authflow/internal/base/validate"
	"authflow/internal/outbound/social"
)

// The one client that a Provider knows. The secret has characters that need escaping.
const (
	ClientID     = "test-client"
	ClientSecret = "test+secret/with=signs"
)

// Endpoint is the path of one of a Provider's endpoints.
type Endpoint string

// The endpoints.
const (
	Discovery Endpoint = "/.well-known/openid-configuration"
	Authorize Endpoint = "/authorize"
	Token     Endpoint = "/token"
	UserInfo  Endpoint = "/user"
	Emails    Endpoint = "/user/emails"
	Keys      Endpoint = "/keys"
)

// Person is someone with an account at the provider. What a brand cannot say of them, it leaves out.
type Person struct {
	Subject, Email string
	Verified       bool
	Name           string
}

// Provider is a running provider. It is safe for concurrent use.
type Provider struct {
	// URL is its origin.
	URL string

	providerType string
	dialect      dialect
	appleKey     appleKey
	stopped      chan struct{}

	mu            sync.Mutex
	now           func() time.Time
	visitor       *Person
	codes         map[string]*grant
	tokens        map[string]Person
	returning     map[string]bool
	signer        signer
	editIDToken   func(Claims)
	tenant        string
	clientAuth    ClientAuth
	signsUserInfo func(Claims)
	otherEmails   int
	overrides     map[Endpoint]http.HandlerFunc
	requests      map[Endpoint]int
}

// Start runs a provider of one of social.Types until the test ends.
func Start(t testing.TB, providerType string) *Provider {
	t.Helper()
	d, known := dialects()[providerType]
	if !known {
		t.Fatalf("providertest: no provider has the type %q", providerType)
	}
	p := &Provider{
		providerType: providerType, dialect: d, appleKey: newAppleKey(), stopped: make(chan struct{}),
		now: time.Now, signer: signer{id: "first", key: sharedKey},
		codes: map[string]*grant{}, tokens: map[string]Person{}, returning: map[string]bool{},
		overrides: map[Endpoint]http.HandlerFunc{}, requests: map[Endpoint]int{},
	}
	server := httptest.NewUnstartedServer(http.HandlerFunc(p.serve))
	p.URL = "http://" + server.Listener.Addr().String()
	server.Start()
	t.Cleanup(func() {
		close(p.stopped)
		server.Close()
	})
	return p
}

func (p *Provider) serve(w http.ResponseWriter, r *http.Request) {
	endpoint := Endpoint(r.URL.Path)
	p.mu.Lock()
	p.requests[endpoint]++
	override := p.overrides[endpoint]
	p.mu.Unlock()
	if err := r.ParseForm(); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	if override != nil {
		override(w, r)
		return
	}
	handler, found := p.routes()[endpoint]
	if !found {
		http.NotFound(w, r)
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	handler(w, r)
}

func (p *Provider) routes() map[Endpoint]http.HandlerFunc {
	return map[Endpoint]http.HandlerFunc{
		Discovery: p.serveDiscovery, Authorize: p.serveAuthorize, Token: p.serveToken,
		UserInfo: p.serveUserInfo, Emails: p.serveEmails, Keys: p.serveKeys,
	}
}

// At is an endpoint's URL.
func (p *Provider) At(e Endpoint) string { return p.URL + string(e) }

// Settings configures this provider under an alias, with every endpoint on loopback.
func (p *Provider) Settings(alias string) social.ProviderSettings {
	s := social.ProviderSettings{Type: p.providerType, Alias: alias, ClientID: ClientID, ClientSecret: ClientSecret}
	switch {
	case p.providerType == "oidc":
		s.Issuer = p.URL
	case p.dialect.idToken != nil:
		s.Discovery = p.At(Discovery)
	default:
		s.Authorization, s.Token, s.UserInfo = p.At(Authorize), p.At(Token), p.At(UserInfo)
	}
	switch p.providerType {
	case "apple":
		s.KeyID, s.TeamID, s.ClientSecret = appleKeyID, appleTeamID, validate.Secret(p.appleKey.pem())
	case "github":
		s.Emails = p.At(Emails)
	}
	return s
}

// YAML is Settings as a flow mapping on one line. Each extra is one more entry, such as "link_by_login: true".
func (p *Provider) YAML(alias string, extra ...string) string {
	s := p.Settings(alias)
	var entries []string
	for _, entry := range [][2]string{
		{"type", s.Type}, {"alias", s.Alias}, {"client_id", s.ClientID}, {"client_secret", string(s.ClientSecret)},
		{"key_id", s.KeyID}, {"team_id", s.TeamID}, {"issuer", s.Issuer}, {"discovery_document_endpoint", s.Discovery},
		{"authorization_endpoint", s.Authorization}, {"token_endpoint", s.Token},
		{"userinfo_endpoint", s.UserInfo}, {"emails_endpoint", s.Emails},
	} {
		if entry[1] != "" {
			entries = append(entries, fmt.Sprintf("%s: %q", entry[0], entry[1]))
		}
	}
	return "{" + strings.Join(append(entries, extra...), ", ") + "}"
}

// Claims is a JSON object whose members and their types differ from brand to brand.
type Claims map[string]any

func writeJSON(w http.ResponseWriter, status int, value any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(must(json.Marshal(value)))
}

// must is for calls that fail only through a bug in this package.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
