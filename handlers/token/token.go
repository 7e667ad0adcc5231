// Package token serves the token API: an app posts a credential as JSON and gets tokens, with no browser between.
//
// Each grant is one step of the tenant's default login flow, which handlers/internal/signin drives. A login
// that needs more is a 401 that says what, with a state token to go on from. No cookie is read or set.
package token

import (
	"authflow/handlers"
	"authflow/handlers/internal/signin"
	"authflow/internal/oauth"
	"authflow/internal/session"
	"authflow/internal/tenant"
)

const binding = "token"

// Mount adds the routes.
func Mount(r *handlers.Router) {
	g := r.Group(handlers.Surface{
		Enabled:     func(t *tenant.Tenant) bool { return t.Settings.APIs.Token.Enabled },
		CORS:        handlers.TrustedOrigins,
		BackChannel: true,
		RenderError: render,
	})
	g.POST("/identity/authorize/token", grant)
	g.POST("/identity/authorize/factors/issue", issue)
	g.POST("/identity/authorize/factors/initialize", initialize)
	g.POST("/identity/authorize/factors", register)
}

// driver returns the driver of logins or, given a session, of that session's enrolments.
func driver(c *handlers.Context, s *session.Session) signin.Driver {
	caller := c.CookielessCaller(binding)
	if s != nil {
		caller.Binding += " " + s.ID
	}
	return signin.Driver{Flows: c.Tenant.Flows, Caller: caller, ClientID: ownClient(c).ID}
}

// ownClient is the client to which users' tokens are issued. The configuration's check has found it.
func ownClient(c *handlers.Context) *oauth.Client {
	return c.Tenant.Settings.OAuth.Client(c.Tenant.Settings.APIs.Token.ClientID)
}
