// Package guess is the one place where a try at a secret is counted: against hourly budgets, the
// life of a sent code, and lockout.
//
// The counts are in the database, under a user or an address and never a flow, so that no replay
// and no second IP address, API or node buys another try.
package guess

import (
	"context"
	"errors"
	"strings"
	"time"

	"authflow/crypto"
	"authflow/flow/internal/limit"
	"authflow/internal/base/throttle"
	"authflow/internal/outbound/events"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const (
	// Purpose derives the names of the budgets' counters.
	Purpose crypto.Purpose = "guesses"

	// A guess is counted before it is checked, so right ones in parallel would trip the limits
	// if they did not queue.
	atOnce    = 4
	queueSize = 256
)

// Budget is a pool of wrong answers, spelled as under rate_limits.guesses_per_hour.
type Budget string

// The budgets.
const (
	Passwords     Budget = "password"
	Codes         Budget = "code"
	SecondFactors Budget = "second_factor"
)

// Keeper counts the guesses of one tenant.
type Keeper struct {
	Keys    *crypto.Keys
	Store   *store.Store
	Gate    *throttle.Gate
	PerHour map[Budget]int
	Lockout *Lockout
}

// Guess is one try at something that could be guessed.
type Guess struct {
	// Method is what UserID is proving. Both are empty for a code that only proves an address.
	Method store.Method
	UserID string
	Budget Budget
	// Subject is the user ID or address whose budget pays.
	Subject string
	Buckets []limit.Bucket
	// Code, if set, is the sent code that wrong guesses void.
	Code  *Code
	Wrong *fault.Error
	// Report is told what a wrong guess at a method has led to.
	Report func(events.Type, store.Method)
	// Tab, if set, is left to give a right guess back.
	Tab *Tab
}

// Code is the counter of a sent code, whose count is the wrong guesses at it.
type Code struct {
	Key      store.Key
	MaxWrong int64
	Voided   error
}

// stake is what a guess has been counted against.
type stake struct {
	hourly, code store.Counter
	strike       *strike
}

// Attempt is the only way to check a guess. It counts the guess as wrong first, so that neither
// parallel requests nor a crash buy another, and takes that back unless check says it was.
func (k *Keeper) Attempt(ctx context.Context, m limit.Meter, g Guess, check func(code store.Counter) (right bool, err error)) (err error) {
	tab := g.Tab
	if tab == nil {
		tab = &Tab{Store: k.Store.ForRequest()}
		defer func() { err = errors.Join(err, tab.Close(ctx)) }()
	}
	// An earlier guess of this request may hold the very place that this one would wait for.
	if err := tab.Close(ctx); err != nil {
		return err
	}
	width := atOnce
	if k.Lockout.Covers(g.Method) {
		width = 1
	}
	leave, err := k.Gate.Enter(ctx, m.Tenant+" "+g.Subject, width, queueSize)
	if errors.Is(err, throttle.ErrCrowded) {
		return limit.Wait("ConcurrentAttempts", time.Second)
	}
	if err != nil {
		return err
	}
	defer func() {
		if tab.owed == nil {
			leave()
		}
	}()

	refund, err := m.Take(g.Buckets...)
	if err != nil {
		return err
	}
	var staked stake
	k.Foresee(tab.Store, m, g)
	if err := tab.Store.Write(ctx, func(tx *store.Tx) (err error) {
		staked, err = k.stake(ctx, tx, m, g)
		return err
	}); err != nil {
		refund()
		return err
	}
	right, err := check(staked.code)
	if !right && err == nil {
		return g.lose(staked, m.Now)
	}
	refund()
	tab.owed, tab.leave = &staked, leave
	return err
}

// Foresee tells a request's store which counters a guess will touch.
func (k *Keeper) Foresee(s *store.Store, m limit.Meter, g Guess) {
	s.Foresee(k.budgetKey(g.Budget, g.Subject))
	if k.Lockout.Covers(g.Method) {
		s.Foresee(k.Keys.MAC(purposeUnlock, g.UserID), k.lockoutKey(m, g.UserID))
	}
	if g.Code != nil {
		s.Foresee(g.Code.Key)
	}
}

func (k *Keeper) stake(ctx context.Context, tx *store.Tx, m limit.Meter, g Guess) (s stake, err error) {
	if k.Lockout.Covers(g.Method) {
		if s.strike, err = k.strike(ctx, tx, m, g.UserID); err != nil {
			return s, err
		}
	}
	var taken bool
	s.hourly, taken, err = tx.Take(ctx, k.budgetKey(g.Budget, g.Subject), int64(k.PerHour[g.Budget]), m.Now, m.Now.Add(time.Hour))
	switch {
	case err != nil:
		return s, err
	case !taken:
		return s, limit.Exceeded("GuessesPerHour", "rate_limits.guesses_per_hour", string(g.Budget), s.hourly.ExpiresAt.Sub(m.Now))
	case g.Code == nil:
		return s, nil
	}
	s.code, taken, err = tx.Bump(ctx, g.Code.Key, g.Code.MaxWrong, m.Now)
	if err == nil && !taken && s.code.Count >= g.Code.MaxWrong {
		err = g.Code.Voided
	}
	return s, err
}

// lose words a wrong guess, and what it has used up.
func (g Guess) lose(s stake, now time.Time) error {
	if g.Method != "" {
		g.Report(events.SignInFailed, g.Method)
	}
	switch {
	case s.strike != nil && s.strike.lockedUntil.After(now):
		g.Report(events.LockedOut, g.Method)
		refusal := errLocked(s.strike.lockedUntil, now)
		refusal.Info.AuthenticationType = TypeOf(g.Method)
		return refusal
	case g.Code != nil && s.code.Count >= g.Code.MaxWrong:
		return g.Code.Voided
	}
	return g.Wrong
}

// Refill gives a user or an address a whole budget again.
func (k *Keeper) Refill(ctx context.Context, tx *store.Tx, b Budget, subject string) error {
	return tx.Clear(ctx, k.budgetKey(b, subject))
}

func (k *Keeper) budgetKey(b Budget, subject string) store.Key {
	return k.Keys.MAC(Purpose, string(b), subject)
}

// Wrong is the refusal of a proof.
func Wrong(method store.Method) *fault.Error {
	return fault.New(fault.InvalidCredentials, "invalid credentials").With(fault.Info{AuthenticationType: TypeOf(method)})
}

// TypeOf is a method's name in errors, where first and second factors are not told apart.
func TypeOf(method store.Method) string {
	for _, prefix := range []string{"primary_", "secondary_", "prehashed_"} {
		if name, found := strings.CutPrefix(string(method), prefix); found {
			return name
		}
	}
	return string(method)
}
