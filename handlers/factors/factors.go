// Package factors serves the factors API.
package factors

import "authflow/handlers"

// Mount adds the routes.
func Mount(*handlers.Router) {}
