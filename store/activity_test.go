package store

import (
	"database/sql"
	"fmt"
	"io/fs"
	"strings"
	"testing"
	"time"

	"github.com/pressly/goose/v3"
)

var smallShelf = Shelf{Name: "small", PerUser: 3, Unowned: 5}

func listsAreFiltered(f fixture) {
	jose := person("a", email("a@example.com"))
	jose.Profile.Name, jose.Groups = "José Łukasz Ødegård Işık", []string{"staff", "x\ny"}
	hana := person("b", Identity{Type: ByEmail, Key: "renée@example.com", Verified: true})
	hana.Profile.Name, hana.Groups, hana.Disabled = "ばな Ёлка", []string{"staff-2"}, true
	ok(f, create(f, f.Store, jose, hana, person("c", Identity{Type: ByUsername, Key: "jose"})))
	for q, want := range map[Query]string{
		{Search: "jose"}: "a c", {Search: "JOSÉ"}: "a c", {Search: "lukasz odegard ISIK"}: "a", {Search: "ｒｅｎｅｅ@"}: "b",
		{Search: "елка"}: "b", {Search: "ばな"}: "b", {Search: "はな"}: "", {Search: "\u0301"}: "",
		{Group: "staff"}: "a", {Group: "Staff"}: "", {Group: "x"}: "", {Group: "x\ny"}: "a", {Group: "\x00"}: "",
		{State: Enabled}: "a c", {State: Disabled}: "b", {State: Unverified}: "a", {State: "other"}: "",
		{Search: "jose", Group: "staff", State: Enabled}: "a", {State: Enabled, After: "a"}: "c", {State: Enabled, Limit: 1}: "a",
	} {
		same(f, fmt.Sprint(q, f.ids(q)), fmt.Sprint(q, want))
	}
	jose.Disabled = true
	inTx(f, f.Store, func(tx *Tx) {
		ok(f, tx.NoteSignIn(f.Context(), "a", now))
		ok(f, tx.SaveUser(f.Context(), jose))
	})
	for _, q := range []Query{{}, {State: Disabled}} {
		listed, err := f.ListUsers(f.Context(), q)
		ok(f, err)
		same(f, []time.Time{listed[0].SignedInAt, listed[1].SignedInAt}, []time.Time{now, {}})
	}
	disabled, err := f.CountDisabledUsers(f.Context())
	ok(f, err)
	same(f, disabled, 2)
}

func (f fixture) details(q EventQuery) (all string) {
	f.Helper()
	for {
		events, next, err := f.Events(f.Context(), q)
		ok(f, err)
		for _, e := range events {
			all += e.Detail
		}
		if q.Before = next; next == 0 {
			return all
		}
	}
}

func eventsAreBoundedAndFound(f fixture) {
	ctx := f.Context()
	ok(f, create(f, f.Store, person("a")))
	inTx(f, f.Store, func(tx *Tx) {
		ok(f, tx.AddEvent(ctx, Event{Type: "a_b.c", UserID: "a", IP: "::1", Detail: "K\x00\xff"}, Shelf{Name: "other", PerUser: 1}, now))
		for i := range 8 {
			ok(f, tx.AddEvent(ctx, Event{Type: "axb.d", UserID: "a", ClientID: "web", Detail: fmt.Sprint(i)}, smallShelf, later))
			ok(f, tx.AddEvent(ctx, Event{Type: "e", UserID: fmt.Sprint("stranger", i), Detail: string(rune('s' + i))}, smallShelf, later))
		}
	})
	for q, want := range map[EventQuery]string{
		{Limit: 2}: "z7y6x5wvK", {UserID: "a", Limit: 1}: "765K", {UserID: "stranger7"}: "z", {Type: "a_b.*"}: "K", {Type: "e", Limit: 4}: "zyxwv",
		{ClientID: "web"}: "765", {IP: "::1"}: "K", {Before: SerialAt(later)}: "K", {UserID: "a", From: SerialAt(later)}: "765", {UserID: "\x00\xff"}: "",
	} {
		same(f, fmt.Sprint(q, f.details(q)), fmt.Sprint(q, want))
	}
	ok(f, f.SweepEvents(ctx, later))
	same(f, f.details(EventQuery{UserID: "a"}), "765")
	inTx(f, f.Store, func(tx *Tx) { ok(f, tx.DeleteUser(ctx, "a")) })
	same(f, f.details(EventQuery{}), "zyxwv")
}

