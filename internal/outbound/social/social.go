// Package social signs people in through an outside provider, by the authorization code flow.
//
// A kind describes one brand of provider as data, with its own code only where the brand departs from
// OpenID Connect. A Provider is a kind plus an operator's settings. It remembers nothing of a sign-in:
// the caller keeps the Attempt between AuthorizationURL and Exchange, and checks `state` itself.
// Nothing is fetched before first use, and no error holds a secret, a code or a token.
package social

import (
	"errors"
	"fmt"
	"time"
)

var (
	// ErrUnreachable means that the provider is down, overloaded or too slow.
	ErrUnreachable = errors.New("the sign-in provider cannot be reached")
	// ErrProtocol means that the provider's answer is malformed, incomplete or not to be trusted.
	ErrProtocol = errors.New("the sign-in provider's answer is not valid")
	// ErrEmailRequired means that the settings require an email address and the provider gave none.
	ErrEmailRequired = errors.New("the sign-in provider gave no email address")
)

// RefusedError is the provider's own OAuth error, from the callback or from the token endpoint.
type RefusedError struct {
	Code, Description, URI string
}

func (e *RefusedError) Error() string {
	if e.Description == "" {
		return fmt.Sprintf("the sign-in provider refused with %q", e.Code)
	}
	return fmt.Sprintf("the sign-in provider refused with %q: %q", e.Code, e.Description)
}

// Attempt is what ties a callback to the authorization URL that led to it. Nonce and Verifier are
// random and new for each attempt; Verifier has 43 to 128 URL-safe characters.
type Attempt struct {
	RedirectURI, ResponseMode, Nonce, Verifier string
}

// Account is a person as the provider knows them. Only Subject is always set, and only it is stable.
type Account struct {
	Subject, Email                                         string
	EmailVerified                                          bool
	Name, GivenName, FamilyName, Nickname, Picture, Locale string
	// Phone and Username are only ever compared, to find an account to link.
	Phone, Username string
}

// Registry holds one tenant's providers.
type Registry struct {
	providers []*Provider
}

// New makes the providers of settings that have passed Check.
func New(settings Settings, now func() time.Time) *Registry {
	r := &Registry{}
	for _, s := range settings.Providers {
		if k, known := kindOf(s.Type); known {
			r.providers = append(r.providers, newProvider(k, s, now))
		}
	}
	return r
}

// All returns the providers in the order of the settings.
func (r *Registry) All() []*Provider { return r.providers }

// Get returns the provider with this alias, or nil.
func (r *Registry) Get(alias string) *Provider {
	for _, p := range r.providers {
		if p.Alias() == alias {
			return p
		}
	}
	return nil
}

func protocolError(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrProtocol, fmt.Sprintf(format, args...))
}

func unreachableError(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrUnreachable, fmt.Sprintf(format, args...))
}
