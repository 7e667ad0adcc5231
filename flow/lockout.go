package flow

import (
	"bytes"
	"context"
	"errors"
	"math"
	"time"

	"authflow/crypto"
	"authflow/internal/base/throttle"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const (
	purposeLockout crypto.Purpose = "lockout"
	purposeUnlock  crypto.Purpose = "unlock"
)

// strike is one failure, entered in the user's lockout counter.
type strike struct {
	before, after store.Counter
	// lockedUntil is when the lock would end if the strike stands.
	lockedUntil time.Time
}

func (l *LockoutSettings) covers(method store.Method) bool {
	enabled := map[string]Switch{
		"password": l.Password, "totp": l.TOTP, "oob_otp_email": l.OOB, "oob_otp_sms": l.OOB, "recovery_code": l.RecoveryCode,
	}
	return l.MaxAttempts > 0 && enabled[authenticationType(method)].Enabled
}

// memory is how long failures are remembered after the last one.
func (l *LockoutSettings) memory() time.Duration {
	return max(l.HistoryDuration, l.MinimumDuration, l.MaximumDuration)
}

func (l *LockoutSettings) until(failures store.Counter) time.Time {
	extra := failures.Count - int64(l.MaxAttempts)
	if extra < 0 {
		return time.Time{}
	}
	backoff := float64(l.MinimumDuration) * math.Pow(l.BackoffFactor, float64(extra))
	return failures.TouchedAt.Add(time.Duration(min(backoff, float64(max(l.MinimumDuration, l.MaximumDuration)))))
}

func (t *turn) strike(tx *store.Tx) (*strike, error) {
	lockout := &t.Settings.Authentication.Lockout
	unlock, unlocked, err := tx.Counter(t.ctx, t.Keys.MAC(purposeUnlock, t.user.ID), t.now)
	if err != nil {
		return nil, err
	}
	expires := t.now.Add(lockout.memory())
	stored, _, err := tx.Start(t.ctx, store.Counter{Key: t.lockoutKey(), TouchedAt: t.now, ExpiresAt: expires}, t.now)
	if err != nil {
		return nil, err
	}
	// Counters kept per IP cannot be found to be dropped, so each names the last unlock it has seen.
	before := stored
	if unlocked && !bytes.Equal(stored.Subject, unlock.Nonce) {
		before.Count, before.Subject = 0, unlock.Nonce
	}
	if until := lockout.until(before); until.After(t.now) {
		return nil, errLocked(until, t.now)
	}
	after := before
	after.Count, after.TouchedAt, after.ExpiresAt = before.Count+1, t.now, expires
	_, err = tx.Swap(t.ctx, stored, after)
	return &strike{before, after, lockout.until(after)}, err
}

func (s *strike) undo(ctx context.Context, tx *store.Tx) error {
	if s == nil {
		return nil
	}
	if restored, err := tx.Swap(ctx, s.after, s.before); restored || err != nil {
		return err
	}
	return tx.Refund(ctx, s.after)
}

// clearStrikes forgives a user who has got through a whole login.
func (t *turn) clearStrikes(c *commit) error {
	if t.Settings.Authentication.Lockout.MaxAttempts == 0 {
		return nil
	}
	_, err := c.Drop(t.ctx, t.lockoutKey(), nil)
	return err
}

func (t *turn) lockoutKey() store.Key {
	if t.Settings.Authentication.Lockout.Type == lockPerUserPerIP {
		return t.Keys.MAC(purposeLockout, t.user.ID, throttle.Network(t.caller.IP))
	}
	return t.Keys.MAC(purposeLockout, t.user.ID)
}

// Unlock lifts a user's lockout and refills their hourly guesses. It returns store.ErrNotFound
// if there is no such user.
func (e *Engine) Unlock(ctx context.Context, userID string) error {
	now, unlock := e.Now(), store.Key(e.Keys.MAC(purposeUnlock, userID))
	return e.Store.Write(ctx, func(tx *store.Tx) error {
		user, err := tx.User(ctx, userID)
		if err != nil {
			return err
		}
		keys := []store.Key{unlock, e.budgetKey(passwordGuesses, userID), e.budgetKey(secondFactorGuesses, userID)}
		for i := range user.Identities {
			keys = append(keys, e.budgetKey(codeGuesses, addressOf(&user.Identities[i]).id()))
		}
		for _, key := range keys {
			_, failure := tx.Drop(ctx, key, nil)
			err = errors.Join(err, failure)
		}
		_, _, failure := tx.Take(ctx, unlock, 1, now, now.Add(e.Settings.Authentication.Lockout.memory()))
		return errors.Join(err, failure)
	})
}

func errLocked(until, now time.Time) *fault.Error {
	shown := until.Add(time.Second - 1).Truncate(time.Second).UTC()
	return fault.New(fault.AccountLockout, "account locked").With(fault.Info{Until: shown}).After(until.Sub(now))
}
