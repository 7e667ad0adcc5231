// Package oauth holds the rules of OAuth and OpenID Connect, free of HTTP, for every surface to share:
// clients, authorization requests, consent, grants and tokens.
//
//	ReadRequest → Pursue → (a flow) → Complete ⇄ Decide → Redeem → Refresh, CheckAccess, Revoke
//
// A device takes the same steps: AuthorizeDevice → FindDevice → Pursue → … → a poll.
//
// No code or token is stored, and no client that registers itself. Each is sealed or signed, and lives no longer than the session it names.
package oauth

import (
	"time"

	"authflow/crypto"
	"authflow/internal/outbound/documents"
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
	// Documents fetches what clients publish. Where a stranger names the address, it reaches this machine only if OnLoopback.
	Documents  *documents.Cache
	OnLoopback bool
	// FirstFactors are the methods with which the tenant lets a login begin.
	FirstFactors []store.Method
}

// forRequest returns a server for one request, whose next read brings the counters along.
func (o *Server) forRequest(counters ...store.Key) *Server {
	bound := *o
	bound.Store = o.Store.ForRequest()
	bound.Sessions = o.Sessions.On(bound.Store)
	bound.Store.Foresee(counters...)
	return &bound
}

func newID() string { return crypto.RandomText(26) }
