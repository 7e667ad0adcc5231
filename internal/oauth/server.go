// Package oauth holds the rules of OAuth and OpenID Connect, free of HTTP, for every surface to share:
// clients, authorization requests, consent, grants and tokens.
//
//	ReadRequest → Pursue → (a flow) → Complete ⇄ Decide → Redeem → Refresh, CheckAccess, Revoke
//
// No code or token is stored. Each is sealed or signed, and lives no longer than the session it names.
package oauth

import (
	"time"

	"authflow/crypto"
	"authflow/internal/outbound/hooks"
	"authflow/internal/session"
	"authflow/store"
)

// Server is one tenant's authorization server.
type Server struct {
	Settings *Settings
	// Issuer is the tenant's base URL, with no trailing slash.
	Issuer   string
	Sessions *session.Manager
	Keys     *crypto.Keys
	Store    *store.Store
	Hooks    *hooks.Runner
	Now      func() time.Time
	// FirstFactors are the methods with which the tenant lets a login begin.
	FirstFactors []store.Method
}

func newID() string { return crypto.RandomText(26) }
