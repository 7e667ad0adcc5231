package store

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"authflow/internal/dev/testkit/linktest"
)

// move is one drawn statement. It returns all that its caller could learn, but for random nonces.
type move func(f fixture, tx *Tx) (string, error)

func told(c Counter, yes bool, err error) (string, error) {
	return fmt.Sprint(c.Count, string(c.Subject), c.TouchedAt, c.ExpiresAt, yes), err
}

func drawMove(random *rand.Rand) move {
	key, id, limit := numbered(random.IntN(3)), fmt.Sprint(random.IntN(2)), random.Int64N(4)
	at := now.Add(time.Duration(random.IntN(4)) * time.Minute)
	next := Counter{Key: key, Count: random.Int64N(3), Subject: []byte(id), TouchedAt: at, ExpiresAt: at.Add(2 * time.Minute)}
	withCounter := func(use func(f fixture, tx *Tx, c Counter) (bool, error)) move {
		return func(f fixture, tx *Tx) (string, error) {
			c, live, err := tx.Counter(f.Context(), key, at)
			if live {
				live, err = use(f, tx, c)
			}
			return told(c, live, err)
		}
	}
	moves := []move{
		func(f fixture, tx *Tx) (string, error) {
			return told(tx.Take(f.Context(), key, limit, at, next.ExpiresAt))
		},
		func(f fixture, tx *Tx) (string, error) { return told(tx.Start(f.Context(), next, at)) },
		func(f fixture, tx *Tx) (string, error) { return told(tx.Bump(f.Context(), key, limit, at)) },
		func(f fixture, tx *Tx) (string, error) { return "", tx.Clear(f.Context(), key) },
		withCounter(func(f fixture, tx *Tx, c Counter) (bool, error) { return tx.Swap(f.Context(), c, next) }),
		withCounter(func(f fixture, tx *Tx, c Counter) (bool, error) { return tx.Drop(f.Context(), key, c.Nonce) }),
		withCounter(func(f fixture, tx *Tx, c Counter) (bool, error) { return true, tx.Refund(f.Context(), c) }),
		func(f fixture, tx *Tx) (string, error) {
			return "", tx.CreateUser(f.Context(), person(id, email(fmt.Sprint(limit))))
		},
		func(f fixture, tx *Tx) (string, error) { return "", tx.DeleteUser(f.Context(), id) },
		func(f fixture, tx *Tx) (string, error) {
			u, err := tx.User(f.Context(), id)
			if err != nil {
				return "", err
			}
			u.Version, u.Identities = u.Version+1, []Identity{email(fmt.Sprint(limit))}
			return fmt.Sprint(u.Version), tx.SaveUser(f.Context(), u)
		},
	}
	return moves[random.IntN(len(moves))]
}

