package store

import (
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"authflow/internal/dev/testkit/pgtest"
)

// fixture is one case's tenant, seen through two openings of the database, as by two processes.
type fixture struct {
	*testing.T
	*Store
	db, otherDB *DB
	other       *Store
}

func TestContractOnSQLite(t *testing.T) { runContract(t, Options{Path: tempPath(t)}) }

func TestContractOnPostgreSQL(t *testing.T) { runContract(t, Options{URL: pgtest.Start(t).URL()}) }

func TestContractBehindPgBouncer(t *testing.T) {
	server := pgtest.Start(t)
	for _, mode := range pgtest.PoolModes() {
		t.Run(string(mode), func(t *testing.T) {
			startTogether(t, Options{URL: server.StartPooler(t, mode).Before(server.NewDatabase(t))})
			runContract(t, Options{URL: server.StartPooler(t, mode).Before(server.NewDatabase(t))})
		})
	}
}

func runContract(t *testing.T, options Options) {
	db, otherDB := open(t, options), open(t, options)
	for name, check := range map[string]func(fixture){
		"a user comes back whole":                    userComesBackWhole,
		"a duplicate leaves the transaction usable":  duplicateChangesNothing,
		"deleting a user frees all it had":           deletingFreesEverything,
		"a verified provider address is preferred":   verifiedProviderEmailIsPreferred,
		"odd text is no database error":              oddTextIsNoError,
		"search":                                     searchFindsParts,
		"paging":                                     pagingVisitsEveryoneOnce,
		"the index follows the users":                indexFollowsUsers,
		"records":                                    recordsExpire,
		"tenants are apart":                          tenantsAreApart,
		"take":                                       takeCountsToTheLimit,
		"start and bump":                             startAndBump,
		"swap, refund and drop need the nonce":       changesNeedTheNonce,
		"sweep":                                      sweepTakesOnlyTheExpired,
		"counter races have one winner":              counterRaces,
		"racing signups have one winner":             signupRace,
		"racing updates are all kept":                updateRace,
		"opposite lock orders both finish":           oppositeLockOrders,
		"a failed write harms no other":              failuresStayApart,
		"an ignored failure still undoes a write":    ignoredFailureUndoes,
		"announcements reach every process":          announcementsTravel,
		"lists are filtered":                         listsAreFiltered,
		"events are bounded and found":               eventsAreBoundedAndFound,
		"racing events are all counted":              racingEventsAreAllCounted,
		"sign-ins are bounded":                       signInsAreBounded,
		"deliveries are leased once":                 deliveriesAreLeasedOnce,
		"erasing a tenant leaves nothing":            erasingLeavesNothing,
		"what a request saw changes no result":       sightChangesNoResult,
		"requests that saw the same have one winner": presumingRaces,
		"changes are heard of in every process":      changesAreHeardOf,
		"keys are bound once":                        keysAreBoundOnce,
	} {
		t.Run(name, func(t *testing.T) {
			check(fixture{T: t, Store: db.Tenant(name), db: db, otherDB: otherDB, other: otherDB.Tenant(name)})
		})
	}
}

var (
	now   = time.Date(2026, 1, 2, 3, 4, 5, 6e6, time.UTC)
	later = now.Add(time.Hour)
)

func tempPath(t testing.TB) string { return filepath.Join(t.TempDir(), "authflow.db") }

func open(t testing.TB, options Options) *DB {
	t.Helper()
	db, err := Open(t.Context(), options)
	ok(t, err)
	t.Cleanup(func() { ok(t, db.Close()) })
	return db
}

func ok(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func fails(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func same[T any](t testing.TB, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got %+v\nwant %+v", got, want)
	}
}

func errorOf[T any](_ T, err error) error { return err }

func duplicate(err error) *DuplicateError {
	found, _ := errors.AsType[*DuplicateError](err)
	return found
}

func person(id string, identities ...Identity) *User {
	return &User{ID: id, Version: 1, CreatedAt: now, Identities: identities}
}

func email(address string) Identity { return Identity{Type: ByEmail, Key: address, Value: address} }

func create(t testing.TB, s *Store, users ...*User) error {
	return s.Write(t.Context(), func(tx *Tx) error {
		for _, u := range users {
			if err := tx.CreateUser(t.Context(), u); err != nil {
				return err
			}
		}
		return nil
	})
}

// inTx runs steps in a Write that must commit.
func inTx(t testing.TB, s *Store, steps func(*Tx)) {
	t.Helper()
	ok(t, s.Write(t.Context(), func(tx *Tx) error {
		steps(tx)
		return nil
	}))
}

// holder returns the ID of the user who has an identity, or "".
func holder(t testing.TB, s *Store, kind IdentityType, key string) string {
	t.Helper()
	u, err := s.UserByIdentity(t.Context(), kind, key)
	if errors.Is(err, ErrNotFound) {
		return ""
	}
	ok(t, err)
	return u.ID
}

func countUsers(t testing.TB, s *Store) int {
	t.Helper()
	count, err := s.CountUsers(t.Context())
	ok(t, err)
	return count
}

const racers = 20

// race runs attempts at once, half of them in each process, and counts those that win.
func (f fixture) race(attempt func(s *Store, i int) (bool, error)) int {
	var wins atomic.Int64
	together(racers, func(i int) {
		won, err := attempt([]*Store{f.Store, f.other}[i%2], i)
		if err != nil {
			f.Errorf("racer %d: %v", i, err)
		}
		if won {
			wins.Add(1)
		}
	})
	return int(wins.Load())
}

func together(n int, run func(i int)) {
	var group sync.WaitGroup
	start := make(chan struct{})
	for i := range n {
		group.Go(func() {
			<-start
			run(i)
		})
	}
	close(start)
	group.Wait()
}

func numbered(i int) Key {
	var key Key
	copy(key[:], fmt.Sprint(i))
	return key
}

func keysAreBoundOnce(f fixture) {
	ctx := f.Context()
	recorded, err := f.db.KeysFingerprint(ctx)
	ok(f, err)
	same(f, recorded, "")
	same(f, f.race(func(s *Store, i int) (bool, error) {
		err := s.sql.db.BindKeys(ctx, fmt.Sprint("keys-", i))
		if _, refused := errors.AsType[*KeysMismatchError](err); refused {
			return false, nil
		}
		return true, err
	}), 1)
	recorded, err = f.otherDB.KeysFingerprint(ctx)
	ok(f, err)
	ok(f, f.db.BindKeys(ctx, recorded))
	same[error](f, f.db.BindKeys(ctx, "other"), &KeysMismatchError{Recorded: recorded, Offered: "other"})
}
