package importer

import (
	"encoding/json"
	"slices"

	"authflow/internal/text/loginid"
	"authflow/store"
)

// authgearUser is a record of Authgear's import file, or a line of its export.
type authgearUser struct {
	store.Profile
	Sub           string            `json:"sub"`
	Email         string            `json:"email"`
	EmailVerified flag              `json:"email_verified"`
	Phone         text              `json:"phone_number"`
	PhoneVerified flag              `json:"phone_number_verified"`
	Username      string            `json:"preferred_username"`
	Identities    []linkedAccount   `json:"identities"`
	Roles         json.RawMessage   `json:"roles"`
	Groups        []string          `json:"groups"`
	Disabled      flag              `json:"disabled"`
	ValidFrom     string            `json:"account_valid_from"`
	ValidUntil    string            `json:"account_valid_until"`
	PausedFrom    string            `json:"temporarily_disabled_from"`
	PausedUntil   string            `json:"temporarily_disabled_until"`
	IsDisabled    flag              `json:"is_disabled"`
	Deactivated   flag              `json:"is_deactivated"`
	DeleteAt      string            `json:"delete_at"`
	AnonymizeAt   string            `json:"anonymize_at"`
	Anonymized    flag              `json:"is_anonymized"`
	Anonymous     flag              `json:"is_anonymous"`
	CreatedAt     text              `json:"created_at"`
	Password      *authgearPassword `json:"password"`
	PasskeyCount  int               `json:"passkey_count"`
	MFA           struct {
		Email    string            `json:"email"`
		Emails   []string          `json:"emails"`
		Phone    string            `json:"phone_number"`
		Phones   []string          `json:"phone_numbers"`
		Password *authgearPassword `json:"password"`
		TOTP     *authgearTOTP     `json:"totp"`
		TOTPs    []authgearTOTP    `json:"totps"`
	} `json:"mfa"`
}

type authgearPassword struct {
	Hash        string `json:"password_hash"`
	ExpireAfter string `json:"expire_after"`
}

type authgearTOTP struct {
	Secret string `json:"secret"`
}

func (d *draft) fromAuthgear(data []byte) {
	var a authgearUser
	if !d.decode(data, &a) {
		return
	}
	d.user.Profile = a.Profile
	d.identify("authgear", a.Sub)
	d.loginID(store.ByEmail, a.Email, bool(a.EmailVerified))
	d.loginID(store.ByPhone, string(a.Phone), bool(a.PhoneVerified))
	d.username(a.Username)
	d.linkAll(a.Identities)
	d.custom("roles", a.Roles)
	d.groups(a.Groups...)
	d.createdAt(string(a.CreatedAt))
	d.notAUser = bool(a.Anonymized || a.Anonymous)
	d.disableIf(bool(a.Disabled || a.IsDisabled || a.Deactivated) || !isNoDate(a.DeleteAt) || !isNoDate(a.AnonymizeAt))
	d.pause = period{a.PausedFrom, a.PausedUntil}
	d.validFrom(a.ValidFrom)
	d.validUntil(a.ValidUntil)
	d.authgearPassword(store.PrimaryPassword, a.Password)
	d.authgearPassword(store.SecondaryPassword, a.MFA.Password)
	d.codeFactor(store.ByEmail, a.MFA.Email)
	d.codeFactor(store.ByPhone, a.MFA.Phone)
	d.listTargets(store.ByEmail, a.MFA.Emails)
	d.listTargets(store.ByPhone, a.MFA.Phones)
	if a.MFA.TOTP != nil {
		a.MFA.TOTPs = append(a.MFA.TOTPs, *a.MFA.TOTP)
	}
	d.authgearTOTPs(a.MFA.TOTPs)
	d.passkeyCount(a.PasskeyCount)
	if a.Sub != "" && a.Password == nil {
		d.run.note("Authgear's export holds no password hashes, so its users set a password through account recovery")
	}
}

// authgearColumns are the columns of its CSV export that an ordinary table lacks.
func authgearColumns() []*column {
	return []*column{
		jsonColumn("mfa.emails", protectionRole, func(d *draft, targets []string) { d.listTargets(store.ByEmail, targets) }),
		jsonColumn("mfa.phone_numbers", protectionRole, func(d *draft, targets []string) { d.listTargets(store.ByPhone, targets) }),
		jsonColumn("mfa.totps", protectionRole, (*draft).authgearTOTPs),
		jsonColumn("passkey_count", 0, (*draft).passkeyCount),
	}
}

func (d *draft) authgearPassword(method store.Method, p *authgearPassword) {
	switch {
	case p == nil:
	case p.Hash == "":
		d.failf("a password has no password_hash")
	default:
		d.password(method, p.Hash, p.ExpireAfter != "" && !d.isFuture("expire_after", p.ExpireAfter))
	}
}

func (d *draft) authgearTOTPs(totps []authgearTOTP) {
	for _, totp := range totps {
		d.base32TOTP(totp.Secret, "")
	}
}

// listTargets takes what Authgear's export lists under mfa, which includes where first-factor codes go.
func (d *draft) listTargets(kind store.IdentityType, targets []string) {
	for _, target := range targets {
		if target == "" {
			continue
		}
		id, ok := d.parse(kind, target)
		switch {
		case !ok:
		case d.user.Identity(kind, id.Key) == nil:
			d.codeFactor(kind, id.Value)
		default:
			d.ownTargets = append(d.ownTargets, id)
		}
	}
}

// judgeOwnTargets decides whether a login ID that gets codes is a second factor. It is one only where
// it cannot be the first and the user has no other, since then a password alone might be too little.
func (d *draft) judgeOwnTargets() {
	hasAnother := d.user.HasSecondFactor() || len(d.lostFactors) > 0
	for _, id := range d.ownTargets {
		first, second := store.PrimaryEmailCode, store.SecondaryEmailCode
		if id.Type == loginid.Phone {
			first, second = store.PrimarySMSCode, store.SecondarySMSCode
		}
		switch {
		case hasAnother || slices.Contains(d.run.FirstFactors, first) && !slices.Contains(d.run.SecondFactors, second):
			d.run.note("Authgear lists first-factor codes under mfa too, so a user's own login ID there was not made a second factor")
		case slices.Contains(d.run.FirstFactors, first):
			d.warn("the login ID under mfa was taken for a first factor; if it was the second, the user has none until they enrol again")
		case d.user.Authenticator(second) == nil:
			d.codeFactor(store.IdentityType(id.Type), id.Value)
		}
	}
}

func (d *draft) passkeyCount(count int) {
	if count > 0 {
		d.warn(passkeysLost)
	}
}
