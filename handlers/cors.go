package handlers

import "net/http"

// CORS says which other origins' pages may read a route's answers.
type CORS int

// The rules.
const (
	// SameOrigin sends no CORS headers.
	SameOrigin CORS = iota
	// TrustedOrigins admits those that the tenant trusts, with credentials.
	TrustedOrigins
	// AnyOrigin admits everyone without credentials, and trusted origins with them.
	AnyOrigin
)

const preflightMaxAge = "900"

func isPreflight(r *http.Request) bool {
	return r.Method == http.MethodOptions && r.Header.Get("Access-Control-Request-Method") != ""
}

// allow sets the headers for a route of that method. An origin that is not admitted gets none.
func (rule CORS) allow(c *Context, method string) {
	if rule == SameOrigin {
		return
	}
	request, header := c.Request(), c.Response().Header()
	header.Add("Vary", "Origin")
	switch origin := request.Header.Get("Origin"); {
	case origin != "" && c.Tenant.Trusts(origin):
		header.Set("Access-Control-Allow-Origin", origin)
		header.Set("Access-Control-Allow-Credentials", "true")
	case rule == AnyOrigin:
		header.Set("Access-Control-Allow-Origin", "*")
	default:
		return
	}
	if !isPreflight(request) {
		header.Set("Access-Control-Expose-Headers", "Retry-After, WWW-Authenticate, DPoP-Nonce")
		return
	}
	header.Set("Access-Control-Allow-Methods", method)
	header.Set("Access-Control-Max-Age", preflightMaxAge)
	if asked := request.Header.Get("Access-Control-Request-Headers"); asked != "" {
		header.Set("Access-Control-Allow-Headers", asked)
	}
}
