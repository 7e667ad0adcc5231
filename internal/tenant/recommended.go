package tenant

import (
	"slices"

	"authflow/internal/session"
	"authflow/internal/text/password"
)

// Recommendation is a safer setting that is not the default, because it could break a program.
type Recommendation struct {
	Name, Title, Why string
	// How says in words what Text and Lists do to those keys.
	How   string
	Text  map[string]string
	Lists map[string][]string
}

// Recommendations returns those that the settings do not follow.
func (s *Settings) Recommendations() (open []Recommendation) {
	if ways := &s.Flow.Authentication; !s.Flow.PasskeysEnabled() {
		open = append(open, Recommendation{
			Name: "passkeys", Title: "Offer passkeys", How: "passkey, in authentication.identities and authentication.primary_authenticators",
			Why: "Passkeys cannot be phished. A custom UI must then handle the step prompt_create_passkey.",
			Lists: map[string][]string{
				"authentication.identities":             append(slices.Clone(ways.Identities), "passkey"),
				"authentication.primary_authenticators": append(slices.Clone(ways.PrimaryAuthenticators), "passkey"),
			},
		})
	}
	if s.Session.CookieName == session.DefaultCookieName {
		open = append(open, setting("cookie", "Give the session cookie a name of its own", "session.cookie_name", "authflow_session",
			"Many apps call their own cookie session too. The change signs nobody out."))
	}
	if s.Flow.Authenticator.Password.Policy.BlockCommon != password.Always {
		open = append(open, setting("common", "Refuse common passwords everywhere", "authenticator.password.policy.block_common", string(password.Always),
			"The APIs and commands then refuse the most common passwords too."))
	}
	return open
}

func setting(name, title, key, value, why string) Recommendation {
	return Recommendation{Name: name, Title: title, Why: why, How: key + ": " + value, Text: map[string]string{key: value}}
}
