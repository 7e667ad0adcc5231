// Package challenge serves the challenge API, in which the operator's own front end signs a user in
// step by step, and may keep encrypted secrets for them.
//
//	/oauth2/auth ─ login_url ─ identities ─ authn-step… ─ /oauth2/auth ─ (consent_url) ─ redirect URI
//
// A login challenge is a sealed authorization request, and authorises nothing. A process token is a
// sealed flow once a step has passed, and a session once all have. A verifier and a consent
// challenge are session tickets. The engine decides which step is due; here it is only renamed.
//
// An identity and an account are both the user. They "have an account" if they have a prehashed password.
package challenge

import (
	"net/http"

	"authflow/handlers"
	"authflow/handlers/view"
	"authflow/internal/tenant"
)

const (
	authorizePath   = "/oauth2/auth"
	loginInfoPath   = "/auth/login/info"
	consentInfoPath = "/auth/consent/info"
	callbackPath    = "/auth/callback"
)

// Mount adds the routes.
func Mount(r *handlers.Router) {
	enabled := func(t *tenant.Tenant) bool { return t.Settings.APIs.Challenge.Enabled }

	// These spend things, and so do not answer HEAD.
	browsers := r.Group(handlers.Surface{Enabled: enabled, RenderError: view.AuthorizationError})
	browsers.Handle(authorizePath, authorize, http.MethodGet)
	browsers.Handle("/_"+authorizePath, authorize, http.MethodGet) // Where Misakey mounts its OAuth server.
	browsers.Handle("/auth/login", login, http.MethodGet)
	browsers.Handle("/auth/reset", reset, http.MethodGet)
	browsers.Handle(callbackPath, callback, http.MethodGet)

	api := r.Group(handlers.Surface{Enabled: enabled, CORS: handlers.TrustedOrigins, RenderError: renderError})
	api.GET(loginInfoPath, loginInfo)
	api.PUT("/auth/identities", requireIdentity)
	api.POST("/auth/login/authn-step", performStep)
	api.POST("/authn-steps", initStep)
	api.GET(consentInfoPath, consentInfo)
	api.POST("/auth/consent", acceptConsent)

	api.GET("/csrf", issueCSRFToken)
	api.GET("/auth/userinfo", userInfo)
	api.POST("/auth/logout", logout)

	api.GET("/auth/secret-storage", storageInFlow)
	api.GET("/auth/backup", backupInFlow)
	api.GET("/crypto/secret-storage", ownStorage)
	api.POST("/auth/crypto/migration/v2", migrate)
	api.POST("/auth/account-root-key-shares", createShare)
	for _, path := range []string{"/auth/root-key-shares", "/crypto/root-key-shares"} {
		api.POST(path, createShare)
		api.GET(path+"/:hash", readShare)
	}
}
