package importer

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"authflow/store"
)

// Auth0 gives out profiles and password hashes in two files. Each row leaves a record on its user,
// by which the other file's row knows that it may complete that user, and only once.
const (
	profileHalf  = "import.auth0.profile"
	passwordHalf = "import.auth0.password"

	// auth0Database is the provider of the accounts that have a password.
	auth0Database = "auth0"
)

// auth0User is a profile, a line of the hash file, or a user in Auth0's own import format.
type auth0User struct {
	UserID        string          `json:"user_id"`
	Email         string          `json:"email"`
	EmailVerified flag            `json:"email_verified"`
	Phone         text            `json:"phone_number"`
	PhoneVerified flag            `json:"phone_verified"`
	Username      string          `json:"username"`
	Name          string          `json:"name"`
	GivenName     string          `json:"given_name"`
	FamilyName    string          `json:"family_name"`
	Nickname      string          `json:"nickname"`
	Picture       string          `json:"picture"`
	CreatedAt     text            `json:"created_at"`
	Blocked       flag            `json:"blocked"`
	Identities    []linkedAccount `json:"identities"`
	UserMetadata  json.RawMessage `json:"user_metadata"`
	AppMetadata   json.RawMessage `json:"app_metadata"`
	Multifactor   []string        `json:"multifactor"`
	Factors       []auth0Factor   `json:"mfa_factors"`
	EntraObject   string          `json:"oid"`
	EntraTenant   string          `json:"tenantid"`

	ObjectID struct {
		Hex string `json:"$oid"`
	} `json:"_id"`
	AltID      string                                 `json:"alt_id"`
	Hash       string                                 `json:"passwordHash"`
	ImportHash string                                 `json:"password_hash"`
	CustomHash *struct{ Hash struct{ Value string } } `json:"custom_password_hash"`
}

type auth0Factor struct {
	TOTP         struct{ Secret string }
	Phone, Email struct{ Value string }
}

func (d *draft) fromAuth0(data []byte) {
	var a auth0User
	if !d.decode(data, &a) {
		return
	}
	d.user.Profile = store.Profile{Name: a.Name, GivenName: a.GivenName, FamilyName: a.FamilyName, Nickname: a.Nickname, Picture: a.Picture}
	d.custom("user_metadata", a.UserMetadata)
	d.custom("app_metadata", a.AppMetadata)
	d.createdAt(string(a.CreatedAt))
	d.disableIf(bool(a.Blocked))
	d.loginID(store.ByEmail, a.Email, bool(a.EmailVerified))
	d.loginID(store.ByPhone, string(a.Phone), bool(a.PhoneVerified))
	d.username(a.Username)
	if id := cmp.Or(a.AltID, a.ObjectID.Hex); id != "" {
		d.identify("auth0", auth0Database+"|"+strings.TrimPrefix(id, auth0Database+"|"))
		d.half = passwordHalf
		d.run.note("Auth0's hash file does not say who is blocked or has a second factor; the profiles do, so import both")
	} else {
		d.auth0Profile(a.UserID, a.Identities, entraIDs{Object: a.EntraObject, Tenant: a.EntraTenant})
	}
	if a.CustomHash != nil {
		a.ImportHash = d.storedHash(a.CustomHash.Hash.Value)
	}
	d.password(store.PrimaryPassword, cmp.Or(a.Hash, a.ImportHash), false)
	d.auth0Factors(a.Factors)
	if len(a.Multifactor) > 0 && len(a.Factors) == 0 {
		d.loseFactor(factorWithoutSecret)
	}
}

// auth0Profile takes an ID such as auth0|5f7c8e or google-oauth2|1084, after the login IDs.
func (d *draft) auth0Profile(userID string, accounts []linkedAccount, entra entraIDs) {
	provider, subject, ok := strings.Cut(userID, "|")
	if !ok {
		provider, subject = auth0Database, userID
	}
	if subject != "" {
		d.identify("auth0", provider+"|"+subject)
	}
	if provider == auth0Database || slices.ContainsFunc(accounts, func(a linkedAccount) bool { return a.Provider == auth0Database }) {
		d.half = profileHalf
	}
	if !isOwnConnection(provider) {
		email, _ := d.user.Email()
		found := d.link(outsideAccount{provider: provider, subject: subject, email: email, entra: entra})
		// Auth0 lets such a user share an address with one who has a password, to whom it is left.
		if found && d.half == "" {
			d.user.Identities = slices.DeleteFunc(d.user.Identities, func(i store.Identity) bool { return i.Type == store.ByEmail })
		}
	}
	d.linkAll(slices.DeleteFunc(accounts, func(a linkedAccount) bool { return a.Provider == provider && string(a.UserID) == subject }))
}

func (d *draft) auth0Factors(factors []auth0Factor) {
	for _, f := range factors {
		switch {
		case f.TOTP.Secret != "":
			d.base32TOTP(f.TOTP.Secret, "")
		case f.Phone.Value != "":
			d.codeFactor(store.ByPhone, f.Phone.Value)
		case f.Email.Value != "":
			d.codeFactor(store.ByEmail, f.Email.Value)
		default:
			d.loseFactor(factorOfOtherKind)
		}
	}
}

func otherHalf(half string) string {
	if half == profileHalf {
		return passwordHalf
	}
	return profileHalf
}

// complete adds to a user what the other file left out. Whatever the user has by now stays.
func complete(u, half *store.User) {
	if half.Disabled && !u.Disabled || half.HasSecondFactor() {
		u.Version++
	}
	if half.Disabled && !u.Disabled {
		u.Disabled, u.DisabledReason = true, half.DisabledReason
	}
	if half.CreatedAt.Before(u.CreatedAt) {
		u.CreatedAt = half.CreatedAt
	}
	for _, identity := range half.Identities {
		if u.Identity(identity.Type, identity.Key) == nil && (identity.Type == store.ByProvider || u.FirstIdentity(identity.Type) == nil) {
			u.Identities = append(u.Identities, identity)
		}
	}
	for _, a := range half.Authenticators {
		if a.Method != store.PrimaryPassword || u.Authenticator(a.Method) == nil {
			u.Authenticators = append(u.Authenticators, a)
		}
	}
	completeProfile(&u.Profile, &half.Profile)
}

func completeProfile(p, half *store.Profile) {
	p.Name, p.Nickname, p.Picture = cmp.Or(p.Name, half.Name), cmp.Or(p.Nickname, half.Nickname), cmp.Or(p.Picture, half.Picture)
	p.GivenName, p.FamilyName = cmp.Or(p.GivenName, half.GivenName), cmp.Or(p.FamilyName, half.FamilyName)
	custom := map[string]json.RawMessage{}
	maps.Copy(custom, half.Custom)
	maps.Copy(custom, p.Custom)
	p.Custom = custom
}
