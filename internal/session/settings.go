package session

import (
	"regexp"
	"slices"
	"time"

	"authflow/internal/base/validate"
)

const (
	maxLifetime = 364 * 24 * time.Hour
	maxCacheFor = time.Hour
)

// DefaultCookieName is also read under any other setting, so that renaming the cookie ends no session.
const DefaultCookieName = "session"

var (
	// A dot would let one tenant's cookie pass for another's, whose name begins with its ID and a dot.
	cookieName   = regexp.MustCompile(`^[\w-]{1,64}$`)
	otherCookies = []string{
		"same_site_strict", "mfa_device_token", "browser", "recovery", "feedback",
		"accesstoken", "tokentype", "authnaccesstoken", "authntokentype", "_csrf", "app_session",
	}
)

// Settings is the section session.
type Settings struct {
	Lifetime time.Duration `mapstructure:"lifetime"`
	// IdleTimeout ends a cookie or a refresh token that has gone unused.
	IdleTimeout time.Duration `mapstructure:"idle_timeout"`
	CookieName  string        `mapstructure:"cookie_name"`
	// CacheFor is how long forward-auth may answer from memory. Zero is never.
	CacheFor time.Duration `mapstructure:"cache_for"`
}

// DefaultSettings returns the settings in force when nothing is configured.
func DefaultSettings() Settings {
	return Settings{Lifetime: maxLifetime, IdleTimeout: 30 * 24 * time.Hour, CookieName: DefaultCookieName}
}

// Check notes what is wrong with the settings.
func (s *Settings) Check(faults *validate.Faults) {
	if s.Lifetime <= 0 || s.Lifetime > maxLifetime {
		faults.Addf("session.lifetime", "must be more than 0 and at most 364 days")
	}
	if s.IdleTimeout <= 0 {
		faults.Addf("session.idle_timeout", "must be more than 0")
	}
	if s.CacheFor < 0 || s.CacheFor > maxCacheFor {
		faults.Addf("session.cache_for", "must be from 0s, which is off, to 1h; a node that is cut off admits signed-out users for that long")
	}
	if !cookieName.MatchString(s.CookieName) {
		faults.Addf("session.cookie_name", "%q must be 1 to 64 ASCII letters, digits, _ and -, such as authflow_session", s.CookieName)
	}
	if slices.Contains(otherCookies, s.CookieName) {
		faults.Addf("session.cookie_name", "%q is another cookie of this server; choose a name such as authflow_session", s.CookieName)
	}
}
