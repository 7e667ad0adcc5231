package store

import (
	"database/sql"
	"fmt"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/pgtest"
)

func TestPostgreSQL(t *testing.T) {
	t.Parallel()
	server := pgtest.Start(t)
	fresh := func(t *testing.T) Options { return Options{URL: server.NewDatabase(t)} }
	t.Run("nodes start together", func(t *testing.T) { startTogether(t, fresh(t)) })
	t.Run("unsuitable schemas are refused", func(t *testing.T) {
		for statement, want := range map[string]error{addNewerVersion: ErrNewerSchema, "DROP TABLE " + versionTable: ErrForeignDatabase} {
			options := fresh(t)
			ok(t, errorOf(open(t, options).pool.exec(t.Context(), statement)))
			fails(t, errorOf(Open(t.Context(), options)), want)
		}
	})
	t.Run("a copy there and back loses nothing", func(t *testing.T) { copyThereAndBack(t, open(t, fresh(t))) })
	t.Run("release 1 opens", func(t *testing.T) {
		options := fresh(t)
		old, err := sql.Open("pgx", options.URL)
		ok(t, err)
		upgradeFromRelease1(t, postgresSchema(), old, options)
	})
	t.Run("a blank database is left blank", func(t *testing.T) {
		options := fresh(t)
		for range 2 {
			fails(t, errorOf(OpenExisting(t.Context(), options)), ErrNoDatabase)
		}
	})
	t.Run("transactions have time limits, which the URL may set", func(t *testing.T) {
		for url, want := range map[string]string{
			server.URL(): "10s 30s", server.URL() + "&statement_timeout=7000": "7s 30s",
			server.StartPooler(t, pgtest.Transaction).Before(server.URL()): "10s 30s",
		} {
			db := open(t, Options{URL: url})
			same(t, db.backend.(*postgresBackend).pooled, !strings.HasPrefix(url, server.URL()))
			inTx(t, db.Tenant(""), func(tx *Tx) {
				var got string
				ok(t, errorOf(tx.sql.query(t.Context(), into(&got),
					`SELECT current_setting('statement_timeout') || ' ' || current_setting('idle_in_transaction_session_timeout')`)))
				same(t, got, want)
			})
		}
	})
	t.Run("a transaction takes one round trip", func(t *testing.T) {
		countTrips(t, fresh(t).URL)
		countTrips(t, server.StartPooler(t, pgtest.Transaction).Before(fresh(t).URL))
	})
	t.Run("errors hold no password", func(t *testing.T) { errorsHoldNoPassword(t, server.URL()) })
	recoversFromRestart(t, server)
}

func copyThereAndBack(t *testing.T, postgres *DB) {
	ctx := t.Context()
	source, back := open(t, Options{Path: tempPath(t)}), open(t, Options{Path: tempPath(t)})
	record := Record{UserID: "u1", Name: "note", Data: []byte{0, 0xff}}
	counter := Counter{Key: Key{1}, Count: 3, Nonce: []byte{0}, TouchedAt: now, ExpiresAt: later}
	ok(t, source.BindKeys(ctx, "keys"))
	inTx(t, source.Tenant("a"), func(tx *Tx) {
		ok(t, tx.CreateUser(ctx, fullUser()))
		ok(t, tx.PutRecord(ctx, record))
		fixture{T: t}.granted(tx.Start(ctx, counter, now))
	})
	inTx(t, source.Tenant("b"), func(tx *Tx) {
		for i := range 2 * copyBatch {
			ok(t, tx.CreateUser(ctx, person(fmt.Sprint(i), email(fmt.Sprint(i)))))
		}
	})

	fillEveryTable(t, source.Tenant("c"))

	ok(t, Copy(ctx, source, postgres))
	fails(t, Copy(ctx, source, postgres), ErrNotEmpty)
	ok(t, Copy(ctx, postgres, back))
	for _, db := range []*DB{postgres, back} {
		u, err := db.Tenant("a").UserByProviderEmail(ctx, "jo@example.org")
		ok(t, err)
		same(t, u, fullUser())
		records, err := db.Tenant("a").Records(ctx, "u1", now)
		ok(t, err)
		same(t, records, []Record{record})
		same(t, fixture{T: t}.granted(db.Tenant("a").Counter(ctx, Key{1}, now)), counter)
		same(t, countUsers(t, db.Tenant("b")), 2*copyBatch)
		same(t, rowsOf(t, db.Tenant("c")), rowsOf(t, source.Tenant("c")))
		same[error](t, db.BindKeys(ctx, "other"), &KeysMismatchError{Recorded: "keys", Offered: "other"})
	}
}

func errorsHoldNoPassword(t *testing.T, url string) {
	_, server, _ := strings.Cut(url, "@")
	_, err := Open(t.Context(), Options{URL: "postgres://postgres:hunter2@" + server})
	same(t, hasSQLState(err, "28P01"), true)
	same(t, strings.Contains(err.Error(), "hunter2"), false)
}

func TestMistypedURLKeepsItsPasswordToItself(t *testing.T) {
	for _, url := range []string{
		"postgres://jo:1/hunter2@127.0.0.1/db", "postgres://jo:1#hunter2@127.0.0.1/db", "postgres://jo:1?hunter2@127.0.0.1/db",
		"postgres://jo:hunter2%zz@127.0.0.1/db", "postgres://jo:hunter2@127.0.0.1:port/db",
		"postgres://127.0.0.1/db?password=hunter2&sslmode=maybe", "mysql://jo:hunter2@127.0.0.1/db",
	} {
		if _, err := parsePostgresURL(url); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got error %v", url, err)
		}
	}
}

func recoversFromRestart(t *testing.T, server *pgtest.Server) {
	ctx, options := t.Context(), Options{URL: server.URL()}
	db := open(t, options)
	s := db.Tenant("")
	together(racers, func(i int) { // Fills the pool with connections that the restart kills.
		if err := create(t, s, person(fmt.Sprint(i))); err != nil {
			t.Error(err)
		}
	})
	wake, stop := s.Watch(Key{1})
	defer stop()
	awaitWake(t, wake)

	fails(t, s.Write(ctx, func(tx *Tx) error {
		ok(t, tx.CreateUser(ctx, person("lost")))
		server.Stop()
		return nil
	}), ErrUnavailable)
	fails(t, db.Ping(ctx), ErrUnavailable)
	fails(t, errorOf(s.User(ctx, "0")), ErrUnavailable)
	fails(t, create(t, s, person("lost")), ErrUnavailable)
	fails(t, errorOf(Open(ctx, options)), ErrUnavailable)

	server.Restart()
	ok(t, create(t, s, person("after")))
	same(t, countUsers(t, s), racers+1)
	awaitWake(t, wake)
	announce(t, open(t, options).Tenant(""), Key{1})
	awaitWake(t, wake)
}
