package importer

import (
	"cmp"
	"slices"
	"strings"

	"authflow/internal/text/loginid"
	"authflow/store"
)

func (d *draft) addIdentity(identity store.Identity) {
	if d.user.Identity(identity.Type, identity.Key) == nil {
		d.user.Identities = append(d.user.Identities, identity)
	}
}

// loginID adds an email address, phone number or username, unless it is blank.
func (d *draft) loginID(kind store.IdentityType, typed string, verified bool) {
	if strings.TrimSpace(typed) == "" {
		return
	}
	if id, ok := d.parse(kind, typed); ok {
		d.addIdentity(store.Identity{Type: kind, Key: id.Key, Value: id.Value, Verified: verified})
		if id.Literal != "" {
			d.literals = append(d.literals, store.Identity{Type: kind, Key: id.Literal})
		}
	}
}

func (d *draft) parse(kind store.IdentityType, typed string) (loginid.ID, bool) {
	if kind != store.ByPhone {
		id, err := d.run.LoginIDs.Parse(loginid.Type(kind), typed)
		if err != nil {
			d.failf("%w", err)
		}
		return id, err == nil
	}
	id, err := d.parsePhone(typed)
	switch {
	case err == nil && d.run.region != "" && !strings.Contains(typed, "+") && !exists(id.Value):
		d.warn(Warning("the phone number was read as dialled in " + d.run.region +
			", where it is in no known range; if it is from elsewhere, write it with + and its country code"))
	case err == nil:
	case strings.Contains(strings.ToUpper(typed), "E+"):
		d.failf("a spreadsheet has rounded the phone number; format its column as text and enter it again")
	default:
		d.failf("%w; write it with + and its country code, or name its country with --region", err)
	}
	return id, err == nil
}

// username goes after the other login IDs: many products repeat the email address here, or insist
// on a username that nobody signs in with.
func (d *draft) username(typed string) {
	if strings.TrimSpace(typed) == "" {
		return
	}
	if _, err := d.run.LoginIDs.Parse(loginid.Email, typed); err == nil {
		d.loginID(store.ByEmail, typed, false)
		return
	}
	_, err := d.run.LoginIDs.Parse(loginid.Username, typed)
	if err != nil && len(d.user.Identities) > 0 && !slices.Contains(d.run.LoginIDs.Enabled(), loginid.Username) {
		d.warn(Warning(err.Error() + ", and was left out"))
		return
	}
	d.loginID(store.ByUsername, typed, false)
}

// providerType translates other products' names for a provider.
func providerType(name string) string {
	switch name = strings.TrimSuffix(name, ".com"); name {
	case "google-oauth2":
		return "google"
	case "linkedin_oidc", "linkedin-openid-connect":
		return "linkedin"
	default:
		return name
	}
}

// outsideAccount is an account at a provider that the source calls by name.
type outsideAccount struct {
	provider, subject, email string
	// alias is set where the source has aliases as we do.
	alias string
	entra entraIDs
}

// link reports whether a configured provider will find the account.
func (d *draft) link(a outsideAccount) (found bool) {
	kind := providerType(a.provider)
	if slices.Contains([]string{entraType, "microsoft", "azure", "waad", "windowslive"}, kind) {
		// Supabase and Auth0's enterprise connections keep the sub, the others the oid.
		if kind != "azure" && kind != "waad" {
			a.entra = a.entra.or(entraIDs{Object: a.subject})
		}
		alias := cmp.Or(a.alias, d.run.ProviderAliases[entraType])
		if d.linkMicrosoft(alias, a) {
			return true
		}
		d.linkAlias(cmp.Or(a.alias, kind), kind, a.subject, a.email)
		return false
	}
	alias, configured := d.run.ProviderAliases[kind]
	if !configured && a.alias == "" {
		d.run.note("some linked accounts are at providers that are not configured; see docs/guides/migrating.md for the aliases they expect")
	}
	// An alias holds no colon.
	d.linkAlias(cmp.Or(a.alias, alias, strings.ReplaceAll(kind, ":", "-")), kind, a.subject, a.email)
	return configured
}

func (d *draft) linkAlias(alias, kind, subject, email string) {
	if alias == "" || subject == "" || strings.Contains(alias, ":") {
		d.failf("a linked account lacks its provider or its ID")
		return
	}
	identity := store.Identity{Type: store.ByProvider, Key: store.ProviderKey(alias, subject), Provider: alias, ProviderType: kind}
	if id, err := d.run.LoginIDs.Parse(loginid.Email, email); err == nil {
		identity.Value, identity.EmailKey = id.Value, id.Key
	}
	d.addIdentity(identity)
}

// linkedAccount is an entry of "identities" as Auth0, Supabase or Authgear writes it.
type linkedAccount struct {
	Provider string `json:"provider"`

	UserID      text `json:"user_id"`
	ProfileData struct {
		entraIDs
		Email string
	} `json:"profileData"`

	ProviderID   text `json:"provider_id"`
	IdentityData struct {
		entraIDs
		Sub    text
		Email  string
		Custom entraIDs `json:"custom_claims"`
	} `json:"identity_data"`

	LoginID *struct{ Type, Value string } `json:"login_id"`
	OAuth   *struct {
		Alias   string   `json:"provider_alias"`
		Type    string   `json:"provider_type"`
		Subject string   `json:"provider_subject_id"`
		Profile entraIDs `json:"user_profile"`
	} `json:"oauth"`
	Claims struct{ Email string } `json:"claims"`
}

func (d *draft) linkAll(accounts []linkedAccount) {
	for _, a := range accounts {
		switch {
		case a.LoginID != nil:
			d.loginID(store.IdentityType(a.LoginID.Type), a.LoginID.Value, false)
		case a.OAuth != nil:
			d.link(outsideAccount{provider: a.OAuth.Type, alias: a.OAuth.Alias, subject: a.OAuth.Subject, email: a.Claims.Email, entra: a.OAuth.Profile})
		case !isOwnConnection(a.Provider):
			d.link(outsideAccount{
				provider: a.Provider, subject: string(cmp.Or(a.ProviderID, a.IdentityData.Sub, a.UserID)),
				email: cmp.Or(a.IdentityData.Email, a.ProfileData.Email),
				entra: a.IdentityData.Custom.or(a.IdentityData.entraIDs).or(a.ProfileData.entraIDs),
			})
		}
	}
}

// isOwnConnection matches the names under which products list a password or a code among linked accounts.
func isOwnConnection(provider string) bool {
	return slices.Contains([]string{"", auth0Database, "email", "phone", "sms", "password"}, provider)
}
