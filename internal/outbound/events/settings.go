package events

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"authflow/internal/base/validate"
	"authflow/internal/outbound/webhook"
)

// Settings hold the top-level sections webhooks and activity.
type Settings struct {
	Webhooks []Webhook `mapstructure:"webhooks"`
	Activity Activity  `mapstructure:"activity"`
}

// Activity is the section activity.
type Activity struct {
	// Retention is how long events are stored. Zero stores none.
	Retention time.Duration `mapstructure:"retention"`
}

// Webhook is an endpoint that is told of events.
type Webhook struct {
	URL    string          `mapstructure:"url"`
	Secret validate.Secret `mapstructure:"secret"`
	// Events are types, or prefixes such as user.*. Empty means all.
	Events []string `mapstructure:"events"`
	// PublicOnly keeps calls off private networks. It is for settings that the operator did not write.
	PublicOnly bool `mapstructure:"-"`
}

// DefaultSettings have no webhooks.
func DefaultSettings() Settings { return Settings{Activity: Activity{Retention: 90 * 24 * time.Hour}} }

// Check notes every fault.
func (s *Settings) Check(faults *validate.Faults) {
	if s.Activity.Retention < 0 {
		faults.Addf("activity.retention", "must be a duration such as 90d, or 0 to store no events")
	}
	for i, hook := range s.Webhooks {
		key := fmt.Sprintf("webhooks[%d]", i)
		webhook.CheckURL(faults, key+".url", hook.URL)
		webhook.CheckSecret(faults, key+".secret", hook.Secret)
		if hook.Secret == "" {
			faults.Addf(key+".secret", "is required; make one with: echo whsec_$(openssl rand -base64 32)")
		}
		for j, pattern := range hook.Events {
			if !slices.ContainsFunc(Types(), func(t Type) bool { return t.Matches(pattern) }) {
				validate.OneOf(faults, fmt.Sprintf("%s.events[%d]", key, j), Type(pattern), Types()...)
			}
		}
	}
}

// Matches reports whether a pattern is the type, or a prefix of it and an asterisk.
func (t Type) Matches(pattern string) bool {
	if prefix, wild := strings.CutSuffix(pattern, "*"); wild {
		return strings.HasPrefix(string(t), prefix)
	}
	return string(t) == pattern
}
