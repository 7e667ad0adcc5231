package importer

import (
	"encoding/json"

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
	d.disableIf(bool(a.Disabled))
	d.validFrom(a.ValidFrom)
	d.validUntil(a.ValidUntil)
	d.authgearPassword(store.PrimaryPassword, a.Password)
	d.authgearPassword(store.SecondaryPassword, a.MFA.Password)
	d.codeFactors(store.ByEmail, append(a.MFA.Emails, a.MFA.Email))
	d.codeFactors(store.ByPhone, append(a.MFA.Phones, a.MFA.Phone))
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
		jsonColumn("mfa.emails", protectionRole, func(d *draft, targets []string) { d.codeFactors(store.ByEmail, targets) }),
		jsonColumn("mfa.phone_numbers", protectionRole, func(d *draft, targets []string) { d.codeFactors(store.ByPhone, targets) }),
		jsonColumn("mfa.totps", protectionRole, (*draft).authgearTOTPs),
		jsonColumn("passkey_count", 0, (*draft).passkeyCount),
		{name: "account_valid_from", role: protectionRole, set: (*draft).validFrom},
		{name: "account_valid_until", role: protectionRole, set: (*draft).validUntil},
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

func (d *draft) codeFactors(kind store.IdentityType, targets []string) {
	for _, target := range targets {
		d.codeFactor(kind, target)
	}
}

func (d *draft) passkeyCount(count int) {
	if count > 0 {
		d.warn(passkeysLost)
	}
}

func (d *draft) validFrom(date string) {
	if d.isFuture("account_valid_from", date) {
		d.disableIf(true)
		d.warn("the account is not valid yet, so the user is disabled until you enable them")
	}
}

func (d *draft) validUntil(date string) {
	if d.isFuture("account_valid_until", date) {
		d.warn("account_valid_until is not enforced; disable the user on that date")
	} else {
		d.disableIf(date != "")
	}
}
