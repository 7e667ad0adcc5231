// Package oidc serves the OpenID provider's endpoints, and forward-auth for proxies.
//
// The rules are in package oauth. Here a request is read, a browser is told from another by its
// cookies, and the answer is written: as a redirect or a page to a browser, as JSON to a client.
//
//	authorize ─ session is enough ──────────────────────┬─ (consent) ─ redirect URI ─ token
//	          └ sign-in pages or custom UI ─ finish URL ┘
package oidc

import (
	"net/http"

	"authflow/handlers"
	"authflow/handlers/view"
	"authflow/internal/oauth"
)

const (
	authorizePath  = "/oauth2/authorize"
	pushPath       = "/oauth2/par"
	tokenPath      = oauth.TokenPath
	registerPath   = "/oauth2/register"
	devicePath     = "/oauth2/device_authorization"
	userinfoPath   = "/oauth2/userinfo"
	revokePath     = "/oauth2/revoke"
	introspectPath = "/oauth2/introspect"
	jwksPath       = "/oauth2/jwks"
	endSessionPath = "/oauth2/end_session"
	appSessionPath = "/oauth2/app_session_token"
	reauthPath     = "/reauth"
	loginPath      = "/login"

	forwardAuthPath = "/forward-auth"
)

// Mount adds the routes.
func Mount(r *handlers.Router) {
	// These spend things, and so do not answer HEAD.
	browsers := r.Group(handlers.Surface{RenderError: view.AuthorizationError})
	browsers.Handle(authorizePath, authorize, http.MethodGet, http.MethodPost)
	browsers.Handle(handlers.FinishPath, finish, http.MethodGet)
	browsers.POST(handlers.FinishPath, answerConsent)
	browsers.Handle(endSessionPath, endSession, http.MethodGet, http.MethodPost)
	browsers.POST(confirmLogoutPath, confirmLogout)

	devices := r.Group(handlers.Surface{RenderError: view.AuthorizationError, Enabled: hasDevices})
	devices.GET(oauth.DevicePath, askUserCode)
	devices.POST(oauth.DevicePath, takeUserCode)
	devices.GET(oauth.DeviceDonePath, showDeviceOutcome)

	// The cookie counts here only for trusted origins, so any origin may call, and an app inside the network by any host.
	clients := r.Group(handlers.Surface{CORS: handlers.AnyOrigin, BackChannel: true, RenderError: handlers.RenderOAuth})
	clients.GET("/.well-known/openid-configuration", discovery)
	clients.GET("/.well-known/oauth-authorization-server", discovery)
	clients.GET(jwksPath, jwks)
	clients.POST(pushPath, push)
	clients.POST(tokenPath, exchange)
	clients.POST(revokePath, revoke)
	clients.POST(introspectPath, introspect)
	clients.GET(userinfoPath, userinfo)
	clients.POST(userinfoPath, userinfo)
	clients.POST(devicePath, authorizeDevice)
	r.Group(handlers.Surface{CORS: handlers.AnyOrigin, BackChannel: true, RenderError: handlers.RenderOAuth, Enabled: registers}).POST(registerPath, register)
	r.Group(handlers.Surface{CORS: handlers.AnyOrigin}).POST(appSessionPath, appSessionToken)

	proxies, door := r.Group(handlers.Surface{AnyHost: true}), newDoorman()
	proxies.Any(forwardAuthPath, door.forwardAuth)
	proxies.Any(forwardAuthPath+"/*", door.forwardAuth)
}

// lacksCookies reports whether this is a POST from another site, with which browsers withhold our cookies.
// The cure is to have the browser ask again by GET.
func lacksCookies(c *handlers.Context) bool {
	return c.Request().Method == http.MethodPost && c.Request().Header.Get("Sec-Fetch-Site") == "cross-site"
}
