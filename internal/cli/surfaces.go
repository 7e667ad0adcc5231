package cli

import (
	"authflow/handlers"
	"authflow/handlers/admin"
	"authflow/handlers/challenge"
	"authflow/handlers/factors"
	"authflow/handlers/flowapi"
	"authflow/handlers/oidc"
	"authflow/handlers/openapi"
	"authflow/handlers/pages"
	"authflow/handlers/token"
)

// surfaces lists all that the server speaks. Where two have the same route, the earlier one answers
// if it is enabled.
func surfaces() []func(*handlers.Router) {
	return []func(*handlers.Router){
		flowapi.Mount, oidc.Mount, admin.Mount, challenge.Mount, token.Mount, factors.Mount, openapi.Mount, pages.Mount,
	}
}
