package importer

import (
	"cmp"
	"encoding/json"

	"authflow/store"
)

const supabaseFactorsColumn = "factors"

// supabaseColumns give away a dump of auth.users, in CSV or JSON.
func supabaseColumns() []string {
	return []string{"email_confirmed_at", "raw_user_meta_data", "raw_app_meta_data", "is_sso_user"}
}

// supabaseOnlyColumns are those that an ordinary table lacks.
func supabaseOnlyColumns() []*column {
	return []*column{
		confirmation(emailConfirmedColumn, func(d *draft) { d.verify(store.ByEmail, true) }),
		// Devise's column. Supabase's of that name may be the phone's.
		confirmation(confirmedColumn, func(d *draft) {
			if d.run.summary.Format != Supabase {
				d.verify(store.ByEmail, true)
			}
		}),
		momentColumn("email_verified_at", "", 0, func(d *draft) { d.verify(store.ByEmail, true) }),
		momentColumn("phone_confirmed_at", "phone_verified_at", 0, func(d *draft) { d.verify(store.ByPhone, true) }),
		{name: "raw_user_meta_data", set: (*draft).supabaseMetadata},
		flagColumn("is_anonymous", "", 0, func(d *draft, anonymous bool) { d.notAUser = d.notAUser || anonymous }),
		jsonColumn(supabaseFactorsColumn, protectionRole, (*draft).supabaseFactors),
	}
}

// confirmation is a column without a date in which its product refuses the login.
func confirmation(name string, confirm func(*draft)) *column {
	c := momentColumn(name, "", 0, confirm)
	set, unconfirmed := c.set, func(d *draft) {
		d.needsProof = d.needsProof || d.user.FirstIdentity(store.ByEmail) != nil && !hasVerified(&d.user)
	}
	c.blank, c.set = unconfirmed, func(d *draft, cell string) {
		set(d, cell)
		unconfirmed(d)
	}
	return c
}

func (d *draft) supabaseMetadata(cell string) {
	d.custom("user_metadata", json.RawMessage(cell))
	var usual struct {
		Name      string `json:"name"`
		FullName  string `json:"full_name"`
		AvatarURL string `json:"avatar_url"`
	}
	// Apps put what they like here, so another shape is no fault.
	_ = json.Unmarshal([]byte(cell), &usual)
	profile := &d.user.Profile
	profile.Name, profile.Picture = cmp.Or(profile.Name, usual.FullName, usual.Name), cmp.Or(profile.Picture, usual.AvatarURL)
}

// supabaseFactor is a row of auth.mfa_factors.
type supabaseFactor struct {
	Type   string `json:"factor_type"`
	Status string `json:"status"`
	Name   string `json:"friendly_name"`
	Secret text   `json:"secret"`
	Phone  string `json:"phone"`
}

func (d *draft) supabaseFactors(factors []supabaseFactor) {
	for _, f := range factors {
		f.Type, f.Status = plainName(f.Type), plainName(f.Status)
		switch {
		case f.Status == "unverified":
		case f.Type == "phone" && f.Phone != "":
			d.codeFactor(store.ByPhone, f.Phone)
		case f.Type != "totp":
			d.loseFactor(factorOfOtherKind)
		// With column encryption on, the secret is a JSON object.
		case f.Secret == "" || f.Secret[0] == '{':
			d.loseFactor(factorWithoutSecret)
		default:
			d.base32TOTP(string(f.Secret), f.Name)
		}
	}
}