func racingEventsAreAllCounted(f fixture) {
	ctx := f.Context()
	f.race(func(s *Store, _ int) (bool, error) {
		return true, s.Write(ctx, func(tx *Tx) error {
			if err := tx.AddEvent(ctx, Event{Detail: "."}, Shelf{Unowned: racers}, later); err != nil {
				return err
			}
			return tx.AddTally(ctx, Tally{SignIns: 1, Failures: 2}, now)
		})
	})
	same(f, len(f.details(EventQuery{})), racers)
	tallies, err := f.Tallies(ctx, now.AddDate(0, 0, 1), 3)
	ok(f, err)
	same(f, tallies, []Tally{{}, {SignIns: racers, Failures: 2 * racers}, {}})
}

func signInsAreBounded(f fixture) {
	ctx := f.Context()
	ok(f, create(f, f.Store, person("a")))
	first := SignIn{UserID: "a", ID: "s", Version: 1, CreatedAt: now, SeenAt: now, EndsAt: later, ExpiresAt: later, ClientID: "web", IP: "::1", UserAgent: "x"}
	list := func() []SignIn {
		all, err := f.SignIns(ctx, "a", now)
		ok(f, err)
		return all
	}
	inTx(f, f.Store, func(tx *Tx) {
		for i := range MaxSignIns + 5 {
			ok(f, tx.PutSignIn(ctx, SignIn{UserID: "a", ID: fmt.Sprint(i), Version: 1, SeenAt: now.Add(time.Duration(i) * time.Second), ExpiresAt: later}))
		}
		ok(f, tx.PutSignIn(ctx, first))
		ok(f, tx.PutSignIn(ctx, SignIn{UserID: "nobody", ID: "s", ExpiresAt: later}))
	})
	same(f, len(list()), MaxSignIns)
	same(f, list()[MaxSignIns-2].ID, "6")
	fails(f, errorOf(f.SignIn(ctx, "nobody", "s", now)), ErrNotFound)
	fails(f, errorOf(f.SignIn(ctx, "a", "s", later)), ErrNotFound)

	inTx(f, f.Store, func(tx *Tx) {
		ok(f, tx.PutSignIn(ctx, SignIn{UserID: "a", ID: "s", Version: 2, CreatedAt: later, SeenAt: later, ExpiresAt: later}))
		ok(f, tx.PutSignIn(ctx, first)) // It comes too late, and changes nothing.
	})
	first.Version, first.SeenAt = 2, later
	same(f, list(), []SignIn{first})
	inTx(f, f.Store, func(tx *Tx) { ok(f, tx.DeleteUser(ctx, "a")) })
	same(f, len(list()), 0)
}

func deliveriesAreLeasedOnce(f fixture) {
	ctx, soon := f.Context(), now.Add(time.Minute)
	const stored = racers / 2
	inTx(f, f.Store, func(tx *Tx) {
		for range stored {
			ok(f, tx.AddDelivery(ctx, Delivery{Lane: "l", GiveUpAt: later, ExpiresAt: later, Message: []byte("m")}, now))
		}
	})
	isDue := func(at time.Time) bool {
		lanes, err := f.otherDB.DueLanes(ctx, at)
		ok(f, err)
		return find(lanes, func(l Lane) bool { return l == Lane{f.tenant, "l"} }) != nil
	}
	lease := func(s *Store, at time.Time) (leased []Delivery, err error) {
		err = s.Write(ctx, func(tx *Tx) (err error) {
			leased, err = tx.LeaseDeliveries(ctx, "l", 1, at, at.Add(time.Minute))
			return err
		})
		return leased, err
	}
	same(f, isDue(now), true)
	same(f, f.race(func(s *Store, _ int) (bool, error) {
		leased, err := lease(s, now)
		return len(leased) == 1, err
	}), stored)
	same(f, []bool{isDue(now), isDue(soon)}, []bool{false, true})

	taken, err := lease(f.other, soon)
	ok(f, err)
	count := func(state DeliveryState) int {
		found, err := f.Deliveries(ctx, state, 0, 100, now)
		ok(f, err)
		return len(found)
	}
	d := taken[0]
	inTx(f, f.Store, func(tx *Tx) {
		ok(f, tx.SettleDelivery(ctx, Delivery{Serial: d.Serial, Attempts: 1, State: Failed})) // That lease has run out.
		fails(f, errorOf(tx.RenewDelivery(ctx, 1, now, later, later)), ErrNotFound)
	})
	same(f, count(Failed), 0)
	d.State = Delivered
	inTx(f, f.Store, func(tx *Tx) {
		ok(f, tx.SettleDelivery(ctx, d))
		ok(f, errorOf(tx.TrimDeliveries(ctx, "l", "", Pending, 2)))
	})
	same(f, []int{count(Delivered), count(Pending), count("")}, []int{1, 2, 3})

	inTx(f, f.Store, func(tx *Tx) {
		leased, err := tx.LeaseDeliveries(ctx, "l", 9, soon, later)
		ok(f, err)
		ok(f, errorOf(tx.RenewDelivery(ctx, leased[0].Serial, soon, later, later)))
	})
	same(f, isDue(soon), false) // A retry waits for the lease.
}

