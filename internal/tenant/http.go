package tenant

import (
	"net/netip"

	"authflow/internal/base/validate"
)

// HTTP holds the keys of the section http that a tenant may set for itself.
type HTTP struct {
	PublicOrigin   Origin   `mapstructure:"public_origin"`
	AllowedOrigins []Origin `mapstructure:"allowed_origins"`
	// CookieDomain shares the session cookie with sibling hosts.
	CookieDomain string `mapstructure:"cookie_domain"`
}

func (h *HTTP) check(faults *validate.Faults) {
	origin := h.PublicOrigin
	if !origin.IsHTTPS() && (origin.Scheme() != "http" || !origin.IsLoopback()) {
		faults.Addf("http.public_origin", "%s must use https; plain http is only for localhost", origin)
	}
	if h.CookieDomain == "" {
		return
	}
	if _, err := netip.ParseAddr(origin.Hostname()); err == nil || !h.inCookieDomain(origin.Hostname()) {
		faults.Addf("http.cookie_domain", "%q must be a domain name that holds the public origin's host, %s",
			h.CookieDomain, origin.Hostname())
	}
}
