package guess

import (
	"bytes"
	"context"
	"math"
	"time"

	"authflow/crypto"
	"authflow/flow/internal/limit"
	"authflow/internal/base/throttle"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const (
	purposeLockout crypto.Purpose = "lockout"
	purposeUnlock  crypto.Purpose = "unlock"
)

// The values of lockout_type.
const (
	PerUser      = "per_user"
	PerUserPerIP = "per_user_per_ip"
)

// Lockout locks an account after MaxAttempts wrong answers. Zero attempts is off.
type Lockout struct {
	MaxAttempts     int           `mapstructure:"max_attempts"`
	HistoryDuration time.Duration `mapstructure:"history_duration"`
	MinimumDuration time.Duration `mapstructure:"minimum_duration"`
	MaximumDuration time.Duration `mapstructure:"maximum_duration"`
	BackoffFactor   float64       `mapstructure:"backoff_factor"`
	Type            string        `mapstructure:"lockout_type"`
	Password        Switch        `mapstructure:"password"`
	TOTP            Switch        `mapstructure:"totp"`
	OOB             Switch        `mapstructure:"oob_otp"`
	RecoveryCode    Switch        `mapstructure:"recovery_code"`
}

// Switch turns one thing on.
type Switch struct {
	Enabled bool `mapstructure:"enabled"`
}

// strike is one failure, entered in the user's lockout counter.
type strike struct {
	before, after store.Counter
	// lockedUntil is when the lock would end if the strike stands.
	lockedUntil time.Time
}

// Covers reports whether wrong answers for a method lead to a lock.
func (l *Lockout) Covers(method store.Method) bool {
	enabled := map[string]Switch{
		"password": l.Password, "totp": l.TOTP, "oob_otp_email": l.OOB, "oob_otp_sms": l.OOB, "recovery_code": l.RecoveryCode,
	}
	return l.MaxAttempts > 0 && enabled[TypeOf(method)].Enabled
}

// memory is how long failures are remembered after the last one.
func (l *Lockout) memory() time.Duration {
	return max(l.HistoryDuration, l.MinimumDuration, l.MaximumDuration)
}

func (l *Lockout) until(failures store.Counter) time.Time {
	extra := failures.Count - int64(l.MaxAttempts)
	if extra < 0 {
		return time.Time{}
	}
	backoff := float64(l.MinimumDuration) * math.Pow(l.BackoffFactor, float64(extra))
	return failures.TouchedAt.Add(time.Duration(min(backoff, float64(max(l.MinimumDuration, l.MaximumDuration)))))
}

func (k *Keeper) strike(ctx context.Context, tx *store.Tx, m limit.Meter, userID string) (*strike, error) {
	unlock, unlocked, err := tx.Counter(ctx, k.Keys.MAC(purposeUnlock, userID), m.Now)
	if err != nil {
		return nil, err
	}
	expires := m.Now.Add(k.Lockout.memory())
	stored, _, err := tx.Start(ctx, store.Counter{Key: k.lockoutKey(m, userID), TouchedAt: m.Now, ExpiresAt: expires}, m.Now)
	if err != nil {
		return nil, err
	}
	// Counters kept per IP cannot be found to be dropped, so each names the last unlock it has seen.
	before := stored
	if unlocked && !bytes.Equal(stored.Subject, unlock.Nonce) {
		before.Count, before.Subject = 0, unlock.Nonce
	}
	if until := k.Lockout.until(before); until.After(m.Now) {
		return nil, errLocked(until, m.Now)
	}
	after := before
	after.Count, after.TouchedAt, after.ExpiresAt = before.Count+1, m.Now, expires
	_, err = tx.Swap(ctx, stored, after)
	return &strike{before, after, k.Lockout.until(after)}, err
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

// Forgive forgets the strikes of a user who has got through a whole login.
func (k *Keeper) Forgive(ctx context.Context, tx *store.Tx, m limit.Meter, userID string) error {
	if k.Lockout.MaxAttempts == 0 {
		return nil
	}
	return tx.Clear(ctx, k.lockoutKey(m, userID))
}

func (k *Keeper) lockoutKey(m limit.Meter, userID string) store.Key {
	if k.Lockout.Type == PerUserPerIP {
		return k.Keys.MAC(purposeLockout, userID, throttle.Network(m.IP))
	}
	return k.Keys.MAC(purposeLockout, userID)
}

// Unlock lifts a user's lockout at every IP address, and refills their password guesses. Those at
// a second factor stay spent, or each reset by whoever holds the mailbox would buy more of them.
func (k *Keeper) Unlock(ctx context.Context, tx *store.Tx, userID string, now time.Time) error {
	mark := store.Key(k.Keys.MAC(purposeUnlock, userID))
	if err := tx.Clear(ctx, mark); err != nil {
		return err
	}
	if _, _, err := tx.Take(ctx, mark, 1, now, now.Add(k.Lockout.memory())); err != nil {
		return err
	}
	return k.Refill(ctx, tx, Passwords, userID)
}

func errLocked(until, now time.Time) *fault.Error {
	shown := until.Add(time.Second - 1).Truncate(time.Second).UTC()
	return fault.New(fault.AccountLockout, "account locked").With(fault.Info{Until: shown}).After(until.Sub(now))
}
