package oidc_test

import (
	"crypto"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

const (
	notesURI    = "https://notes.example.com/mcp"
	filesURI    = "https://files.example.com"
	deviceGrant = "urn:ietf:params:oauth:grant-type:device_code"
)

// agents continues the list of clients, and lets any other introduce itself.
const agents = `
    - {client_id: tv, name: "Living room TV", grant_types: &device ["` + deviceGrant + `", refresh_token], id_token_signed_response_alg: ES256}
    - {client_id: staff-cli, client_secret: *secret, grant_types: *device, allowed_groups: [staff], id_token_signed_response_alg: ES256}
    - {client_id: strict, dpop_bound_access_tokens: true, redirect_uris: *back, id_token_signed_response_alg: ES256}
  resources:
    - {uri: "` + notesURI + `", name: Notes, scopes: ["notes:read", "notes:write", read], client_id: api}
    - {uri: "` + filesURI + `", name: Files, scopes: ["files:read", read]}
  registration: {enabled: true}
  metadata_documents: {enabled: true}
`

type object = servertest.J

// certificateFile holds the certificate that all TLS servers of package httptest share.
var certificateFile string

// TestMain has the servers in this process trust that certificate, as an operator would a private authority's.
func TestMain(m *testing.M) {
	folder, err := os.MkdirTemp("", "authflow-trust")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(folder)
	sample := httptest.NewTLSServer(nil)
	sample.Close()
	certificateFile = filepath.Join(folder, "ca.pem")
	if err := os.WriteFile(certificateFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: sample.Certificate().Raw}), 0o600); err != nil {
		panic(err)
	}
	if err := os.Setenv("SSL_CERT_FILE", certificateFile); err != nil {
		panic(err)
	}
	m.Run()
}

// publisher is a client's own HTTPS server on loopback.
type publisher struct {
	*httptest.Server

	mu      sync.Mutex
	pages   map[string]http.HandlerFunc
	fetches int
}

func newPublisher(t testing.TB) *publisher {
	p := &publisher{pages: map[string]http.HandlerFunc{}}
	p.Server = httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		p.mu.Lock()
		page := p.pages[r.URL.Path]
		p.fetches++
		p.mu.Unlock()
		if page == nil {
			page = http.NotFound
		}
		page(w, r)
	}))
	t.Cleanup(p.Close)
	return p
}

func (p *publisher) handle(path string, page http.HandlerFunc) (address string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.pages[path] = page
	return p.URL + path
}

func (p *publisher) serve(path string, document object) (address string) {
	return p.handle(path, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, asJSON(document)) })
}

// describe serves a sound metadata document with the members laid over it, and returns its client's ID.
func (p *publisher) describe(path string, members object) string {
	return p.serve(path, merged(publicMetadata(), object{"client_id": p.URL + path}, members))
}

func (p *publisher) fetched() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.fetches
}

func publicMetadata() object {
	return object{
		"client_name": "Agent", "redirect_uris": []string{apptest.RedirectURI}, "token_endpoint_auth_method": "none",
		"grant_types": []string{"authorization_code", "refresh_token"}, "id_token_signed_response_alg": "ES256",
	}
}

// merged lays objects over one another. A nil removes a member.
func merged(objects ...object) object {
	all := object{}
	for _, members := range objects {
		maps.Copy(all, members)
	}
	maps.DeleteFunc(all, func(_ string, value any) bool { return value == nil })
	return all
}

func asJSON(value any) string {
	text, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return string(text)
}

func (s *site) askToRegister(members object) *servertest.Response {
	return s.Client(s.t).PostJSON("/oauth2/register", merged(publicMetadata(), members))
}

func (s *site) register(members object) *apptest.App {
	s.t.Helper()
	answer := s.askToRegister(members).ExpectStatus(http.StatusCreated)
	return s.app(answer.Field("client_id"), answer.Field("client_secret"))
}

// key signs a client's JWTs with the standard library alone, so that it shares no code with the server.
type key struct {
	signer    crypto.Signer
	algorithm string
	jwk       object
}

var base64URL = base64.RawURLEncoding.EncodeToString

func newKey() *key {
	public, private, _ := ed25519.GenerateKey(nil) // The system's source does not fail.
	return &key{private, "EdDSA", object{"kty": "OKP", "crv": "Ed25519", "x": base64URL(public)}}
}

func newRSAKey(t testing.TB) *key {
	private, err := rsa.GenerateKey(rand.Reader, 2048)
	must(t, err)
	return &key{private, "RS256", object{"kty": "RSA", "e": "AQAB", "n": base64URL(private.N.Bytes())}}
}

func hashOf(text string) string {
	sum := sha256.Sum256([]byte(text))
	return base64URL(sum[:])
}

func (k *key) thumbprint() string { return hashOf(asJSON(k.jwk)) }

func (k *key) set() object { return object{"keys": []object{k.jwk}} }

func (k *key) sign(header, claims object) string {
	signed := base64URL([]byte(asJSON(merged(object{"alg": k.algorithm}, header)))) + "." + base64URL([]byte(asJSON(claims)))
	message, hash := []byte(signed), crypto.Hash(0)
	if k.algorithm == "RS256" {
		sum := sha256.Sum256(message)
		message, hash = sum[:], crypto.SHA256
	}
	signature, err := k.signer.Sign(rand.Reader, message, hash)
	if err != nil {
		panic(err)
	}
	return signed + "." + base64URL(signature)
}
