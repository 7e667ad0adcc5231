package bots

import (
	"authflow/internal/base/validate"
	"authflow/internal/outbound/guarded"
)

// Type names a provider.
type Type string

// The providers.
const (
	Turnstile Type = "cloudflare"
	ReCAPTCHA Type = "recaptchav2"
	ALTCHA    Type = "altcha"
)

// The modes.
const (
	Always = "always"
	Never  = "never"
)

// Settings is the section bot_protection.
type Settings struct {
	Enabled  bool     `mapstructure:"enabled"`
	Provider Provider `mapstructure:"provider"`
	// Requirements say which steps of the generated flows are guarded.
	Requirements struct {
		SignupOrLogin Requirement `mapstructure:"signup_or_login"`
		Recovery      Requirement `mapstructure:"account_recovery"`
		Password      Requirement `mapstructure:"password"`
		EmailCode     Requirement `mapstructure:"oob_otp_email"`
		SMSCode       Requirement `mapstructure:"oob_otp_sms"`
	} `mapstructure:"requirements"`
}

// Provider is who tells people from programs.
type Provider struct {
	Type      Type            `mapstructure:"type"`
	SiteKey   string          `mapstructure:"site_key"`
	SecretKey validate.Secret `mapstructure:"secret_key"`
	// VerifyURL replaces the provider's own address.
	VerifyURL string `mapstructure:"verify_url"`
	// PublicOnly is for an address that somebody other than the operator chose.
	PublicOnly bool `mapstructure:"-"`
}

// Requirement says whether a step is guarded. The zero value is Never.
type Requirement struct {
	Mode string `mapstructure:"mode" json:"mode"`
}

// Check notes a mode that is none.
func (r Requirement) Check(faults *validate.Faults, key string) {
	if r.Mode != "" {
		validate.OneOf(faults, key+".mode", r.Mode, Always, Never)
	}
}

// Check notes what is wrong with the settings.
func (s *Settings) Check(faults *validate.Faults) {
	const key = "bot_protection."
	r := &s.Requirements
	r.SignupOrLogin.Check(faults, key+"requirements.signup_or_login")
	r.Recovery.Check(faults, key+"requirements.account_recovery")
	r.Password.Check(faults, key+"requirements.password")
	r.EmailCode.Check(faults, key+"requirements.oob_otp_email")
	r.SMSCode.Check(faults, key+"requirements.oob_otp_sms")

	p := &s.Provider
	if (!s.Enabled && p.Type == "") || !validate.OneOf(faults, key+"provider.type", p.Type, ALTCHA, Turnstile, ReCAPTCHA) || p.Type == ALTCHA {
		return
	}
	if s.Enabled && p.SiteKey == "" {
		faults.Addf(key+"provider.site_key", "is required for %s", p.Type)
	}
	if s.Enabled && p.SecretKey == "" {
		faults.Addf(key+"provider.secret_key", "is required for %s", p.Type)
	}
	if p.VerifyURL != "" && !guarded.IsSecureURL(p.VerifyURL) {
		faults.Addf(key+"provider.verify_url", "must be an https address, since it is sent the secret key")
	}
}
