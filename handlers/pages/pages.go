// Package pages serves the hosted pages.
package pages

import (
	"authflow/handlers"
	"authflow/handlers/view"
)

// Mount adds the routes.
func Mount(r *handlers.Router) { view.Mount(r) }
