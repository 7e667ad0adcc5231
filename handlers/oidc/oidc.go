// Package oidc serves OpenID Connect and OAuth 2.0.
package oidc

import "authflow/handlers"

// Mount adds the routes.
func Mount(*handlers.Router) {}
