package flow

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"time"

	"authflow/crypto"
	"authflow/flow/internal/guess"
	"authflow/flow/internal/sent"
	"authflow/internal/outbound/notify"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const (
	purposeMailing crypto.Purpose = "challenge-mailing"

	// ChallengeLifetime is how long a login challenge lasts, and with it the memory of a typed address.
	ChallengeLifetime = time.Hour
)

// The causes by which the challenge API tells two refusals from their like.
var (
	ErrCodePending = errors.New("a code has already been generated")
	ErrCodeExpired = errors.New("the code has expired")
)

// mailing is what an expiring counter remembers of a code, under the binding and the user's ID.
// It is all that is kept of an address that has not been proved.
type mailing struct {
	Address string `json:"a"`
	Reset   bool   `json:"r,omitempty"`
	// Nonce and Expires are the code's, whose own counter is gone once it has expired.
	Nonce   []byte    `json:"n,omitempty"`
	Expires time.Time `json:"x"`
}

func mailingKey(t *turn, userID string) store.Key {
	return t.Keys.MAC(purposeMailing, t.caller.Binding, userID)
}

// mailingTo returns the zero mailing if there has been none.
func mailingTo(t *turn, userID string) (m mailing, err error) {
	counter, found, err := t.Store.Counter(t.ctx, mailingKey(t, userID), t.now)
	if !found || err != nil {
		return m, err
	}
	plain, err := t.Keys.Decrypt(purposeMailing, counter.Subject)
	if err == nil {
		err = json.Unmarshal(plain, &m)
	}
	return m, err
}

// mailboxCode is the very code, with its limits, that the other flows send for the same purpose.
func mailboxCode(t *turn) (s *sent.Secret) {
	e := &entry{Address: t.named(loginIDStep).Address, Channel: notify.Email, Form: FormCode}
	switch {
	case t.stored == nil:
		s = verifyStep{}.code(t, e)
	case resetting(t):
		s = secretOf(t, e, sent.Recovery, &t.Settings.ForgotPassword.RateLimits, t.Settings.ForgotPassword.ValidPeriods)
		s.Owner = t.user.String()
	default:
		s = authenticatorSecret(t, e, sent.FirstFactor, store.PrimaryEmailCode)
	}
	s.Wrong = guess.Wrong(store.PrimaryEmailCode)
	return s
}

// mailCode sends a code, unless one is out that can still be used.
func mailCode(t *turn) error {
	if err := passGuard(t, &Branch{Authentication: store.PrimaryEmailCode}); err != nil {
		return err
	}
	s := mailboxCode(t)
	status, code, err := t.post.Status(t.ctx, t.meter, s)
	if err != nil {
		return err
	}
	var refusal error = fault.New(fault.Invalid, ErrCodePending.Error()).Because(ErrCodePending)
	if code.Nonce == nil || status.Voided {
		refusal = t.post.Send(t.ctx, t.meter, s)
	}
	if refusal == nil || errors.Is(refusal, sent.ErrOut) || errors.Is(refusal, ErrCodePending) {
		// As with the sending itself, a caller who hangs up changes nothing from here on.
		err = noteMailing(context.WithoutCancel(t.ctx), t, s)
	}
	return cmp.Or(err, refusal)
}

func noteMailing(ctx context.Context, t *turn, s *sent.Secret) error {
	_, code, err := t.post.Status(ctx, t.meter, s)
	if err != nil {
		return err
	}
	plain, err := json.Marshal(mailing{s.To.Value, resetting(t), code.Nonce, code.ExpiresAt})
	if err != nil {
		return err
	}
	return t.Store.Write(ctx, func(tx *store.Tx) error {
		return sent.Prolong(ctx, tx, store.Counter{
			Key: mailingKey(t, t.user.ID), Subject: t.Keys.Encrypt(purposeMailing, plain), TouchedAt: t.now, ExpiresAt: t.now.Add(ChallengeLifetime),
		})
	})
}

func proveMailbox(t *turn, input Input) (*entry, error) {
	s, given := mailboxCode(t), input.Text("code")
	code, err := t.post.Check(t.ctx, t.meter, t.tab, s, given)
	if errors.Is(err, s.Wrong) {
		mailed, err := mailingTo(t, t.user.ID)
		if err == nil && !t.now.Before(mailed.Expires) && t.post.Matches(s, mailed.Nonce, given) {
			return nil, s.Wrong.Because(ErrCodeExpired)
		}
		return nil, cmp.Or[error](err, s.Wrong)
	}
	if err != nil {
		return nil, err
	}
	spendCode(t, s, code)
	return &entry{Proved: store.PrimaryEmailCode, Address: s.To, Verified: true}, nil
}
