// Package pages serves the hosted pages.
package pages

import "authflow/handlers"

// Mount adds the routes.
func Mount(*handlers.Router) {}
