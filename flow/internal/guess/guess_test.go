package guess

import (
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"authflow/crypto"
	"authflow/flow/internal/limit"
	"authflow/internal/base/throttle"
	"authflow/internal/outbound/events"
	"authflow/internal/wire/fault"
	"authflow/store"
)

type fixture struct {
	*Keeper
	t      *testing.T
	now    time.Time
	checks atomic.Int32
}

func newFixture(t *testing.T, lockout Lockout) *fixture {
	t.Helper()
	db, err := store.Open(t.Context(), store.Options{Path: filepath.Join(t.TempDir(), "authflow.db")})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	now := time.Unix(1_800_000_000, 0)
	return &fixture{t: t, now: now, Keeper: &Keeper{
		Keys: crypto.NewKeyring(now).Tenant("t"), Store: db.Tenant("t"), Gate: throttle.NewGate(), PerHour: map[Budget]int{Passwords: 5}, Lockout: &lockout,
	}}
}

// try returns the reason for which a guess was refused, or "".
func (f *fixture) try(right bool) fault.Reason {
	g := Guess{
		Method: store.PrimaryPassword, UserID: "jo", Budget: Passwords, Subject: "jo",
		Wrong: Wrong(store.PrimaryPassword), Report: func(events.Type, store.Method) {},
	}
	err := f.Attempt(f.t.Context(), limit.Meter{Now: f.now, Off: true}, g, func(store.Counter) (bool, error) {
		f.checks.Add(1)
		return right, nil
	})
	if err == nil {
		return ""
	}
	return fault.From(err).Reason
}

func (f *fixture) expect(right bool, want fault.Reason) {
	f.t.Helper()
	if got := f.try(right); got != want {
		f.t.Fatalf("got %q, want %q", got, want)
	}
}

func TestRacingGuessesGetNoMoreThanTheBudget(t *testing.T) {
	f := newFixture(t, Lockout{})
	for range 20 {
		f.expect(true, "")
	}
	var all sync.WaitGroup
	for range 20 {
		all.Go(func() { f.try(false) })
	}
	all.Wait()
	if wrong := f.checks.Load() - 20; wrong != 5 {
		t.Errorf("%d wrong guesses were checked, want 5", wrong)
	}
	f.expect(true, fault.RateLimited)
	f.now = f.now.Add(time.Hour)
	f.expect(true, "")
}

func TestALockGrowsUntilItIsLifted(t *testing.T) {
	f := newFixture(t, Lockout{
		MaxAttempts: 2, HistoryDuration: time.Hour, MinimumDuration: time.Minute, MaximumDuration: time.Hour, BackoffFactor: 3, Password: Switch{true},
	})
	f.expect(false, fault.InvalidCredentials)
	f.expect(false, fault.AccountLockout)
	f.now = f.now.Add(time.Minute)
	f.expect(false, fault.AccountLockout)
	f.now = f.now.Add(2 * time.Minute)
	f.expect(true, fault.AccountLockout)

	if err := f.Store.Write(t.Context(), func(tx *store.Tx) error { return f.Unlock(t.Context(), tx, "jo", f.now) }); err != nil {
		t.Fatal(err)
	}
	f.expect(false, fault.InvalidCredentials)
}
