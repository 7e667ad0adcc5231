package session

import (
	"time"

	"authflow/internal/base/validate"
)

const maxLifetime = 364 * 24 * time.Hour

// Settings is the section session.
type Settings struct {
	Lifetime time.Duration `mapstructure:"lifetime"`
	// IdleTimeout ends a cookie or a refresh token that has gone unused.
	IdleTimeout time.Duration `mapstructure:"idle_timeout"`
}

// DefaultSettings returns the settings in force when nothing is configured.
func DefaultSettings() Settings {
	return Settings{Lifetime: maxLifetime, IdleTimeout: 30 * 24 * time.Hour}
}

// Check notes what is wrong with the settings.
func (s *Settings) Check(faults *validate.Faults) {
	if s.Lifetime <= 0 || s.Lifetime > maxLifetime {
		faults.Addf("session.lifetime", "must be more than 0 and at most 364 days")
	}
	if s.IdleTimeout <= 0 {
		faults.Addf("session.idle_timeout", "must be more than 0")
	}
}
