package tenant

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"slices"
	"strings"

	"authflow/crypto"
	"authflow/internal/account"
	"authflow/internal/base/secrethash"
	"authflow/internal/base/validate"
	"authflow/internal/outbound/events"
	"authflow/internal/transfer/importer"
)

// Admin is the section admin. The admin API is off until there is a key.
type Admin struct {
	APIKeys []validate.Secret `mapstructure:"api_keys"`
	// OperatorKeys belong to the top level, and reach every tenant.
	OperatorKeys []validate.Secret `mapstructure:"operator_keys"`
	// Keys are those of both kinds that are known only by their hash.
	Keys []HashedKey `mapstructure:"keys"`
	// operated is set for a tenant under a top level that has an operator's key.
	operated bool
}

// HashedKey is an admin key that was shown once.
type HashedKey struct {
	Name     string          `mapstructure:"name"`
	Hash     secrethash.Hash `mapstructure:"hash"`
	Operator bool            `mapstructure:"operator"`
}

// CheckAdminKey notes a key that is too short to be safe.
func CheckAdminKey(faults *validate.Faults, at, key string) {
	const minLength = 16
	if len(strings.TrimSpace(key)) < minLength {
		faults.Addf(at, "must have at least %d characters; try: openssl rand -hex 32", minLength)
	}
}

func (a *Admin) check(faults *validate.Faults) {
	for i, key := range a.APIKeys {
		CheckAdminKey(faults, fmt.Sprintf("admin.api_keys[%d]", i), string(key))
	}
	for i, key := range a.OperatorKeys {
		CheckAdminKey(faults, fmt.Sprintf("admin.operator_keys[%d]", i), string(key))
	}
	for i, key := range a.Keys {
		if strings.TrimSpace(key.Name) == "" {
			faults.Addf(fmt.Sprintf("admin.keys[%d].name", i), "is required")
		}
		if key.Hash == "" {
			faults.Addf(fmt.Sprintf("admin.keys[%d].hash", i), "is required")
		}
	}
}

// Enabled reports whether any key opens the tenant's admin API.
func (a *Admin) Enabled() bool {
	return a.operated || len(a.APIKeys) > 0 || len(a.OperatorKeys) > 0 || len(a.Keys) > 0
}

// HasOperator reports whether there is an operator's key.
func (a *Admin) HasOperator() bool {
	return len(a.OperatorKeys) > 0 || slices.ContainsFunc(a.Keys, func(key HashedKey) bool { return key.Operator })
}

// Accepts reports whether a key is one of the tenant's own.
func (a *Admin) Accepts(key string) bool { return a.holds(a.APIKeys, false, key) }

// AcceptsOperator reports whether a key is an operator's.
func (a *Admin) AcceptsOperator(key string) bool { return a.holds(a.OperatorKeys, true, key) }

func (a *Admin) holds(plain []validate.Secret, operator bool, key string) bool {
	// Digests are compared, so that the time taken does not tell a key's length.
	digest := func(text string) string {
		sum := sha256.Sum256([]byte(strings.TrimSpace(text)))
		return string(sum[:])
	}
	return slices.ContainsFunc(plain, func(own validate.Secret) bool { return crypto.Equal(digest(string(own)), digest(key)) }) ||
		slices.ContainsFunc(a.Keys, func(own HashedKey) bool { return own.Operator == operator && own.Hash.Matches(strings.TrimSpace(key)) })
}

// Import adds the users of a file, and records that it did, even if it stopped halfway.
func (t *Tenant) Import(ctx context.Context, file io.Reader, options importer.Options, by account.Operator) (importer.Summary, error) {
	summary, err := importer.Import(ctx, file, t.ImportTarget(), options)
	if written := summary.Imported + summary.Completed; written > 0 && !options.DryRun {
		t.Events.Emit(by.Sign(events.Event{Type: events.UsersImported, Method: fmt.Sprintf("%d of %d rows", written, summary.Rows)}, ""))
	}
	return summary, err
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
		Outdated: t.Sessions.Outdated,
		Store:    t.Store, Keys: t.Keys, ScratchDir: t.dataDir, Now: t.Now,
		LoginIDs: &identity.LoginID, ProviderAliases: aliases, EntraAliases: entra,
		FirstFactors: t.Settings.Flow.PrimaryMethods(), SecondFactors: t.Settings.Flow.SecondFactors(),
	}
}
