package tenant

import (
	"strings"

	"authflow/internal/base/validate"
	"authflow/internal/session"
)

// checkCookieName refuses a prefix under which browsers would silently drop the session cookie.
func (s *Settings) checkCookieName(faults *validate.Faults) {
	name := strings.ToLower(s.Session.CookieName)
	switch hostOnly := strings.HasPrefix(name, "__host-"); {
	case hostOnly && s.HTTP.CookieDomain != "":
		faults.Addf("session.cookie_name", "cannot begin with __Host- while http.cookie_domain is set; use __Secure-")
	case (hostOnly || strings.HasPrefix(name, "__secure-")) && !s.HTTP.PublicOrigin.IsHTTPS():
		faults.Addf("session.cookie_name", "can begin with __Host- or __Secure- only if http.public_origin uses https")
	}
}

// Warn notes what is doubtful about the tenant.
func (d *Definition) Warn(warnings *validate.Warnings) {
	d.Settings.Warn(warnings)
	if MayHide(d.ID) {
		warnings.Addf("id", "hides the top level's own /%s", d.ID)
	}
	// Another tenant's cookie begins with its ID.
	if domain := d.Settings.HTTP.CookieDomain; domain != "" && d.ID == DefaultID && d.Settings.Session.CookieName == session.DefaultCookieName {
		warnings.Addf("session.cookie_name", "is %q, as is the cookie of many apps, such as Flask's, and under %s each would "+
			"overwrite the other; set it to authflow_session, which signs nobody out", session.DefaultCookieName, domain)
	}
}
