package importer

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"authflow/store"
)

// column is one thing that a table can say about a user.
type column struct {
	name string
	// aliases are other names for it, separated by spaces.
	aliases string
	role    role
	// get is set for the columns of our own export, and only their set ever sees an empty cell.
	get func(*store.User) string
	set func(d *draft, cell string)
	// blank, if set, is what an empty cell means.
	blank func(*draft)
	order int
}

type role int

const (
	// loginIDRole marks a line as the header.
	loginIDRole role = iota + 1
	// protectionRole columns restrict who signs in, so none may be missing or passed over.
	protectionRole
)

const (
	recordColumn      = "authflow_record"
	idColumn          = "id"
	otherFactorColumn = "mfa"
)

// columns are applied in this order.
var columns = sync.OnceValue(func() []*column {
	all := slices.Concat(identityColumns(), profileColumns(), accessColumns(), barrierColumns(), authgearColumns(), supabaseOnlyColumns())
	for i, c := range all {
		c.order = i
	}
	return all
})

func identityColumns() []*column {
	return []*column{
		{name: recordColumn, role: protectionRole, set: func(d *draft, cell string) { d.fromAuthflow([]byte(cell)) }},
		loginIDColumn(store.ByEmail, "email_address mail primary_email user_email e-mail-adresse courriel correo"),
		verifiedColumn(store.ByEmail, "verified is_verified is_email_verified verified_email email_confirmed"),
		loginIDColumn(store.ByPhone, "phone_number mobile mobile_number mobile_phone telephone tel cell_phone"),
		verifiedColumn(store.ByPhone, "phone_number_verified phone_confirmed"),
		loginIDColumn(store.ByUsername, "preferred_username login user_login"),
		{name: idColumn, aliases: "user_id uid uuid sub", get: func(u *store.User) string { return u.ID }, set: (*draft).idCell},
		jsonColumn("identities", 0, (*draft).linkAll),
	}
}

func loginIDColumn(kind store.IdentityType, aliases string) *column {
	return &column{
		name: string(kind), aliases: aliases, role: loginIDRole,
		get: func(u *store.User) string {
			if identity := u.FirstIdentity(kind); identity != nil {
				return identity.Value
			}
			return ""
		},
		set: func(d *draft, cell string) { d.replaceLoginID(kind, cell) },
	}
}

func (d *draft) replaceLoginID(kind store.IdentityType, cell string) {
	i := slices.IndexFunc(d.user.Identities, func(identity store.Identity) bool { return identity.Type == kind })
	switch {
	case i < 0 && kind == store.ByUsername:
		d.username(cell)
	case i < 0:
		d.loginID(kind, cell, false)
	case cell == "":
		d.user.Identities = slices.Delete(d.user.Identities, i, i+1)
	default:
		if id, ok := d.parse(kind, cell); ok {
			d.user.Identities[i].Key, d.user.Identities[i].Value = id.Key, id.Value
		}
	}
}

func verifiedColumn(kind store.IdentityType, aliases string) *column {
	c := flagColumn(string(kind)+"_verified", aliases, 0, func(d *draft, verified bool) { d.verify(kind, verified) })
	c.get = func(u *store.User) string {
		identity := u.FirstIdentity(kind)
		return strconv.FormatBool(identity != nil && identity.Verified)
	}
	return c
}

func (d *draft) verify(kind store.IdentityType, verified bool) {
	if identity := d.user.FirstIdentity(kind); identity != nil {
		identity.Verified, identity.MustVerify = verified, identity.MustVerify && !verified
	}
}

func (d *draft) idCell(id string) {
	switch {
	case strings.Contains(id, "|"):
		d.auth0Profile(id, nil, entraIDs{})
	case len(d.user.Identities) > 0:
		// Two tables may both number their users from 1.
		d.identify(d.user.Identities[0].Key, id)
	default:
		d.identify("table", id)
	}
}

func profileColumns() []*column {
	claim := func(name, aliases string) *column {
		pointer := "/" + strings.ReplaceAll(name, ".", "/")
		return &column{
			name: name, aliases: aliases,
			get: func(u *store.User) string { return *u.Profile.Field(pointer) },
			set: func(d *draft, cell string) { *d.user.Profile.Field(pointer) = cell },
		}
	}
	importOnly := func(name, aliases string) *column {
		c := claim(name, aliases)
		c.get = nil
		return c
	}
	return []*column{
		claim("name", "full_name display_name"), claim("given_name", "first_name forename"), claim("family_name", "last_name surname"),
		importOnly("middle_name", ""), importOnly("nickname", ""), importOnly("picture", "photo_url avatar_url"),
		importOnly("profile", ""), importOnly("website", ""), importOnly("gender", ""), {name: "birthdate", aliases: "date_of_birth", set: (*draft).birthdate},
		importOnly("zoneinfo", "time_zone"), importOnly("locale", ""),
		importOnly("address.formatted", ""), importOnly("address.street_address", ""), importOnly("address.locality", ""),
		importOnly("address.region", ""), importOnly("address.postal_code", ""), importOnly("address.country", ""),
		{name: "groups", aliases: "group", get: func(u *store.User) string { return strings.Join(u.Groups, ", ") }, set: (*draft).groupsCell},
		{
			name: "created_at", aliases: "created date_joined created_on date_created creation_date registered_at user_registered",
			get: func(u *store.User) string { return u.CreatedAt.UTC().Format(time.RFC3339) }, set: (*draft).createdAt,
		},
		attributeColumn("user_metadata", ""), attributeColumn("app_metadata", "raw_app_meta_data"),
		jsonColumn("custom_attributes", 0, (*draft).customAttributes),
	}
}

func accessColumns() []*column {
	return []*column{
		{name: "password_hash", aliases: "password hash hashed_password encrypted_password password_digest", set: func(d *draft, cell string) {
			d.user.RemoveAuthenticators(store.PrimaryPassword)
			d.passwordOrMark(cell)
		}},
		{name: "totp_secret", aliases: "otp_secret mfa_secret 2fa_secret", role: protectionRole, set: func(d *draft, cell string) { d.base32TOTP(cell, "") }},
		{name: otherFactorColumn, role: protectionRole, set: func(d *draft, cell string) {
			if on, ok := parseFlag(cell); (on || !ok && cell != "[]") && !d.user.HasSecondFactor() {
				d.loseFactor(factorWithoutSecret)
			}
		}},
	}
}

func flagColumn(name, aliases string, role role, set func(*draft, bool)) *column {
	return &column{name: name, aliases: aliases, role: role, set: func(d *draft, cell string) {
		value, ok := parseFlag(cell)
		if !ok {
			d.failf("%s is neither true nor false", name)
		}
		set(d, value)
	}}
}

func jsonColumn[T any](name string, role role, set func(*draft, T)) *column {
	return &column{name: name, role: role, set: func(d *draft, cell string) {
		var value T
		if json.Unmarshal([]byte(cell), &value) != nil {
			d.failf("%s does not hold the JSON expected", name)
			return
		}
		set(d, value)
	}}
}

// attributeColumn keeps a cell of JSON as a custom attribute.
func attributeColumn(name, aliases string) *column {
	return &column{name: name, aliases: aliases, set: func(d *draft, cell string) { d.custom(name, json.RawMessage(cell)) }}
}

func (d *draft) customAttributes(attributes map[string]json.RawMessage) {
	for name, value := range attributes {
		d.custom(name, value)
	}
}
