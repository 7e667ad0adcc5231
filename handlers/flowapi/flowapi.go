// Package flowapi serves the Authentication Flow API.
package flowapi

import "authflow/handlers"

// Mount adds the routes.
func Mount(*handlers.Router) {}
