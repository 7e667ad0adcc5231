package tenant

import (
	"net/url"
	"slices"

	"authflow/internal/base/validate"
	"authflow/internal/text/loginid"
)

// ChallengeAPI is the section apis.challenge. The URLs are pages of the operator's own front end.
type ChallengeAPI struct {
	Enabled    bool   `mapstructure:"enabled"`
	LoginURL   string `mapstructure:"login_url"`
	ConsentURL string `mapstructure:"consent_url"`
	// HomeURL is where /auth/callback leads, and /auth/reset if it has no request to restart.
	HomeURL string `mapstructure:"home_url"`
}

func (s *Settings) checkChallengeAPI(faults *validate.Faults) {
	api := &s.APIs.Challenge
	check := func(key, text string) {
		if u, err := url.Parse(text); text != "" && (err != nil || u.Host == "" || (u.Scheme != "https" && u.Scheme != "http")) {
			faults.Addf("apis.challenge."+key, "%q is not an absolute http or https URL", text)
		}
	}
	check("login_url", api.LoginURL)
	check("consent_url", api.ConsentURL)
	check("home_url", api.HomeURL)
	switch {
	case !api.Enabled:
	case !slices.Contains(s.Flow.LoginIDTypes(), loginid.Email):
		faults.Addf("apis.challenge.enabled", "needs email addresses as login IDs; see identity.login_id.keys and authentication.identities")
	}
}

// uiOrigins are those of the sign-in pages that the operator serves, which may call us and use passkeys.
func (s *Settings) uiOrigins() []string {
	origins, api := s.OAuth.CustomUIOrigins(), &s.APIs.Challenge
	for _, page := range []string{api.LoginURL, api.ConsentURL, api.HomeURL} {
		if u, err := url.Parse(page); api.Enabled && page != "" && err == nil {
			origins = append(origins, u.Scheme+"://"+CanonicalHost(u.Scheme, u.Host))
		}
	}
	return origins
}
