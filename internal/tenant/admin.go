package tenant

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"authflow/crypto"
	"authflow/internal/base/validate"
	"authflow/internal/transfer/importer"
)

const minAPIKeyLength = 16

// Admin is the section admin. The admin API is off until there is a key.
type Admin struct {
	APIKeys []validate.Secret `mapstructure:"api_keys"`
}

func (a *Admin) check(faults *validate.Faults) {
	for i, key := range a.APIKeys {
		if len(strings.TrimSpace(string(key))) < minAPIKeyLength {
			faults.Addf(fmt.Sprintf("admin.api_keys[%d]", i), "must have at least %d characters; try: openssl rand -hex 32", minAPIKeyLength)
		}
	}
}

// Accepts reports whether a key is one of the tenant's.
func (a *Admin) Accepts(key string) bool {
	// Digests are compared, so that the time taken does not tell a key's length.
	digest := func(text string) string {
		sum := sha256.Sum256([]byte(strings.TrimSpace(text)))
		return string(sum[:])
	}
	return slices.ContainsFunc(a.APIKeys, func(own validate.Secret) bool { return crypto.Equal(digest(string(own)), digest(key)) })
}

// ImportTarget returns the tenant as an import sees it. Of several providers of a type, the first gets the linked accounts.
func (t *Tenant) ImportTarget() importer.Target {
	identity := &t.Settings.Flow.Identity
	aliases, entra := map[string]string{}, map[string]bool{}
	for _, provider := range slices.Backward(identity.OAuth.Providers) {
		aliases[provider.Type] = provider.EffectiveAlias()
		if provider.Type == "azureadv2" {
			// Microsoft's two names for many tenants, which may also stand in an address.
			where := strings.Split(strings.ToLower(provider.Tenant+"/"+provider.Discovery+"/"+provider.Issuer), "/")
			entra[provider.EffectiveAlias()] = slices.Contains(where, "common") || slices.Contains(where, "organizations")
		}
	}
	return importer.Target{
		Store: t.Store, Keys: t.Keys, ScratchDir: t.dataDir, Now: t.Now,
		LoginIDs: &identity.LoginID, ProviderAliases: aliases, EntraAliases: entra,
		FirstFactors: t.Settings.Flow.PrimaryMethods(), SecondFactors: t.Settings.Flow.SecondFactors(),
	}
}
