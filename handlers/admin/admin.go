// Package admin serves the admin API.
package admin

import "authflow/handlers"

// Mount adds the routes.
func Mount(*handlers.Router) {}
