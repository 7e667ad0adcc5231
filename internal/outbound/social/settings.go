package social

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"time"

	"authflow/internal/base/validate"
	"authflow/internal/outbound/guarded"
)

const defaultTimeout = 10 * time.Second

// Settings is the section identity.oauth.
type Settings struct {
	Providers []ProviderSettings `mapstructure:"providers"`
}

// ProviderSettings describes one provider. A zero field means its default.
type ProviderSettings struct {
	Type     string `mapstructure:"type"`
	Alias    string `mapstructure:"alias"`
	Name     string `mapstructure:"name"`
	ClientID string `mapstructure:"client_id"`
	// ClientSecret is, for Apple, the private key in PEM form.
	ClientSecret validate.Secret `mapstructure:"client_secret"`
	// AuthMethod, when empty, is found by trying.
	AuthMethod string   `mapstructure:"token_endpoint_auth_method"`
	Scopes     []string `mapstructure:"scopes"`
	// Timeout bounds a whole operation, however many requests it takes.
	Timeout     time.Duration `mapstructure:"timeout"`
	LinkByLogin bool          `mapstructure:"link_by_login"`
	Claims      ClaimSettings `mapstructure:"claims"`
	// PublicOnly keeps calls off private networks. It is for settings that the operator did not write.
	PublicOnly bool `mapstructure:"-"`

	// Microsoft.
	Tenant string `mapstructure:"tenant"`
	Policy string `mapstructure:"policy"`

	// Apple.
	KeyID  string `mapstructure:"key_id"`
	TeamID string `mapstructure:"team_id"`

	// WeChat. AccountID is only a label, accepted so that Authgear's settings carry over.
	AppType          string `mapstructure:"app_type"`
	AccountID        string `mapstructure:"account_id"`
	IsSandboxAccount bool   `mapstructure:"is_sandbox_account"`

	Endpoints `mapstructure:",squash"`
}

// ClaimSettings says what is asked of the provider's claims.
type ClaimSettings struct {
	Email EmailSettings `mapstructure:"email"`
}

// EmailSettings says what is asked of the provider's email address.
type EmailSettings struct {
	// Required defaults to true, unless the provider never gives an address.
	Required *bool `mapstructure:"required"`
	// AssumeVerified defaults to true, and applies only to providers that have no verified flag.
	AssumeVerified *bool `mapstructure:"assume_verified"`
}

// EffectiveAlias is the alias, which defaults to the type.
func (s *ProviderSettings) EffectiveAlias() string { return cmp.Or(s.Alias, s.Type) }

// Check notes every fault in the settings.
func (s *Settings) Check(faults *validate.Faults) {
	seen := map[string]bool{}
	for i := range s.Providers {
		p := &s.Providers[i]
		c := checker{faults, fmt.Sprintf("identity.oauth.providers[%d].", i)}
		p.check(c)
		alias := p.EffectiveAlias()
		if seen[alias] {
			c.fault("alias", "%q is taken by an earlier provider; give each its own alias", alias)
		}
		seen[alias] = true
	}
}

func (s *ProviderSettings) check(c checker) {
	c.plainName("alias", s.Alias)
	c.require("client_id", s.ClientID)
	if s.AuthMethod != "" {
		validate.OneOf(c.faults, c.prefix+"token_endpoint_auth_method", s.AuthMethod, methodBasic, methodPost)
	}
	if s.Timeout < 0 {
		c.fault("timeout", "must not be negative")
	}
	for _, e := range s.named() {
		if e.url != "" && !guarded.IsSecureURL(e.url) {
			c.fault(e.key, "must be an https URL (http only on loopback) with no user name or fragment")
		}
	}
	if !validate.OneOf(c.faults, c.prefix+"type", s.Type, Types()...) {
		return
	}
	if k, _ := kindOf(s.Type); k.check != nil {
		k.check(s, c)
	}
}

// secret is the client secret without the line end that a file gives it.
func (s *ProviderSettings) secret() string { return strings.TrimSpace(string(s.ClientSecret)) }

// checker notes faults under one provider's key.
type checker struct {
	faults *validate.Faults
	prefix string
}

func (c checker) fault(key, format string, args ...any) { c.faults.Addf(c.prefix+key, format, args...) }

func (c checker) require(key, value string) {
	if strings.TrimSpace(value) == "" {
		c.fault(key, "is required")
	}
}

var plainName = regexp.MustCompile(`^\w[\w.-]*$`)

// plainName checks a value that becomes part of a URL or of an identity's key.
func (c checker) plainName(key, value string) {
	if value != "" && !plainName.MatchString(value) {
		c.fault(key, "%q may hold only letters, digits and underscores, and after the first also dots and hyphens", value)
	}
}

func valueOr(value *bool, fallback bool) bool {
	if value == nil {
		return fallback
	}
	return *value
}
