package tenant

import (
	"net/url"
	"strings"
	"unicode"
)

// ReturnAddress returns the address if a browser may be sent there after signing in, and else "".
// That is a path or URL of the tenant's own origin, or a URL on a host that gets the session cookie.
func (t *Tenant) ReturnAddress(address string) string {
	// Browsers read a backslash as a slash and drop tabs, so they would see another host than we do.
	beforeQuery, _, _ := strings.Cut(address, "?")
	if strings.Contains(beforeQuery, `\`) || strings.ContainsFunc(address, unicode.IsControl) {
		return ""
	}
	if strings.HasPrefix(address, "/") && !strings.HasPrefix(address, "//") {
		return t.Origin + address
	}
	u, err := url.Parse(address)
	if err != nil || u.User != nil || (u.Scheme != "https" && u.Scheme != t.Settings.HTTP.PublicOrigin.Scheme()) {
		return ""
	}
	if !t.Settings.HTTP.sharesCookieWith(u.Hostname()) {
		return ""
	}
	return address
}

// sharesCookieWith ignores the port, as cookies do.
func (h *HTTP) sharesCookieWith(hostname string) bool {
	return strings.EqualFold(hostname, h.PublicOrigin.Hostname()) || (h.CookieDomain != "" && h.inCookieDomain(hostname))
}

func (h *HTTP) inCookieDomain(hostname string) bool {
	return strings.HasSuffix(strings.ToLower("."+hostname), strings.ToLower("."+strings.TrimPrefix(h.CookieDomain, ".")))
}
