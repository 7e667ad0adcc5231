package flow

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"strconv"

	"authflow/flow/internal/guess"
	"authflow/flow/internal/limit"
	"authflow/flow/internal/sent"
	"authflow/internal/outbound/events"
	"authflow/internal/text/loginid"
	"authflow/store"
)

func newKeeper(parts *Parts) *guess.Keeper {
	hourly := parts.Settings.RateLimits.GuessesPerHour
	return &guess.Keeper{
		Keys: parts.Keys, Store: parts.Store, Gate: parts.gate, Lockout: &parts.Settings.Authentication.Lockout,
		PerHour: map[guess.Budget]int{guess.Passwords: hourly.Password, guess.Codes: hourly.Code, guess.SecondFactors: hourly.SecondFactor},
	}
}

func (e *Engine) meterOf(from netip.Addr) limit.Meter {
	return limit.Meter{Limiter: e.limiter, Tenant: e.TenantID, IP: from, Now: e.Now(), Off: e.Settings.RateLimits.Disabled}
}

// guessAt describes a try at one of a user's own secrets.
func (s *Settings) guessAt(method store.Method, user userRef) guess.Guess {
	limits := &s.Authentication.RateLimits
	g := guess.Guess{Method: method, UserID: user.ID, Budget: guess.SecondFactors, Subject: user.ID, Wrong: guess.Wrong(method)}
	name, own, owner := "VerifyPassword", limits.Password, user.ID
	switch method {
	case store.SecondaryTOTP:
		name, own = "VerifyTOTP", limits.TOTP
	case store.RecoveryCode:
		name, own = "VerifyRecoveryCode", limits.RecoveryCode
	case store.SecondaryPassword:
	default:
		// Misses at a password that has been replaced do not slow the new one down.
		g.Budget, owner = guess.Passwords, owner+" "+strconv.FormatInt(user.Version, 10)
	}
	group := "authentication." + guess.TypeOf(method)
	g.Buckets = []limit.Bucket{
		{Name: name + "PerUserPerIP", Group: group, Limit: own.PerUserPerIP.Or(limits.General.PerUserPerIP), Owner: owner},
		{Name: name + "PerIP", Group: group, Limit: own.PerIP.Or(limits.General.PerIP)},
	}
	return g
}

// attempt checks a try at one of the secrets of the flow's user.
func attempt(t *turn, method store.Method, check func() (right bool, err error)) error {
	g := t.Settings.guessAt(method, *t.user)
	g.Report, g.Tab = t.emit, t.tab
	weight, _ := t.token.Demands.Weights()
	for i := range g.Buckets {
		g.Buckets[i].Limit = g.Buckets[i].Limit.Weighted(weight)
	}
	return t.guesses.Attempt(t.ctx, t.meter, g, func(store.Counter) (bool, error) { return check() })
}

// probe runs a lookup whose answer tells whether an account exists, and charges those who fish.
func probe(t *turn, lookup func() (charged bool, err error)) error {
	meter := t.meter
	meter.Off = meter.Off || t.caller.Discreet
	_, weight := t.token.Demands.Weights()
	return meter.Probe(limit.Bucket{
		Name: "AccountEnumerationPerIP", Group: "authentication.account_enumeration",
		Limit: t.Settings.Authentication.RateLimits.AccountEnumeration.PerIP.Weighted(weight),
	}, lookup)
}

// RefuseStranger answers a password for a login ID that leads nowhere as a wrong one would be
// answered: after the same work, and under the same limits. It is for the APIs that take both at
// once, and so need not tell who has an account. It never returns nil.
func (e *Engine) RefuseStranger(ctx context.Context, caller Caller, loginID, password string) error {
	for _, kind := range []loginid.Type{loginid.Email, loginid.Phone, loginid.Username} {
		if id, err := e.Settings.Identity.LoginID.Parse(kind, loginID); err == nil {
			loginID = id.Key
			break
		}
	}
	if err := e.guardStranger(ctx, caller); err != nil {
		return err
	}
	standIn := e.Keys.MAC(guess.Purpose, "stranger", loginID)
	g := e.Settings.guessAt(store.PrimaryPassword, userRef{ID: string(standIn[:])})
	g.Report = func(eventType events.Type, method store.Method) {
		e.Events.Emit(caller.Origin().Sign(events.Event{Type: eventType, Method: string(method)}))
	}
	return e.guesses.Attempt(ctx, e.meterOf(caller.IP), g, func(store.Counter) (bool, error) {
		_, _, err := e.hasher.Verify(ctx, e.Settings.Authenticator.Password.Argon2, "", password)
		return false, err
	})
}

// LimitSecretGuesses runs the check of a client's secret, unless the address has failed it too often.
// Each client has a bucket of its own, so that a misconfigured one does not stop its neighbours.
func (e *Engine) LimitSecretGuesses(from netip.Addr, clientID string, check func() error) error {
	refund, err := e.meterOf(from).Take(limit.Bucket{
		Name: "ClientSecretPerIP", Group: "authentication.general", Limit: e.Settings.Authentication.RateLimits.General.PerIP, Owner: clientID,
	})
	if err != nil {
		return err
	}
	if err := check(); err != nil {
		return err
	}
	refund()
	return nil
}

// LimitMarks bounds how many counters one IP address has written by calls that anyone can make. A call
// of weight 1 counts as much against authentication.rate_limits.general.per_ip as a wrong secret.
func (e *Engine) LimitMarks(from netip.Addr, name string, weight float64) error {
	_, err := e.meterOf(from).Take(limit.Bucket{
		Name: name, Group: "authentication.general", Limit: e.Settings.Authentication.RateLimits.General.PerIP.Weighted(weight),
	})
	return err
}

// Tries is how many wrong answers in a row one caller may give for a method before a limit stops them.
func (e *Engine) Tries(method store.Method) int {
	g := e.Settings.guessAt(method, userRef{})
	limits := []int{e.guesses.PerHour[g.Budget]}
	if kind := AddressType(method); kind != "" {
		limits = append(limits, e.Settings.Authentication.RateLimits.OOB.of(kind).MaxFailedAttempts)
		g.Buckets = nil
	}
	for _, b := range g.Buckets {
		if b.Limit.Applies() && !e.Settings.RateLimits.Disabled {
			limits = append(limits, b.Limit.Burst)
		}
	}
	if lockout := e.guesses.Lockout; lockout.Covers(method) {
		limits = append(limits, lockout.MaxAttempts)
	}
	return slices.Min(limits)
}

// Unlock lifts a user's lockout and refills their hourly guesses. It returns store.ErrNotFound
// if there is no such user.
func (e *Engine) Unlock(ctx context.Context, userID string) error {
	return e.Store.Write(ctx, func(tx *store.Tx) error {
		user, err := tx.User(ctx, userID)
		if err != nil {
			return err
		}
		return e.UnlockIn(ctx, tx, user)
	})
}

// UnlockIn is Unlock inside a transaction.
func (e *Engine) UnlockIn(ctx context.Context, tx *store.Tx, user *store.User) error {
	err := errors.Join(e.guesses.Unlock(ctx, tx, user.ID, e.Now()), e.guesses.Refill(ctx, tx, guess.SecondFactors, user.ID))
	for i := range user.Identities {
		err = errors.Join(err, e.guesses.Refill(ctx, tx, guess.Codes, sent.To(&user.Identities[i]).ID()))
	}
	return err
}
