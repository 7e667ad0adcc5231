package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"testing"
	"time"
)

func signupRace(f fixture) {
	same(f, f.race(func(s *Store, i int) (bool, error) {
		err := create(f, s, person(fmt.Sprint(i), email(fmt.Sprint(i)), email("wanted")))
		if duplicate(err) != nil {
			return false, nil
		}
		return true, err
	}), 1)
	same(f, f.ids(Query{}), holder(f, f.Store, ByEmail, "wanted"))
}

func raiseVersion(u *User) error {
	u.Version++
	return nil
}

func updateRace(f fixture) {
	ok(f, create(f, f.Store, person("a")))
	f.race(func(s *Store, _ int) (bool, error) {
		return true, errorOf(s.UpdateUser(f.Context(), "a", raiseVersion))
	})
	u, err := f.UpdateUser(f.Context(), "a", raiseVersion)
	ok(f, err)
	same(f, u.Version, 2+racers)
}

func oppositeLockOrders(f fixture) {
	together(2, func(i int) {
		err := f.Write(f.Context(), func(tx *Tx) error {
			for _, key := range []Key{numbered(i), numbered(1 - i)} {
				if _, _, err := tx.Take(f.Context(), key, 10, now, later); err != nil {
					return err
				}
				time.Sleep(30 * time.Millisecond) // Lets PostgreSQL's other writer take its first lock.
			}
			return nil
		})
		if err != nil {
			f.Error(err)
		}
	})
	same(f, f.granted(f.Counter(f.Context(), numbered(0), now)).Count, 2)
	same(f, f.granted(f.Counter(f.Context(), numbered(1), now)).Count, 2)
}

var errRefused = errors.New("refused")

// failuresStayApart mixes writes that succeed with writes that fail, panic and are cancelled.
func failuresStayApart(f fixture) {
	wants := []error{nil, errRefused, errRefused, context.Canceled}
	together(100, func(i int) {
		ctx, cancel := context.WithCancel(f.Context())
		defer cancel()
		var err error
		defer func() {
			if thrown, panicked := recover().(error); panicked {
				err = thrown
			}
			if !errors.Is(err, wants[i%4]) {
				f.Errorf("write %d: got %v, want %v", i, err, wants[i%4])
			}
		}()
		err = f.Write(ctx, func(tx *Tx) error {
			if err := tx.CreateUser(ctx, person(fmt.Sprint(i), email(fmt.Sprint(i)))); err != nil {
				return err
			}
			switch i % 4 {
			case 1:
				return errRefused
			case 2:
				panic(errRefused)
			case 3:
				cancel()
			}
			return errorOf(tx.User(ctx, fmt.Sprint(i)))
		})
	})
	for i := range 100 {
		same(f, holder(f, f.other, ByEmail, fmt.Sprint(i)) != "", i%4 == 0)
	}
}

func ignoredFailureUndoes(f fixture) {
	ctx := f.Context()
	var kept *Tx
	var failure error
	err := f.Write(ctx, func(tx *Tx) error {
		ok(f, tx.CreateUser(ctx, person("a")))
		kept, failure = tx, errorOf(tx.sql.exec(ctx, "DELETE FROM no_such_table"))
		return nil
	})
	same(f, err != nil && errors.Is(err, failure), true)
	same(f, errors.Is(err, ErrUnavailable), false)
	fails(f, kept.CreateUser(ctx, person("b")), sql.ErrTxDone)
	same(f, countUsers(f, f.Store), 0)
}

func awaitWake(t testing.TB, wake <-chan struct{}) {
	t.Helper()
	select {
	case <-wake:
	case <-time.After(30 * time.Second):
		t.Fatal("the watcher was not woken")
	}
}

func announce(t testing.TB, s *Store, key Key) {
	t.Helper()
	inTx(t, s, func(tx *Tx) {
		_, _, err := tx.Take(t.Context(), key, 100, now, later)
		ok(t, err)
		ok(t, tx.Announce(t.Context(), key))
	})
}

func announcementsTravel(f fixture) {
	here, stopHere := f.Watch(Key{1})
	defer stopHere()
	there, stopThere := f.other.Watch(Key{2}, Key{1})
	defer stopThere()
	announce(f, f.Store, Key{1})
	awaitWake(f, here)
	awaitWake(f, there)

	// The listener is up now, so nothing below may wake by chance.
	undone, stopUndone := f.other.Watch(Key{3})
	defer stopUndone()
	neighbour, stopNeighbour := f.otherDB.Tenant("neighbour").Watch(Key{4})
	defer stopNeighbour()
	stopped, stop := f.other.Watch(Key{4})
	stop()
	last, stopLast := f.other.Watch(Key{5})
	defer stopLast()
	fails(f, f.Write(f.Context(), func(tx *Tx) error {
		return errors.Join(tx.Announce(f.Context(), Key{3}), errRefused)
	}), errRefused)
	announce(f, f.Store, Key{4})
	announce(f, f.Store, Key{5})
	awaitWake(f, last)
	same(f, []int{len(undone), len(neighbour), len(stopped)}, []int{0, 0, 0})
}
