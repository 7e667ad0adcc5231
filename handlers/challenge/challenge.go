// Package challenge serves the challenge API.
package challenge

import "authflow/handlers"

// Mount adds the routes.
func Mount(*handlers.Router) {}
