package session

import (
	"time"

	"authflow/internal/setting"
)

const day = 24 * time.Hour

// Settings are the sections session and oauth.
type Settings struct {
	Session Lifetimes `mapstructure:"session"`
}

// Lifetimes bound a session.
type Lifetimes struct {
	Lifetime    time.Duration `mapstructure:"lifetime"`
	IdleTimeout time.Duration `mapstructure:"idle_timeout"`
}

// DefaultSettings returns the settings in force when nothing is configured.
func DefaultSettings() Settings {
	return Settings{Session: Lifetimes{Lifetime: 364 * day, IdleTimeout: 30 * day}}
}

// Check notes what is wrong with the settings.
func (s *Settings) Check(faults *setting.Faults) {
	if s.Session.Lifetime <= 0 || s.Session.Lifetime > 364*day {
		faults.Addf("session.lifetime", "must be more than 0 and at most 364 days")
	}
	if s.Session.IdleTimeout <= 0 {
		faults.Addf("session.idle_timeout", "must be more than 0")
	}
}