func (f fixture) play(s *Store, moves ...move) string {
	var answers []string
	err := s.Write(f.Context(), func(tx *Tx) error {
		answers = nil
		for _, m := range moves {
			answer, err := m(f, tx)
			if answers = append(answers, answer); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil && !errors.Is(err, ErrNotFound) && duplicate(err) == nil {
		f.Fatal(err)
	}
	return fmt.Sprint(answers, err)
}

// look reads all that the moves touch.
func (f fixture) look(s *Store) (seen []string) {
	s.Foresee(numbered(0), numbered(1))
	for i := range 3 {
		u, err := s.User(f.Context(), fmt.Sprint(i))
		if !errors.Is(err, ErrNotFound) {
			ok(f, err)
			seen = append(seen, fmt.Sprint(*u))
		}
		answer, err := told(s.Counter(f.Context(), numbered(i), now))
		ok(f, err)
		seen = append(seen, answer)
	}
	return seen
}

// sightChangesNoResult plays the same transactions in two tenants. In one, each relies on a read that another has overtaken.
func sightChangesNoResult(f fixture) {
	random, twin := rand.New(rand.NewPCG(1, 2)), f.db.Tenant("twin")
	for range 120 {
		request := f.ForRequest()
		same(f, f.look(request), f.look(twin))
		if random.IntN(2) == 0 {
			overtaking := drawMove(random)
			same(f, f.play(f.other, overtaking), f.play(twin, overtaking))
		}
		for range 2 {
			moves := []move{drawMove(random), drawMove(random), drawMove(random)}[random.IntN(3):]
			same(f, f.play(request, moves...), f.play(twin, moves...))
		}
	}
}

func presumingRaces(f fixture) {
	ctx := f.Context()
	ok(f, create(f, f.Store, person("a")))
	requests := make([]*Store, racers)
	for i := range requests {
		requests[i] = []*Store{f.Store, f.other}[i%2].ForRequest()
		requests[i].Foresee(Key{1})
		ok(f, errorOf(requests[i].User(ctx, "a")))
	}
	for key, limit := range map[Key]int64{{1}: 3, {2}: 1} {
		same(f, f.race(func(_ *Store, i int) (taken bool, err error) {
			err = requests[i].Write(ctx, func(tx *Tx) (err error) {
				_, taken, err = tx.Take(ctx, key, limit, now, later)
				return err
			})
			return taken, err
		}), int(limit))
	}
	f.race(func(_ *Store, i int) (bool, error) {
		return true, errorOf(requests[i].UpdateUser(ctx, "a", raiseVersion))
	})
	u, err := f.User(ctx, "a")
	ok(f, err)
	same(f, u.Version, 1+racers)
}

func changesAreHeardOf(f fixture) {
	ctx := f.Context()
	ok(f, create(f, f.Store, person("a"), person("b")))
	hear := func(subject string, change func(*Tx) error) {
		here, there := f.Now(), f.other.Now()
		ok(f, f.Write(ctx, change))
		same(f, f.ChangedSince(subject, here), true)
		for deadline := time.Now().Add(30 * time.Second); !f.other.ChangedSince(subject, there); time.Sleep(10 * time.Millisecond) {
			if time.Now().After(deadline) {
				f.Fatalf("the other process never heard of %s", subject)
			}
		}
	}
	hear("first", func(tx *Tx) error { tx.Touch("first"); return nil })

	// The other process follows the stamps now, so nothing below is heard of by chance.
	before, login, renamed := f.other.Now(), person("a"), person("b")
	login.Authenticators, renamed.Profile.Name = []Authenticator{{Method: SecondaryTOTP}}, "Sam"
	hear("b", func(tx *Tx) error { return errors.Join(tx.SaveUser(ctx, login), tx.SaveUser(ctx, renamed)) })
	same(f, f.other.ChangedSince("a", before), false)
	hear("a", func(tx *Tx) error { return tx.DeleteUser(ctx, "a") })
}

// countTrips uses each statement for the first time, on a connection that has rested for long enough to be pinged.
func countTrips(t *testing.T, url string) {
	link, url, err := linktest.Before(url)
	ok(t, err)
	t.Cleanup(func() { ok(t, link.Close()) })
	ctx, s := t.Context(), open(t, Options{URL: url}).Tenant("")
	ok(t, create(t, s, person("a")))
	time.Sleep(1100 * time.Millisecond)

	request, before := s.ForRequest(), link.Trips()
	request.Foresee(Key{1})
	ok(t, errorOf(request.User(ctx, "a")))
	same(t, link.Trips()-before, 1)
	inTx(t, request, func(tx *Tx) {
		u, err := tx.User(ctx, "a")
		ok(t, err)
		u.Identities = []Identity{email("new")}
		fixture{T: t}.granted(tx.Take(ctx, Key{1}, 5, now, later))
		ok(t, errors.Join(tx.SaveUser(ctx, u), tx.NoteSignIn(ctx, "a", now), tx.PutSignIn(ctx, SignIn{UserID: "a", ID: "s", ExpiresAt: later}),
			tx.AddEvent(ctx, Event{UserID: "a"}, Shelf{PerUser: 1}, now), tx.AddTally(ctx, Tally{SignIns: 1}, now)))
	})
	same(t, link.Trips()-before, 2)
	same(t, holder(t, s, ByEmail, "new"), "a")
}
