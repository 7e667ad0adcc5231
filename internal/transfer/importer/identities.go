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
	}
}

func (d *draft) parse(kind store.IdentityType, typed string) (loginid.ID, bool) {
	if kind == store.ByPhone {
		typed = d.restorePlus(strings.TrimSpace(typed))
	}
	id, err := d.run.LoginIDs.Parse(loginid.Type(kind), typed)
	switch {
	case err == nil:
	case kind == store.ByPhone && strings.Contains(strings.ToUpper(typed), "E+"):
		d.failf("a spreadsheet has rounded the phone number; format its column as text and enter it again")
	case kind == store.ByPhone:
		d.failf("%w; write it with + and its country code", err)
	default:
		d.failf("%w", err)
	}
	return id, err == nil
}

// restorePlus undoes what a spreadsheet does to +85240000000. A number with punctuation was never
// taken for a quantity, so without its plus it is a national number, and stays an error.
func (d *draft) restorePlus(phone string) string {
	if rest, ok := strings.CutPrefix(phone, "00"); ok {
		return "+" + rest
	}
	digits := strings.TrimSuffix(phone, ".0")
	if strings.Trim(digits, "0123456789") != "" {
		return phone
	}
	if d.run.summary.Format != Supabase {
		d.run.note("phone numbers without a plus were taken to begin with their country code")
	}
	return "+" + digits
}

// username goes after the other login IDs: many products repeat the email address here, or insist
// on a username that nobody signs in with.
func (d *draft) username(typed string) {
	if strings.TrimSpace(typed) == "" {
		return
	}
	if id, err := d.run.LoginIDs.Parse(loginid.Email, typed); err == nil {
		d.loginID(store.ByEmail, id.Value, false)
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

// link adds an account at a provider that the source calls by name.
func (d *draft) link(name, subject, email string) {
	kind := providerType(name)
	alias, configured := d.run.ProviderAliases[kind]
	if !configured {
		d.run.note("some linked accounts are at providers that are not configured; see docs/migrating.md for the aliases they expect")
	}
	// An alias holds no colon.
	d.linkAlias(cmp.Or(alias, strings.ReplaceAll(kind, ":", "-")), kind, subject, email)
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

	UserID      text                   `json:"user_id"`
	ProfileData struct{ Email string } `json:"profileData"`

	ProviderID   text `json:"provider_id"`
	IdentityData struct {
		Sub   text
		Email string
	} `json:"identity_data"`

	LoginID *struct{ Type, Value string } `json:"login_id"`
	OAuth   *struct {
		Alias   string `json:"provider_alias"`
		Type    string `json:"provider_type"`
		Subject string `json:"provider_subject_id"`
	} `json:"oauth"`
	Claims struct{ Email string } `json:"claims"`
}

func (d *draft) linkAll(accounts []linkedAccount) {
	for _, a := range accounts {
		switch {
		case a.LoginID != nil:
			d.loginID(store.IdentityType(a.LoginID.Type), a.LoginID.Value, false)
		case a.OAuth != nil && a.OAuth.Alias != "":
			d.linkAlias(a.OAuth.Alias, a.OAuth.Type, a.OAuth.Subject, a.Claims.Email)
		case a.OAuth != nil:
			d.link(a.OAuth.Type, a.OAuth.Subject, a.Claims.Email)
		case !isOwnConnection(a.Provider):
			subject := cmp.Or(a.ProviderID, a.IdentityData.Sub, a.UserID)
			d.link(a.Provider, string(subject), cmp.Or(a.IdentityData.Email, a.ProfileData.Email))
		}
	}
}

// isOwnConnection matches the names under which products list a password or a code among linked accounts.
func isOwnConnection(provider string) bool {
	return slices.Contains([]string{"", auth0Database, "email", "phone", "sms", "password"}, provider)
}
