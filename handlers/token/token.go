// Package token serves the token API.
package token

import "authflow/handlers"

// Mount adds the routes.
func Mount(*handlers.Router) {}
