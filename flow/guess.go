package flow

import (
	"context"
	"errors"
	"strings"
	"time"

	"authflow/crypto"
	"authflow/internal/base/throttle"
	"authflow/internal/outbound/events"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const (
	purposeGuesses crypto.Purpose = "guesses"

	// A guess is counted before it is checked, so right ones in parallel would trip the limits
	// if they did not queue.
	guessesAtOnce = 4
	guessQueue    = 256
)

// budget is a pool of wrong answers, spelled as under rate_limits.guesses_per_hour.
type budget string

const (
	passwordGuesses     budget = "password"
	codeGuesses         budget = "code"
	secondFactorGuesses budget = "second_factor"
)

// guess is one try at something that could be guessed.
type guess struct {
	// method is what the user is proving. It is empty for a code that only proves an address.
	method store.Method
	budget budget
	// subject is the user ID or address whose budget pays.
	subject string
	buckets []bucket
	// code, if set, is the sent code that wrong guesses void.
	code  *dispatch
	wrong *fault.Error
}

// stake is what a guess has been counted against.
type stake struct {
	hourly, code store.Counter
	strike       *strike
}

// guessAt describes a try at one of the user's own secrets.
func (t *turn) guessAt(method store.Method) guess {
	limits := &t.Settings.Authentication.RateLimits
	g := guess{method: method, budget: secondFactorGuesses, subject: t.user.ID, wrong: errWrong(method)}
	name, own := "VerifyPassword", limits.Password
	switch method {
	case store.SecondaryTOTP:
		name, own = "VerifyTOTP", limits.TOTP
	case store.RecoveryCode:
		name, own = "VerifyRecoveryCode", limits.RecoveryCode
	case store.SecondaryPassword:
	default:
		g.budget = passwordGuesses
	}
	group := "authentication." + authenticationType(method)
	g.buckets = []bucket{
		{name + "PerUserPerIP", group, own.PerUserPerIP.or(limits.General.PerUserPerIP), t.user.ID},
		{name + "PerIP", group, own.PerIP.or(limits.General.PerIP), ""},
	}
	return g
}

// attempt is the only way to check a guess. It counts the guess as wrong first, so that neither
// parallel requests nor a crash buy another, and takes that back unless check says it was.
func (t *turn) attempt(g guess, check func(code store.Counter) (right bool, err error)) error {
	width := guessesAtOnce
	if t.Settings.Authentication.Lockout.covers(g.method) {
		width = 1
	}
	leave, err := t.gate.Enter(t.ctx, t.TenantID+" "+g.subject, width, guessQueue)
	if errors.Is(err, throttle.ErrCrowded) {
		return errRateLimited("ConcurrentAttempts", time.Second)
	}
	if err != nil {
		return err
	}
	defer leave()

	refund, err := t.throttle(g.buckets...)
	if err != nil {
		return err
	}
	var staked stake
	if err := t.Store.Write(t.ctx, func(tx *store.Tx) (err error) {
		staked, err = t.stake(tx, g)
		return err
	}); err != nil {
		refund()
		return err
	}
	right, err := check(staked.code)
	if !right && err == nil {
		return t.lose(g, staked)
	}
	refund()
	return errors.Join(err, t.unstake(staked))
}

func (t *turn) stake(tx *store.Tx, g guess) (s stake, err error) {
	if t.Settings.Authentication.Lockout.covers(g.method) {
		if s.strike, err = t.strike(tx); err != nil {
			return s, err
		}
	}
	var taken bool
	s.hourly, taken, err = tx.Take(t.ctx, t.budgetKey(g.budget, g.subject), t.perHour(g.budget), t.now, t.now.Add(time.Hour))
	if err != nil {
		return s, err
	}
	if !taken {
		const name = "GuessesPerHour"
		return s, errRateLimited(name, s.hourly.ExpiresAt.Sub(t.now)).
			With(limitInfo(name, "rate_limits.guesses_per_hour", string(g.budget)))
	}
	if g.code == nil {
		return s, nil
	}
	s.code, taken, err = tx.Bump(t.ctx, t.codeKey(g.code), int64(g.code.limits.MaxFailedAttempts), t.now)
	if err == nil && !taken && g.code.voids(s.code) {
		err = errVoided(g.code)
	}
	return s, err
}

func (t *turn) unstake(s stake) error {
	ctx := context.WithoutCancel(t.ctx)
	return t.Store.Write(ctx, func(tx *store.Tx) error {
		err := errors.Join(s.strike.undo(ctx, tx), tx.Refund(ctx, s.hourly))
		if s.code.Nonce != nil {
			err = errors.Join(err, tx.Refund(ctx, s.code))
		}
		return err
	})
}

// lose words a wrong guess, and what it has used up.
func (t *turn) lose(g guess, s stake) error {
	if g.method != "" {
		t.emit(events.SignInFailed, g.method, "")
	}
	switch {
	case s.strike != nil && s.strike.lockedUntil.After(t.now):
		t.emit(events.LockedOut, g.method, "")
		refusal := errLocked(s.strike.lockedUntil, t.now)
		refusal.Info.AuthenticationType = authenticationType(g.method)
		return refusal
	case g.code != nil && g.code.voids(s.code):
		return errVoided(g.code)
	}
	return g.wrong
}

func (e *Engine) budgetKey(b budget, subject string) store.Key {
	return e.Keys.MAC(purposeGuesses, string(b), subject)
}

func (e *Engine) perHour(b budget) int64 {
	limits := e.Settings.RateLimits.GuessesPerHour
	switch b {
	case passwordGuesses:
		return int64(limits.Password)
	case codeGuesses:
		return int64(limits.Code)
	default:
		return int64(limits.SecondFactor)
	}
}

func errWrong(method store.Method) *fault.Error {
	return fault.New(fault.InvalidCredentials, "invalid credentials").With(fault.Info{AuthenticationType: authenticationType(method)})
}

// authenticationType is a method's name in errors, where first and second factors are not told apart.
func authenticationType(method store.Method) string {
	for _, prefix := range []string{"primary_", "secondary_", "prehashed_"} {
		if name, found := strings.CutPrefix(string(method), prefix); found {
			return name
		}
	}
	return string(method)
}
