package hooks

import (
	"fmt"
	"slices"
	"strings"

	"authflow/internal/base/validate"
	"authflow/internal/outbound/webhook"
)

// maxSeconds keeps a request that waits for hooks within what proxies allow.
const maxSeconds = 60

// Event names a moment at which the operator's server is asked.
type Event string

// The events.
const (
	PreCreate        Event = "user.pre_create"
	PreUpdate        Event = "user.profile.pre_update"
	AccessToken      Event = "oidc.jwt.pre_create"
	IDToken          Event = "oidc.id_token.pre_create"
	PreInitialize    Event = "authentication.pre_initialize"
	PostIdentified   Event = "authentication.post_identified"
	PreAuthenticated Event = "authentication.pre_authenticated"
)

// Events lists them all.
func Events() []Event {
	return []Event{PreCreate, PreUpdate, AccessToken, IDToken, PreInitialize, PostIdentified, PreAuthenticated}
}

// IsAboutToken reports whether the event is asked as a token is made.
func (e Event) IsAboutToken() bool { return e == AccessToken || e == IDToken }

// Settings is the section hook.
type Settings struct {
	Secret   validate.Secret `mapstructure:"secret"`
	Handlers []Handler       `mapstructure:"blocking_handlers"`
	// Timeout bounds each call, and TotalTimeout all calls for one event. Both are in seconds.
	Timeout      int `mapstructure:"sync_hook_timeout_seconds"`
	TotalTimeout int `mapstructure:"sync_hook_total_timeout_seconds"`
	// PublicOnly is for a section that somebody other than the operator has changed. It inherits no secret.
	PublicOnly bool `mapstructure:"-"`
}

// Handler is one address that is asked about one event.
type Handler struct {
	Event Event  `mapstructure:"event"`
	URL   string `mapstructure:"url"`
	// PublicOnly is for an address that somebody other than the operator chose.
	PublicOnly bool `mapstructure:"-"`
}

// DefaultSettings returns the settings in force when nothing is configured.
func DefaultSettings() Settings { return Settings{Timeout: 5, TotalTimeout: 10} }

// Check notes what is wrong with the settings.
func (s *Settings) Check(faults *validate.Faults) {
	for i, handler := range s.Handlers {
		key := fmt.Sprintf("hook.blocking_handlers[%d].", i)
		validate.OneOf(faults, key+"event", handler.Event, Events()...)
		if strings.HasPrefix(handler.URL, "authgeardeno:") {
			faults.Addf(key+"url", "scripts are not offered; serve the hook over HTTP")
		} else {
			webhook.CheckURL(faults, key+"url", handler.URL)
		}
	}
	if s.Timeout < 1 || s.Timeout > maxSeconds {
		faults.Addf("hook.sync_hook_timeout_seconds", "must be from 1 to %d", maxSeconds)
	}
	if s.TotalTimeout < 1 || s.TotalTimeout > maxSeconds {
		faults.Addf("hook.sync_hook_total_timeout_seconds", "must be from 1 to %d", maxSeconds)
	}
}

// Warn notes what is doubtful about the settings.
func (s *Settings) Warn(warnings *validate.Warnings) {
	if len(s.Handlers) > 0 && s.Secret == "" {
		warnings.Addf("hook.secret", "is not set, so calls are not signed and a handler cannot tell them from a stranger's")
	}
}

// Wants reports whether any of the events has a handler.
func (s *Settings) Wants(events ...Event) bool {
	return slices.ContainsFunc(s.Handlers, func(h Handler) bool { return slices.Contains(events, h.Event) })
}
