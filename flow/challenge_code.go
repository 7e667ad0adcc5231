package flow

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"time"

	"authflow/crypto"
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

func (t *turn) mailingKey(userID string) store.Key {
	return t.Keys.MAC(purposeMailing, t.caller.Binding, userID)
}

// mailingTo returns the zero mailing if there has been none.
func (t *turn) mailingTo(userID string) (m mailing, err error) {
	counter, found, err := t.Store.Counter(t.ctx, t.mailingKey(userID), t.now)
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
func (t *turn) mailboxCode() *dispatch {
	e := &entry{Address: t.named(loginIDStep).Address, Channel: notify.Email, Form: FormCode}
	var d *dispatch
	switch {
	case t.stored == nil:
		d = verifyStep{}.code(t, e)
	case t.resetting():
		d = t.dispatchOf(e, forRecovery, &t.Settings.ForgotPassword.RateLimits, t.Settings.ForgotPassword.ValidPeriods)
		d.owner = t.user
	default:
		d = t.authenticatorCode(e, forFirstFactor, store.PrimaryEmailCode)
		d.owner, d.method = t.user, store.PrimaryEmailCode
	}
	d.wrong = errWrong(store.PrimaryEmailCode)
	return d
}

// mailCode sends a code, unless one is out that can still be used.
func (t *turn) mailCode() error {
	d := t.mailboxCode()
	code, live, err := t.Store.Counter(t.ctx, t.codeKey(d), t.now)
	if err != nil {
		return err
	}
	var refusal error = fault.New(fault.Invalid, ErrCodePending.Error()).Because(ErrCodePending)
	if !live || d.voids(code) {
		refusal = t.resend(d)
	}
	// As with the sending itself, a caller who hangs up changes nothing from here on.
	ctx := context.WithoutCancel(t.ctx)
	switch {
	case refusal == nil, errors.Is(refusal, errCooling), errors.Is(refusal, ErrCodePending):
		err = t.noteMailing(ctx, d)
	case !fault.Is(refusal, fault.RateLimited):
		// A code that never left would count as out until it expired.
		err = t.Store.Write(ctx, func(tx *store.Tx) error {
			_, err := tx.Drop(ctx, t.codeKey(d), nil)
			return err
		})
	}
	return cmp.Or(err, refusal)
}

func (t *turn) noteMailing(ctx context.Context, d *dispatch) error {
	return t.Store.Write(ctx, func(tx *store.Tx) error {
		code, _, err := tx.Counter(ctx, t.codeKey(d), t.now)
		if err != nil {
			return err
		}
		plain, err := json.Marshal(mailing{d.to.Value, t.resetting(), code.Nonce, code.ExpiresAt})
		if err != nil {
			return err
		}
		_, err = t.prolong(tx, store.Counter{
			Key: t.mailingKey(t.user.ID), Subject: t.Keys.Encrypt(purposeMailing, plain),
			TouchedAt: t.now, ExpiresAt: t.now.Add(ChallengeLifetime),
		})
		return err
	})
}

func (t *turn) proveMailbox(input Input) (*entry, error) {
	d, typed := t.mailboxCode(), input.Text("code")
	code, err := t.checkCode(d, typed)
	if errors.Is(err, d.wrong) {
		return nil, t.expiredOrWrong(d, typed)
	}
	if err != nil {
		return nil, err
	}
	t.spendCode(d, code)
	// The mail was wanted, so the next login need not wait for its own.
	t.spends = append(t.spends, func(c *commit) error {
		_, err := c.Drop(t.ctx, t.cooldownKey(d), nil)
		return err
	})
	return &entry{Proved: store.PrimaryEmailCode, Address: d.to, Verified: true}, nil
}

func (t *turn) expiredOrWrong(d *dispatch, typed string) error {
	mailed, err := t.mailingTo(t.user.ID)
	if err != nil {
		return err
	}
	once := t.secret(d, store.Counter{Key: t.codeKey(d), Nonce: mailed.Nonce})
	if mailed.Nonce != nil && !t.now.Before(mailed.Expires) && crypto.Equal(digitsOf(typed), once) {
		return d.wrong.Because(ErrCodeExpired)
	}
	return d.wrong
}
