package signin

import (
	"slices"
	"strings"

	"authflow/flow"
	"authflow/internal/outbound/notify"
	"authflow/store"
)

// Factor is a kind of credential, whether it serves as a first factor or a second.
type Factor string

// The factors.
const (
	Password     Factor = "password"
	Passkey      Factor = "passkey"
	TOTP         Factor = "totp"
	Code         Factor = "otp"
	Link         Factor = "link"
	RecoveryCode Factor = "recovery_code"
)

// Known reports whether f is one of the factors.
func (f Factor) Known() bool {
	return slices.Contains([]Factor{Password, Passkey, TOTP, Code, Link, RecoveryCode}, f)
}

func factorOf(method store.Method, form flow.Form) Factor {
	switch {
	case form == flow.FormCode:
		return Code
	case form == flow.FormLink:
		return Link
	case method == store.PrimaryPassword, method == store.SecondaryPassword:
		return Password
	case method == store.PrimaryPasskey:
		return Passkey
	case method == store.SecondaryTOTP:
		return TOTP
	case method == store.RecoveryCode:
		return RecoveryCode
	}
	return ""
}

// Due is what a flow waits for.
type Due int

// What can be due.
const (
	// DueNothing means that the flow has finished.
	DueNothing Due = iota
	// DueProof is one of the options, and DueEnrolment the setting up of one.
	DueProof
	DueEnrolment
	// DueAnswer is the answer to what has been issued: Sent or TOTP.
	DueAnswer
	DueNewPassword
	// DueElsewhere is a step that only the pages and the flow API can show, such as a profile form.
	DueElsewhere
)

// Progress is where a flow stands.
type Progress struct {
	Due Due
	// State continues the flow, and stays usable until the flow finishes or expires.
	State   string
	Options []Option
	// LoginID is whom the flow is for, and Proved what they have shown so far.
	LoginID string
	Proved  []store.Method

	Sent *flow.CodeData
	TOTP *flow.TOTPData
	// RecoveryCodes are new, and are never shown again. They work once the flow has finished.
	RecoveryCodes []string
	Outcome       *flow.Outcome
}

// Option is one factor that a flow would take now.
type Option struct {
	Factor Factor
	Method store.Method
	Index  int
	// Channels and SentTo, which is masked, are set for a code or link.
	Channels []notify.Channel
	SentTo   string

	request *flow.RequestOptions
	named   bool
}

// OptionOf returns a first factor as an option.
func OptionOf(first flow.FirstFactor) Option {
	return Option{Factor: factorOf(first.Method, first.Form), Method: first.Method, Channels: first.Channels}
}

func progressOf(result *flow.Result) *Progress {
	p := &Progress{Due: DueElsewhere, State: result.Token, LoginID: result.LoginID, Proved: result.Methods, Outcome: result.Outcome}
	switch data := result.Action.Data.(type) {
	case *flow.FinishedData:
		p.Due = DueNothing
	case *flow.AuthenticationData:
		p.Due, p.Options = DueProof, optionsOf(data.Options)
	case *flow.CreateAuthenticatorData:
		p.Due, p.Options = DueEnrolment, optionsOf(data.Options)
	case *flow.NewPasswordData:
		p.Due = DueNewPassword
	case *flow.TOTPData:
		p.Due, p.TOTP, p.Options = DueAnswer, data, []Option{{Factor: TOTP, Method: store.SecondaryTOTP}}
	case *flow.CodeData:
		method := result.Action.Authentication
		p.Due, p.Sent = DueAnswer, data
		p.Options = []Option{{
			Factor: factorOf(method, data.Form), Method: method, Channels: []notify.Channel{data.Channel}, SentTo: data.MaskedClaimValue,
		}}
	}
	return p
}

func optionsOf(shown []flow.AuthenticationOption) []Option {
	options := make([]Option, len(shown))
	for i, o := range shown {
		options[i] = Option{
			Factor: factorOf(o.Authentication, o.Form), Method: o.Authentication, Index: i,
			Channels: o.Channels, SentTo: o.MaskedDisplayName, request: o.RequestOptions, named: o.Named,
		}
	}
	return options
}

// Offers reports whether the flow would take the attempt's factor now.
func (p *Progress) Offers(a Attempt) bool {
	_, err := p.choose(a)
	return err == nil
}

// PasskeyRequest returns the challenge for a passkey that is due, or nil.
func (p *Progress) PasskeyRequest() *flow.RequestOptions {
	option, _ := p.choose(Attempt{Factor: Passkey}) // Without one, the option is empty.
	return option.request
}

// choose returns the option that an attempt means. A code goes to the login ID that was typed, if it can.
func (p *Progress) choose(a Attempt) (Option, error) {
	suited := slices.DeleteFunc(slices.Clone(p.Options), func(o Option) bool {
		return !o.suits(a) || (a.Index != nil && p.Due == DueProof && o.Index != *a.Index)
	})
	if len(suited) == 0 && p.Due == DueEnrolment {
		return Option{}, errNotOffered(a.name() + " is not switched on as a second factor")
	}
	if len(suited) == 0 {
		return Option{}, errNotOffered(a.name() + " is not among the factors that are due")
	}
	return suited[max(slices.IndexFunc(suited, func(o Option) bool { return o.named }), 0)], nil
}

func (o Option) suits(a Attempt) bool {
	switch {
	case o.Factor != a.Factor:
		return false
	case o.Channels == nil:
		return true
	case a.Channel != "":
		return slices.Contains(o.Channels, a.Channel)
	}
	return a.Target == "" || strings.Contains(a.Target, "@") == (o.Channels[0] == notify.Email)
}

// mustIssue reports whether an option has to be issued before it can be answered.
func (p *Progress) mustIssue(o Option) bool {
	return p.Due != DueAnswer && (o.Channels != nil || (p.Due == DueEnrolment && o.Factor == TOTP))
}

// name is what a refusal calls the attempt's factor. It never quotes the request.
func (a Attempt) name() string {
	if a.Channel != "" || a.Target != "" {
		return string(a.Factor) + " by this channel"
	}
	return string(a.Factor)
}
