// Package sent makes, sends and checks one-time codes and links.
//
// A secret is never stored. It is derived from the nonce of a counter, whose count is the wrong
// guesses so far, and spending it drops that counter. Cooldowns and quotas are counters too.
package sent

import (
	"context"
	"time"

	"authflow/crypto"
	"authflow/flow/internal/guess"
	"authflow/flow/internal/limit"
	"authflow/internal/outbound/events"
	"authflow/internal/outbound/notify"
	"authflow/internal/text/typed"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const (
	purposeCode crypto.Purpose = "code"

	codeLength = 6
	linkLength = 32
)

// Form is whether a one-time secret is typed or clicked.
type Form string

// The forms.
const (
	Code Form = "code"
	Link Form = "link"
)

// Limits bound the sending and guessing of codes.
type Limits struct {
	Cooldown          time.Duration `mapstructure:"trigger_cooldown"`
	MaxFailedAttempts int           `mapstructure:"max_failed_attempts_revoke_otp"`
	ValidatePerIP     limit.Limit   `mapstructure:"validate_per_ip"`
}

// Use keeps the codes and cooldowns of one purpose apart from the others.
type Use struct {
	name string
	kind notify.Kind
	// group is the setting that holds its limits.
	group string
}

// The uses.
var (
	Verification = Use{"Verification", notify.Verification, "verification"}
	FirstFactor  = Use{"OOBOTP", notify.Login, "authentication.oob_otp"}
	SecondFactor = Use{"SecondaryOOBOTP", notify.Login, "authentication.oob_otp"}
	Recovery     = Use{"ForgotPassword", notify.Recovery, "forgot_password"}
)

// Secret is a one-time code or link: what it is for, and where it goes.
type Secret struct {
	Use     Use
	To      *Address
	Channel notify.Channel
	Form    Form
	// Owner names the user, at one credential version, whom the secret is for, where that matters.
	Owner string
	// Target is where a link leads.
	Target    Target
	Limits    Limits
	ValidFor  time.Duration
	Languages []string

	// Method is what the secret proves of UserID, if more than the address.
	Method store.Method
	UserID string
	Wrong  *fault.Error
	Report func(events.Type, store.Method)
}

func (s *Secret) voids(counter store.Counter) bool {
	return counter.Count >= int64(s.Limits.MaxFailedAttempts)
}

// medium names the limits that apply. WhatsApp shares those of SMS.
func (s *Secret) medium() string {
	if s.Channel != notify.Email {
		return "SMS"
	}
	return "Email"
}

// Office handles the secrets of one tenant.
type Office struct {
	Keys    *crypto.Keys
	Store   *store.Store
	Guesses *guess.Keeper
	// BaseURL is where links lead.
	BaseURL    string
	Email, SMS Quota
	Deliver    func(context.Context, notify.Message) error
}

func (o *Office) key(s *Secret) store.Key {
	return o.Keys.MAC(purposeCode, s.Use.name, string(s.Form), s.To.ID(), s.Owner, s.Target.FlowID)
}

// text mixes in the address as spelled, so that a secret proves no other spelling with the same key.
func (o *Office) text(s *Secret, nonce []byte) string {
	key := o.key(s)
	secret := o.Keys.Derive(purposeCode, string(key[:]), s.To.Value, string(nonce))
	if s.Form == Link {
		return crypto.Crockford(secret[:])[:linkLength]
	}
	return crypto.Digits(secret, codeLength)
}

// Matches reports whether what was typed is the secret that a nonce gave. It counts no guess.
func (o *Office) Matches(s *Secret, nonce []byte, given string) bool {
	if s.Form == Link {
		return nonce != nil && crypto.Equal(crypto.NormalizeCrockford(given), o.text(s, nonce))
	}
	return nonce != nil && crypto.Equal(typed.Code(given), o.text(s, nonce))
}

// Check returns the counter behind a typed secret, without spending it.
func (o *Office) Check(ctx context.Context, m limit.Meter, tab *guess.Tab, s *Secret, given string) (counter store.Counter, err error) {
	if s.Form == Link {
		// Nobody guesses 160 bits, and counting misses would only let a stranger void the link.
		if counter, _, err = o.Store.Counter(ctx, o.key(s), m.Now); err == nil && !o.Matches(s, counter.Nonce, given) {
			err = s.Wrong
		}
		return counter, err
	}
	voided := fault.New(fault.RateLimited, "too many verify OTP attempts").With(fault.Info{BucketName: "TrackFailedOTPAttemptBucket"})
	g := guess.Guess{
		Method: s.Method, UserID: s.UserID, Budget: guess.Codes, Subject: s.To.ID(), Wrong: s.Wrong, Report: s.Report, Tab: tab,
		Code:    &guess.Code{Key: o.key(s), MaxWrong: int64(s.Limits.MaxFailedAttempts), Voided: voided.After(s.Limits.Cooldown)},
		Buckets: []limit.Bucket{{Name: s.Use.name + "Validate" + s.medium() + "PerIP", Group: s.Use.group, Limit: s.Limits.ValidatePerIP}},
	}
	if s.Method.IsSecondFactor() {
		g.Budget, g.Subject = guess.SecondFactors, s.UserID
	}
	err = o.Guesses.Attempt(ctx, m, g, func(code store.Counter) (bool, error) {
		counter = code
		return o.Matches(s, code.Nonce, given), nil
	})
	return counter, err
}

// Spend uses a secret up. Of two transactions that hold it, one fails.
func (o *Office) Spend(ctx context.Context, tx *store.Tx, s *Secret, counter store.Counter) error {
	dropped, err := tx.Drop(ctx, counter.Key, counter.Nonce)
	if err == nil && !dropped {
		return s.Wrong
	}
	if err == nil && s.Form == Link {
		err = tx.Clear(ctx, o.linkKey(o.text(s, counter.Nonce)))
	}
	if err != nil {
		return err
	}
	return o.EndCooldown(ctx, tx, s.Use, s.To)
}

// Status is the live state of a code or link that was sent.
type Status struct {
	Channel     notify.Channel `json:"channel"`
	Form        Form           `json:"otp_form"`
	CodeLength  int            `json:"code_length"`
	CanResendAt time.Time      `json:"can_resend_at"`
	// Voided says that wrong guesses have used the code up, and only a resend helps.
	Voided bool `json:"failed_attempt_rate_limit_exceeded"`
}

// Status reads the state of a secret, and returns its counter too, which has no nonce unless it is live.
func (o *Office) Status(ctx context.Context, m limit.Meter, s *Secret) (Status, store.Counter, error) {
	status := Status{Channel: s.Channel, Form: s.Form, CodeLength: codeLength, CanResendAt: time.Unix(0, 0).UTC()}
	if s.Form == Link {
		status.CodeLength = linkLength
	}
	cooldown, cooling, err := o.Store.Counter(ctx, o.cooldownKey(s.Use, s.To), m.Now)
	if err != nil {
		return status, store.Counter{}, err
	}
	if cooling && !m.Off {
		status.CanResendAt = cooldown.ExpiresAt
	}
	counter, _, err := o.Store.Counter(ctx, o.key(s), m.Now)
	status.Voided = s.voids(counter)
	return status, counter, err
}
