package factors

import (
	"slices"
	"strconv"

	"authflow/handlers/internal/signin"
	"authflow/internal/outbound/notify"
	"authflow/internal/session"
	"authflow/store"
)

// kind is a factor as this API names it. Its code comes back as authType.
type kind struct {
	code, id, family string
	factor           signin.Factor
	channel          notify.Channel
}

const passwordCode = "AT_EMPPWD"

var (
	passkeyKind = kind{"AT_FIDO", "factor.fido", "FIDO", signin.Passkey, ""}

	kinds = []kind{
		{passwordCode, "factor.user_password", "LOGIN", signin.Password, ""},
		passkeyKind,
		{"AT_EMPOTP", "factor.otp_token", "OTP", signin.TOTP, ""},
		{"AT_OOBEML", "factor.email_code", "OTP", signin.Code, notify.Email},
		{"AT_OOBSMS", "factor.sms_code", "OTP", signin.Code, notify.SMS},
		{"AT_OOBWA", "factor.whatsapp_code", "OTP", signin.Code, notify.WhatsApp},
		{"AT_LINK", "factor.email_link", "PUSH", signin.Link, notify.Email},
		{"AT_RECOVERY", "factor.recovery_code", "OTP", signin.RecoveryCode, ""},
	}
)

// kindsOf returns the names of an option: one for each channel that can carry it.
func kindsOf(o signin.Option) []kind {
	return slices.DeleteFunc(slices.Clone(kinds), func(k kind) bool {
		return k.factor != o.Factor || (k.channel != "" && !slices.Contains(o.Channels, k.channel))
	})
}

// factor is an entry of firstFactors or secondFactors.
type factor struct {
	ID       string `json:"factorId"`
	Code     string `json:"code"`
	Type     string `json:"type"`
	ACR      string `json:"acr"`
	Retry    int    `json:"retry"`
	Criteria string `json:"accessCriteriaId"`
	StepUp   string `json:"stepUp,omitempty"`

	Actions     []string     `json:"actions,omitempty"`
	Constraints *constraints `json:"constraints,omitempty"`

	RelyingParty       string   `json:"rpId,omitempty"`
	UserVerification   string   `json:"userVerification,omitempty"`
	EnrollmentRequired *bool    `json:"enrollmentRequired,omitempty"`
	EnrollActions      []string `json:"enrollActions,omitempty"`

	Upon   []string `json:"upon,omitempty"`
	Index  *int     `json:"index,omitempty"`
	SentTo string   `json:"sentTo,omitempty"`
}

// entry describes a method that would come on top of those proved.
func (l *login) entry(k kind, method store.Method, proved []store.Method) factor {
	f := factor{
		ID: k.id, Code: k.code, Type: k.family, Criteria: commonCriteria,
		ACR: strconv.Itoa(session.Level(append(slices.Clip(proved), method))), Retry: l.Tenant.Flows.Tries(method),
	}
	if k == passkeyKind {
		terms := &l.Tenant.Flows.PasskeyTerms().PublicKey
		f.RelyingParty, f.UserVerification, f.EnrollmentRequired = terms.RP.ID, terms.Selection.UserVerification, new(false)
	}
	return f
}

// secondFactors lists what a login takes next.
func (l *login) secondFactors(p *signin.Progress) (factors []factor) {
	var upon []string
	for _, first := range l.Tenant.Flows.FirstFactors() {
		for _, k := range kindsOf(signin.OptionOf(first)) {
			if slices.Contains(p.Proved, first.Method) && !slices.Contains(upon, k.id) {
				upon = append(upon, k.id)
			}
		}
	}
	for _, option := range p.Options {
		for _, k := range kindsOf(option) {
			f := l.entry(k, option.Method, p.Proved)
			f.Upon, f.Index, f.SentTo = upon, &option.Index, option.SentTo
			factors = append(factors, f)
		}
	}
	return factors
}
