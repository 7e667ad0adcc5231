package flow

import (
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"authflow/crypto"
	"authflow/internal/outbound/notify"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
	"authflow/store"
)

const (
	purposeCode crypto.Purpose = "code"

	codeLength = 6
	linkLength = 32
)

// dispatch is a one-time code or link: what it is for, and where it goes. The secret is never
// stored. It is derived from the nonce of a counter, whose count is the wrong guesses so far.
type dispatch struct {
	use
	to      *address
	channel notify.Channel
	form    Form
	// owner is the user whom the secret is for, where that matters.
	owner *userRef
	// flowID ties a link to the flow that waits for it.
	flowID   string
	limits   CodeLimits
	validFor time.Duration
	// method is what the secret proves, if more than the address.
	method store.Method
	wrong  *fault.Error
}

// use keeps the codes and cooldowns of one purpose apart from the others.
type use struct {
	name string
	kind notify.Kind
	// group is the setting that holds its limits.
	group string
}

var (
	forVerification = use{"Verification", notify.Verification, "verification"}
	forFirstFactor  = use{"OOBOTP", notify.Login, "authentication.oob_otp"}
	forSecondFactor = use{"SecondaryOOBOTP", notify.Login, "authentication.oob_otp"}
	forRecovery     = use{"ForgotPassword", notify.Recovery, "forgot_password"}
)

// dispatchOf returns the secret that an open entry waits for.
func (t *turn) dispatchOf(e *entry, u use, limits *ChannelLimits, periods ValidPeriods) *dispatch {
	d := &dispatch{use: u, to: e.Address, channel: e.Channel, form: e.Form, limits: limits.of(e.Address.Type), validFor: periods.of(e.Form)}
	if d.form == FormLink && u != forRecovery {
		d.flowID, d.owner = t.token.ID, t.user
	}
	return d
}

// authenticatorCode returns the secret with which a method is proved or enrolled.
func (t *turn) authenticatorCode(e *entry, u use, method store.Method) *dispatch {
	periods := t.Settings.Authenticator.OOB.Email.ValidPeriods
	if e.Address.Type == loginid.Phone {
		periods = t.Settings.Authenticator.OOB.SMS.ValidPeriods
	}
	d := t.dispatchOf(e, u, &t.Settings.Authentication.RateLimits.OOB, periods)
	d.wrong = errWrong(method)
	return d
}

func (s *Settings) authenticatorForm(kind loginid.Type) Form {
	if kind == loginid.Email && s.Authenticator.OOB.Email.Mode == "login_link" {
		return FormLink
	}
	return FormCode
}

func (t *turn) codeKey(d *dispatch) store.Key {
	return t.Keys.MAC(purposeCode, d.name, string(d.form), d.to.id(), d.owner.String(), d.flowID)
}

// secret mixes in the address as spelled, so that it proves no other spelling with the same key.
func (t *turn) secret(d *dispatch, counter store.Counter) string {
	secret := t.Keys.Derive(purposeCode, string(counter.Key[:]), d.to.Value, string(counter.Nonce))
	if d.form == FormLink {
		return crypto.Crockford(secret[:])[:linkLength]
	}
	return crypto.Digits(secret, codeLength)
}

func (d *dispatch) voids(counter store.Counter) bool {
	return counter.Count >= int64(d.limits.MaxFailedAttempts)
}

func errVoided(d *dispatch) error {
	return fault.New(fault.RateLimited, "too many verify OTP attempts").
		With(fault.Info{BucketName: "TrackFailedOTPAttemptBucket"}).After(d.limits.Cooldown)
}

// checkCode returns the counter behind a typed secret, without spending it.
func (t *turn) checkCode(d *dispatch, typed string) (store.Counter, error) {
	if d.form == FormLink {
		// Nobody guesses 160 bits, and counting misses would only let a stranger void the link.
		counter, live, err := t.Store.Counter(t.ctx, t.codeKey(d), t.now)
		if err == nil && (!live || !crypto.Equal(crypto.NormalizeCrockford(typed), t.secret(d, counter))) {
			err = d.wrong
		}
		return counter, err
	}
	g := guess{
		method: d.method, budget: codeGuesses, subject: d.to.id(), code: d, wrong: d.wrong,
		buckets: []bucket{{name: d.name + "Validate" + d.medium() + "PerIP", group: d.group, limit: d.limits.ValidatePerIP}},
	}
	if d.method.IsSecondFactor() {
		g.budget, g.subject = secondFactorGuesses, t.user.ID
	}
	var counter store.Counter
	err := t.attempt(g, func(code store.Counter) (bool, error) {
		counter = code
		return code.Nonce != nil && crypto.Equal(digitsOf(typed), t.secret(d, code)), nil
	})
	return counter, err
}

