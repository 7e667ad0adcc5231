package providertest

import (
	"crypto/rand"
	"io"
	"maps"
	"net/http"
	"slices"
	"sync"
	"time"
)

func (p *Provider) change(do func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	do()
}

// SetClock makes the provider share the test's clock.
func (p *Provider) SetClock(now func() time.Time) { p.change(func() { p.now = now }) }

// SignInAs sets who approves in a browser. Until then, the visitor cancels.
func (p *Provider) SignInAs(person Person) { p.change(func() { p.visitor = &person }) }

// Answer puts a handler in place of the named endpoints, or of all if none is named.
func (p *Provider) Answer(handler http.HandlerFunc, endpoints ...Endpoint) {
	if len(endpoints) == 0 {
		endpoints = slices.Collect(maps.Keys(p.routes()))
	}
	p.change(func() {
		for _, e := range endpoints {
			p.overrides[e] = handler
		}
	})
}

// Down makes the endpoints drop every connection.
func (p *Provider) Down(endpoints ...Endpoint) {
	p.Answer(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }, endpoints...)
}

// Slow makes the endpoints keep the client waiting until it gives up.
func (p *Provider) Slow(endpoints ...Endpoint) {
	p.Answer(func(_ http.ResponseWriter, r *http.Request) {
		select {
		case <-r.Context().Done():
		case <-p.stopped:
		}
	}, endpoints...)
}

// Nonsense makes the endpoints answer 200 with a web page.
func (p *Provider) Nonsense(endpoints ...Endpoint) {
	p.Answer(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "<html><body>Welcome to the guest network</body></html>")
	}, endpoints...)
}

// Up undoes Answer, Down, Slow and Nonsense.
func (p *Provider) Up() { p.change(func() { clear(p.overrides) }) }

// Requests counts the calls to an endpoint.
func (p *Provider) Requests(e Endpoint) (n int) {
	p.change(func() { n = p.requests[e] })
	return n
}

// EditIDToken changes the claims of later ID tokens before they are signed.
func (p *Provider) EditIDToken(edit func(Claims)) { p.change(func() { p.editIDToken = edit }) }

// RotateKey replaces the signing key with a new one under a new ID.
func (p *Provider) RotateKey() {
	p.change(func() { p.signer = signer{id: rand.Text(), key: sync.OnceValue(newRSAKey)} })
}

// ServeManyTenants makes Entra ID behave as it does for `common`, with people from the given tenant.
func (p *Provider) ServeManyTenants(tenantID string) { p.change(func() { p.tenant = tenantID }) }

// ClientAuth is how the client is registered to present its secret.
type ClientAuth int

// The ways. Basic, the standard's default, form-encodes both halves; RawBasic does not.
const (
	Basic ClientAuth = iota + 1
	RawBasic
	Post
)

// RegisterClientFor makes an OpenID provider list both methods in discovery, and take one from our client.
func (p *Provider) RegisterClientFor(way ClientAuth) { p.change(func() { p.clientAuth = way }) }

// SignUserInfo makes the userinfo endpoint answer as application/jwt, with the claims as edited.
func (p *Provider) SignUserInfo(edit func(Claims)) { p.change(func() { p.signsUserInfo = edit }) }

// AddEmails puts more addresses ahead of the primary one in GitHub's list.
func (p *Provider) AddEmails(n int) { p.change(func() { p.otherEmails = n }) }
