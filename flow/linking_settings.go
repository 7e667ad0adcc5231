package flow

import (
	"fmt"
	"slices"

	"authflow/internal/base/validate"
	"authflow/internal/outbound/social"
	"authflow/internal/text/loginid"
)

// The actions of account linking.
const (
	linkRefused = "error"
	linkByLogin = "login_and_link"
)

// LinkingSettings is the section account_linking: what a signup does when another user has the like of its identity.
type LinkingSettings struct {
	OAuth []struct {
		LinkingRule `mapstructure:",squash"`
		Alias       string       `mapstructure:"alias"`
		Claim       ClaimPointer `mapstructure:"oauth_claim"`
	} `mapstructure:"oauth"`
	LoginID []struct {
		LinkingRule `mapstructure:",squash"`
		Key         loginid.Type `mapstructure:"key"`
	} `mapstructure:"login_id"`
}

// LinkingRule says where among other users' identities a value is sought, and what follows a find.
type LinkingRule struct {
	Name    string       `mapstructure:"name"`
	Profile ClaimPointer `mapstructure:"user_profile"`
	Action  string       `mapstructure:"action"`
}

// ClaimPointer names an address or a username.
type ClaimPointer struct {
	Pointer string `mapstructure:"pointer"`
}

var claimKinds = map[string]loginid.Type{"/email": loginid.Email, "/phone_number": loginid.Phone, "/preferred_username": loginid.Username}

// LinkingOverrides change rules, by name, for one branch of a signup.
type LinkingOverrides struct {
	OAuth   []LinkingOverride `mapstructure:"oauth" json:"oauth,omitempty"`
	LoginID []LinkingOverride `mapstructure:"login_id" json:"login_id,omitempty"`
}

// LinkingOverride changes one rule. Its empty fields change nothing.
type LinkingOverride struct {
	Name      string `mapstructure:"name" json:"name"`
	Action    string `mapstructure:"action" json:"action,omitempty"`
	LoginFlow string `mapstructure:"login_flow" json:"login_flow,omitempty"`
}

// overrideOf returns what a branch changes in a rule.
func (b *Branch) overrideOf(rule string) LinkingOverride {
	if b.Linking == nil {
		return LinkingOverride{}
	}
	overrides := b.Linking.LoginID
	if b.Identification == WithProvider {
		overrides = b.Linking.OAuth
	}
	if i := slices.IndexFunc(overrides, func(o LinkingOverride) bool { return o.Name == rule }); i >= 0 {
		return overrides[i]
	}
	return LinkingOverride{}
}

// search is a rule with the value that it looks for.
type search struct {
	LinkingRule
	value string
}

func (l *LinkingSettings) searchesForLoginID(id loginid.ID) (searches []search) {
	for _, rule := range l.LoginID {
		if rule.Key == id.Type {
			searches = append(searches, search{rule.LinkingRule, id.Value})
		}
	}
	return searches
}

func (l *LinkingSettings) searchesForAccount(alias string, account social.Account) (searches []search) {
	claims := map[loginid.Type]string{loginid.Email: account.Email, loginid.Phone: account.Phone, loginid.Username: account.Username}
	for _, rule := range l.OAuth {
		if rule.Alias == alias {
			searches = append(searches, search{rule.LinkingRule, claims[claimKinds[rule.Claim.Pointer]]})
		}
	}
	return searches
}

func (s *Settings) checkLinking(faults *validate.Faults) {
	checkPointer := func(key string, p ClaimPointer) {
		validate.OneOf(faults, key+".pointer", p.Pointer, "/email", "/phone_number", "/preferred_username")
	}
	check := func(at string, rule LinkingRule) {
		checkPointer(at+".user_profile", rule.Profile)
		validate.OneOf(faults, at+".action", rule.Action, linkRefused, linkByLogin)
	}
	for i, rule := range s.Linking.OAuth {
		at := fmt.Sprintf("account_linking.oauth[%d]", i)
		check(at, rule.LinkingRule)
		checkPointer(at+".oauth_claim", rule.Claim)
		if !slices.ContainsFunc(s.Identity.OAuth.Providers, func(p social.ProviderSettings) bool { return p.EffectiveAlias() == rule.Alias }) {
			faults.Addf(at+".alias", "identity.oauth.providers has none with the alias %q", rule.Alias)
		}
	}
	for i, rule := range s.Linking.LoginID {
		at := fmt.Sprintf("account_linking.login_id[%d]", i)
		check(at, rule.LinkingRule)
		validate.OneOf(faults, at+".key", rule.Key, loginid.Email, loginid.Phone, loginid.Username)
	}
}

func (c checker) linkingOverrides(at string, branch *Branch) {
	if branch.Linking == nil {
		return
	}
	if c.flowType != Signup || branch.Identification == "" {
		c.faults.Addf(at, "applies only to a branch of a signup's identify")
	}
	var byProvider, byLoginID []string
	for _, rule := range c.settings.Linking.OAuth {
		byProvider = append(byProvider, rule.Name)
	}
	for _, rule := range c.settings.Linking.LoginID {
		byLoginID = append(byLoginID, rule.Name)
	}
	c.overrides(at, "oauth", branch.Linking.OAuth, byProvider)
	c.overrides(at, "login_id", branch.Linking.LoginID, byLoginID)
}

func (c checker) overrides(parent, list string, overrides []LinkingOverride, rules []string) {
	for i, override := range overrides {
		at := fmt.Sprintf("%s.%s[%d]", parent, list, i)
		if override.Name == "" || !slices.Contains(rules, override.Name) {
			c.faults.Addf(at+".name", "account_linking.%s has no entry named %q", list, override.Name)
		}
		if override.Action != "" {
			validate.OneOf(c.faults, at+".action", override.Action, linkRefused, linkByLogin)
		}
		if _, found := c.settings.stepsOf(Login, override.LoginFlow); override.LoginFlow != "" && !found {
			c.faults.Addf(at+".login_flow", "there is no login flow named %q", override.LoginFlow)
		}
	}
}