// fillEveryTable gives a tenant more than a batch of users, and a row in every other table.
func fillEveryTable(t testing.TB, s *Store) {
	ctx := t.Context()
	inTx(t, s, func(tx *Tx) {
		for i := range sweepBatch + 1 {
			ok(t, tx.CreateUser(ctx, person(fmt.Sprint(i), email(fmt.Sprint(i)))))
		}
		ok(t, tx.PutRecord(ctx, Record{UserID: "0", Name: "note"}))
		_, _, err := tx.Take(ctx, Key{1}, 1, now, later)
		ok(t, err)
		ok(t, tx.AddEvent(ctx, Event{UserID: "0", ByOperator: true}, smallShelf, now))
		ok(t, tx.AddTally(ctx, Tally{Signups: 1}, now))
		ok(t, tx.PutSignIn(ctx, SignIn{UserID: "0", ID: "s", ExpiresAt: later}))
		ok(t, tx.AddDelivery(ctx, Delivery{Lane: "full", ExpiresAt: later, Message: []byte{0}}, now))
	})
}

// rowsOf counts a tenant's rows, table by table.
func rowsOf(t testing.TB, s *Store) (counts []int) {
	for _, table := range tenantTables() {
		counts = append(counts, 0)
		ok(t, errorOf(s.sql.query(t.Context(), into(&counts[len(counts)-1]), "SELECT count(*) FROM "+table.name+" WHERE tenant = $1", s.tenant)))
	}
	return counts
}

func erasingLeavesNothing(f fixture) {
	neighbour := f.db.Tenant(f.tenant + " too")
	fillEveryTable(f, f.Store)
	fillEveryTable(f, neighbour)
	before := rowsOf(f, neighbour)
	ok(f, f.Erase(f.Context()))
	same(f, rowsOf(f, f.Store), make([]int, len(before)))
	same(f, rowsOf(f, neighbour), before)
}

// upgradeFromRelease1 makes a database as release 1 left it, and opens it.
func upgradeFromRelease1(t *testing.T, s schema, old *sql.DB, options Options) {
	ctx := t.Context()
	files, err := fs.Sub(migrations, s.directory)
	ok(t, err)
	provider, err := goose.NewProvider(s.dialect, old, files, goose.WithTableName(versionTable))
	ok(t, err)
	ok(t, errorOf(provider.UpTo(ctx, 1)))
	rows := []string{`('a', 'damaged', '', '{')`, `('b', 'Id', 'renée', '{"id":"Id","disabled":true,"groups":["staff"],"profile":{"name":"Renée\u0000"}}')`}
	for i := range copyBatch {
		rows = append(rows, fmt.Sprintf(`('a', '%d', '', '{"id":"%[1]d"}')`, i))
	}
	ok(t, errorOf(old.ExecContext(ctx, "INSERT INTO users (tenant, id, search, data) VALUES "+strings.Join(rows, ", "))))
	ok(t, old.Close())

	db := open(t, options)
	f := fixture{T: t, Store: db.Tenant("b")}
	same(t, f.ids(Query{Search: "renee", Group: "staff", State: Disabled})+f.ids(Query{Search: "ID"}), "IdId")
	same(t, rowsOf(t, db.Tenant("a"))[:3], []int{copyBatch + 1, 0, copyBatch + 1})
}

func TestRelease1OpensOnSQLite(t *testing.T) {
	path := tempPath(t)
	upgradeFromRelease1(t, sqliteSchema(), sqlitePool(path, "rwc", migratorPragmas, 1), Options{Path: path})
}
