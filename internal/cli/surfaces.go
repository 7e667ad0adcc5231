package cli

import (
	"slices"

	"authflow/handlers"
	"authflow/handlers/admin"
	"authflow/handlers/challenge"
	"authflow/handlers/console"
	"authflow/handlers/factors"
	"authflow/handlers/flowapi"
	"authflow/handlers/oidc"
	"authflow/handlers/openapi"
	"authflow/handlers/pages"
	"authflow/handlers/token"
	"authflow/internal/tenant"
)

// reservedIDs leaves out the console, whose path a tenant of the file may have. The tenant wins, with a warning.
func reservedIDs() []string {
	return slices.DeleteFunc(handlers.Roots(surfaces()...), tenant.MayHide)
}

// surfaces lists all that the server speaks. Where two have the same route, the earlier one answers
// if it is enabled.
func surfaces() []func(*handlers.Router) {
	return []func(*handlers.Router){
		flowapi.Mount, oidc.Mount, admin.Mount, challenge.Mount, token.Mount, factors.Mount, openapi.Mount, console.Mount, pages.Mount,
	}
}
