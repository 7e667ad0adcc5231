package oauth

import (
	"slices"
	"strings"
)

// The standard scopes. The last two are legal: a user must accept them, whoever the client is.
const (
	ScopeOpenID  = "openid"
	ScopeOffline = "offline_access"
	ScopeProfile = "profile"
	ScopeEmail   = "email"
	ScopePhone   = "phone"
	ScopeAddress = "address"
	ScopeGroups  = "groups"
	ScopeTerms   = "tos"
	ScopePrivacy = "privacy_policy"
)

// Scope is a set of scopes as on the wire, separated by spaces.
type Scope string

// StandardScopes lists the scopes that any client may ask for.
func StandardScopes() []string {
	return []string{
		ScopeOpenID, ScopeOffline, ScopeProfile, ScopeEmail, ScopePhone, ScopeAddress, ScopeGroups, ScopeTerms, ScopePrivacy,
	}
}

func scopeOf(names []string) Scope { return Scope(strings.Join(names, " ")) }

// List returns the scopes one by one.
func (s Scope) List() []string { return strings.Fields(string(s)) }

// Has reports whether a scope is in the set.
func (s Scope) Has(scope string) bool { return slices.Contains(s.List(), scope) }

// keep returns the scopes that pass, each once.
func (s Scope) keep(passes func(string) bool) Scope {
	var kept []string
	for _, scope := range s.List() {
		if passes(scope) && !slices.Contains(kept, scope) {
			kept = append(kept, scope)
		}
	}
	return Scope(strings.Join(kept, " "))
}

// narrow returns the part of s that is asked for, or all of it if nothing is.
func (s Scope) narrow(asked Scope) (Scope, error) {
	if len(asked.List()) == 0 {
		return s, nil
	}
	if slices.ContainsFunc(asked.List(), func(scope string) bool { return !s.Has(scope) }) {
		return "", Refuse(InvalidScope, "scope asks for more than the client has been granted")
	}
	return s.keep(asked.Has), nil
}

// grantable drops the scopes that the client cannot have, as OpenID Connect says to ignore them.
func (c *Client) grantable(asked Scope) Scope {
	return asked.keep(func(scope string) bool {
		switch scope {
		case ScopeOffline:
			return c.Allows(GrantRefresh)
		case ScopeFullAccess:
			return c.isOwnFrontEnd()
		}
		return slices.Contains(StandardScopes(), scope) || slices.Contains(c.APIScopes, scope)
	})
}

// IsLegal reports whether a scope stands for accepting a legal text.
func IsLegal(scope string) bool { return scope == ScopeTerms || scope == ScopePrivacy }
