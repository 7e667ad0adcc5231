package loginid

import (
	"fmt"
	"slices"
	"strings"

	"authflow/internal/base/validate"
)

const (
	maxEmailLength   = 320
	defaultMaxLength = 40
)

// Settings is the section identity.login_id.
type Settings struct {
	Keys  []Key        `mapstructure:"keys"`
	Types TypeSettings `mapstructure:"types"`
	// Phone is a copy of ui.phone_input, which is where Authgear keeps the rules of that type.
	Phone PhoneSettings `mapstructure:"-"`
}

// Key enables one type of login ID.
type Key struct {
	Type Type `mapstructure:"type"`
	// Key is Authgear's name for the entry. It is accepted and has no effect.
	Key string `mapstructure:"key"`
	// MaxLength is in bytes. Zero means 320 for an email address and 40 otherwise.
	MaxLength int `mapstructure:"max_length"`
}

// TypeSettings holds the rules of each type.
type TypeSettings struct {
	Email    EmailSettings    `mapstructure:"email"`
	Username UsernameSettings `mapstructure:"username"`
}

// EmailSettings says which addresses are the same, and which may sign up.
type EmailSettings struct {
	CaseSensitive bool `mapstructure:"case_sensitive"`
	BlockPlusSign bool `mapstructure:"block_plus_sign"`
	IgnoreDotSign bool `mapstructure:"ignore_dot_sign"`
	// DomainAllowlist, unless empty, admits exactly these domains.
	DomainAllowlist []string `mapstructure:"domain_allowlist"`
	// DomainBlocklist refuses these domains and their subdomains.
	DomainBlocklist []string `mapstructure:"domain_blocklist"`
}

// UsernameSettings says which usernames are the same, and which may sign up.
type UsernameSettings struct {
	CaseSensitive          bool     `mapstructure:"case_sensitive"`
	ASCIIOnly              bool     `mapstructure:"ascii_only"`
	BlockReservedUsernames bool     `mapstructure:"block_reserved_usernames"`
	ExcludedKeywords       []string `mapstructure:"excluded_keywords"`
}

// DefaultSettings enables email addresses alone.
func DefaultSettings() Settings {
	return Settings{
		Keys:  []Key{{Type: Email}},
		Types: TypeSettings{Username: UsernameSettings{ASCIIOnly: true, BlockReservedUsernames: true}},
	}
}

// Enabled returns the types in use, in the configured order.
func (s *Settings) Enabled() []Type {
	types := make([]Type, len(s.Keys))
	for i, key := range s.Keys {
		types[i] = key.Type
	}
	return types
}

func (s *Settings) maxLength(t Type) int {
	for _, key := range s.Keys {
		if key.Type == t && key.MaxLength > 0 {
			return key.MaxLength
		}
	}
	if t == Email {
		return maxEmailLength
	}
	return defaultMaxLength
}

// Check notes every fault in the settings.
func (s *Settings) Check(faults *validate.Faults) {
	for i, key := range s.Keys {
		path := fmt.Sprintf("identity.login_id.keys[%d]", i)
		if validate.OneOf(faults, path+".type", key.Type, Email, Phone, Username) && slices.Index(s.Enabled(), key.Type) < i {
			faults.Addf(path+".type", "%s is listed twice", key.Type)
		}
		if key.MaxLength < 0 || key.MaxLength > maxEmailLength {
			faults.Addf(path+".max_length", "must be between 1 and %d", maxEmailLength)
		}
	}
	checkDomains(faults, "identity.login_id.types.email.domain_allowlist", s.Types.Email.DomainAllowlist)
	checkDomains(faults, "identity.login_id.types.email.domain_blocklist", s.Types.Email.DomainBlocklist)
	for i, keyword := range s.Types.Username.ExcludedKeywords {
		if strings.TrimSpace(keyword) == "" {
			faults.Addf(fmt.Sprintf("identity.login_id.types.username.excluded_keywords[%d]", i), "is empty, and would exclude every username")
		}
	}
}

func checkDomains(faults *validate.Faults, path string, domains []string) {
	for i, domain := range domains {
		if _, ok := listedDomain(domain); !ok {
			faults.Addf(fmt.Sprintf("%s[%d]", path, i), "%q is not a domain name such as example.com", domain)
		}
	}
}
