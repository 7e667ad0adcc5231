package tenant

import (
	"net/url"

	"authflow/internal/setting"
)

// ChallengeAPI is the section apis.challenge.
type ChallengeAPI struct {
	Enabled    bool   `mapstructure:"enabled"`
	LoginURL   string `mapstructure:"login_url"`
	ConsentURL string `mapstructure:"consent_url"`
}

func (s *Settings) checkChallengeAPI(faults *setting.Faults) {
	check := func(key, text string) {
		if u, err := url.Parse(text); text != "" && (err != nil || u.Host == "") {
			faults.Addf(key, "%q is not an absolute URL", text)
		}
	}
	check("apis.challenge.login_url", s.APIs.Challenge.LoginURL)
	check("apis.challenge.consent_url", s.APIs.Challenge.ConsentURL)
}