// digitsOf undoes what keyboards and pasting do to a code.
func digitsOf(typed string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.In(r, unicode.Pd, unicode.Cf) {
			return -1
		}
		return r
	}, norm.NFKC.String(typed))
}

// spendCode uses a secret up when the request commits. Of two requests that hold it, one fails there.
func (t *turn) spendCode(d *dispatch, counter store.Counter) {
	t.spends = append(t.spends, func(c *commit) error {
		dropped, err := c.Drop(t.ctx, counter.Key, counter.Nonce)
		if err == nil && !dropped {
			return d.wrong
		}
		if err == nil && d.form == FormLink {
			_, err = c.Drop(t.ctx, t.linkKey(t.secret(d, counter)), nil)
		}
		return err
	})
}

// codeForms are the inputs of a step that waits for a secret. done makes the step's entry.
func (t *turn) codeForms(d *dispatch, done func(Input) *entry, extra ...shape.Field) []form {
	judge := func(check func(Input) (store.Counter, error)) func(Input) (*entry, error) {
		return func(input Input) (*entry, error) {
			counter, err := check(input)
			if err != nil {
				return nil, err
			}
			t.spendCode(d, counter)
			return done(input), nil
		}
	}
	resend := formOf(func(Input) (*entry, error) { return nil, t.resend(d) }, shape.True("resend"))
	typed := formOf(judge(func(input Input) (store.Counter, error) { return t.checkCode(d, input.Text("code")) }),
		append([]shape.Field{shape.Text("code")}, extra...)...)
	if d.form == FormCode {
		return []form{resend, typed}
	}
	clicked := formOf(judge(func(Input) (store.Counter, error) { return t.checkApproval(d) }),
		append([]shape.Field{shape.True("check")}, extra...)...)
	return []form{resend, clicked, typed.asSynonym()}
}

// codeStatus reads the live state of a secret, and returns its counter too.
func (t *turn) codeStatus(d *dispatch) (CodeStatus, store.Counter, error) {
	status := CodeStatus{Channel: d.channel, Form: d.form, CodeLength: codeLength, CanResendAt: time.Unix(0, 0).UTC()}
	if d.form == FormLink {
		status.CodeLength = linkLength
	}
	cooldown, cooling, err := t.Store.Counter(t.ctx, t.cooldownKey(d), t.now)
	if err != nil {
		return status, store.Counter{}, err
	}
	if cooling && !t.Settings.RateLimits.Disabled {
		status.CanResendAt = cooldown.ExpiresAt
	}
	counter, _, err := t.Store.Counter(t.ctx, t.codeKey(d), t.now)
	status.Voided = d.voids(counter)
	return status, counter, err
}

func (t *turn) showCode(d *dispatch) (*CodeData, error) {
	status, counter, err := t.codeStatus(d)
	data := &CodeData{Typed: Typed{"verify_oob_otp_data"}, CodeStatus: status, MaskedClaimValue: d.to.masked(), DeliveryStatus: "sent"}
	if err == nil && d.form == FormLink {
		data.WebsocketURL = "ws" + strings.TrimPrefix(t.BaseURL, "http") + SocketPath + "?flow_id=" + t.token.ID
		data.CanCheck, err = t.approved(d, counter)
	}
	return data, err
}

func (t *turn) showChannels(to *address) *ChannelData {
	return &ChannelData{Typed{"select_oob_otp_channels_data"}, t.Settings.channels(to.Type), to.masked()}
}

func (t *turn) channelField(kind loginid.Type) shape.Field {
	return shape.Enum("channel", t.Settings.channels(kind)...)
}

// onlyChannel returns the one way to reach a type of address, or "" if the user must choose.
func (s *Settings) onlyChannel(kind loginid.Type) notify.Channel {
	if channels := s.channels(kind); len(channels) == 1 {
		return channels[0]
	}
	return ""
}

// AddressType returns the type of address to which a method's codes go, or "" if it sends none.
func AddressType(method store.Method) loginid.Type {
	switch method {
	case store.PrimaryEmailCode, store.SecondaryEmailCode:
		return loginid.Email
	case store.PrimarySMSCode, store.SecondarySMSCode:
		return loginid.Phone
	default:
		return ""
	}
}

// codeMethod returns what a code to a login ID proves.
func codeMethod(kind loginid.Type) store.Method {
	if kind == loginid.Phone {
		return store.PrimarySMSCode
	}
	return store.PrimaryEmailCode
}
