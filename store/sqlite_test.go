package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
)

// rawSQLite opens a file as another program would.
func rawSQLite(t *testing.T, path, statements string) *sql.DB {
	t.Helper()
	db, err := sql.Open("sqlite3", path)
	ok(t, err)
	db.SetMaxOpenConns(1)
	t.Cleanup(func() { ok(t, db.Close()) })
	ok(t, errorOf(db.ExecContext(t.Context(), statements)))
	return db
}

// contents reads the database and its log. The -shm file is shared memory, which readers do change.
func contents(t *testing.T, path string) map[string]string {
	t.Helper()
	files := map[string]string{}
	for _, suffix := range []string{"", "-wal"} {
		if data, err := os.ReadFile(path + suffix); err == nil {
			files[suffix] = string(data)
		}
	}
	return files
}

func TestFilesArePrivateWhateverTheirName(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new dir?mode=ro", "100%41 #é&'.db")
	ok(t, create(t, open(t, Options{Path: path}).Tenant(""), person("a")))
	for file, want := range map[string]fs.FileMode{path: 0o600, path + "-wal": 0o600, path + "-shm": 0o600, filepath.Dir(path): 0o700} {
		info, err := os.Stat(file)
		ok(t, err)
		same(t, info.Mode().Perm(), want)
	}
}

func TestCommitsAreFlushed(t *testing.T) {
	inTx(t, open(t, Options{Path: tempPath(t)}).Tenant(""), func(tx *Tx) {
		for pragma, want := range map[string]string{"journal_mode": "wal", "synchronous": "2"} {
			var got string
			ok(t, errorOf(tx.sql.query(t.Context(), into(&got), "PRAGMA "+pragma)))
			same(t, got, want)
		}
	})
}

const addNewerVersion = `INSERT INTO authflow_migrations (version_id, is_applied) VALUES (999, true)`

func TestUnsuitableFilesAreRefusedUntouched(t *testing.T) {
	newer, crashed, foreign, text := tempPath(t), tempPath(t), tempPath(t), tempPath(t)
	ok(t, open(t, Options{Path: newer}).Close())
	raw := rawSQLite(t, newer, addNewerVersion)
	for suffix, data := range contents(t, newer) {
		ok(t, os.WriteFile(crashed+suffix, []byte(data), 0o600))
	}
	same(t, len(contents(t, crashed)), 2)
	ok(t, raw.Close())
	ok(t, rawSQLite(t, foreign, "CREATE TABLE recipes (name)").Close())
	ok(t, os.WriteFile(text, []byte(strings.Repeat("not a database\n", 100)), 0o600))

	for path, want := range map[string]error{newer: ErrNewerSchema, crashed: ErrNewerSchema, foreign: ErrForeignDatabase, text: ErrForeignDatabase} {
		before := contents(t, path)
		_, err := Open(t.Context(), Options{Path: path})
		fails(t, err, want)
		same(t, strings.Contains(err.Error(), path), true)
		same(t, maps.Equal(contents(t, path), before), true)
	}
}

func TestReadingWritesNothing(t *testing.T) {
	ctx, path := t.Context(), tempPath(t)
	db := open(t, Options{Path: path})
	s := db.Tenant("")
	ok(t, db.BindKeys(ctx, "keys"))
	inTx(t, s, func(tx *Tx) {
		ok(t, tx.CreateUser(ctx, fullUser()))
		_, _, err := tx.Take(ctx, Key{1}, 1, now, later)
		ok(t, err)
	})
	before := contents(t, path)

	open(t, Options{Path: path})
	ok(t, db.Ping(ctx))
	ok(t, db.BindKeys(ctx, "keys"))
	ok(t, db.Sweep(ctx, now))
	same(t, holder(t, s, ByEmail, "jo@example.com"), "u1")
	inTx(t, s, func(tx *Tx) { ok(t, tx.SaveUser(ctx, fullUser())) })
	same(t, maps.Equal(contents(t, path), before), true)
}

func TestHotReadsUseTheirWholeKey(t *testing.T) {
	db := open(t, Options{Path: tempPath(t)})
	for query, want := range map[string]string{
		selectUser:           "(tenant=? AND id=?)",
		selectUserByIdentity: "(tenant=? AND type=? AND key=?) (tenant=? AND id=?)",
		selectUserByEmailKey: "(tenant=? AND email_key=?) (tenant=? AND id=?)",
		selectUsers:          "(tenant=? AND id>?)",
		selectCounter:        "(tenant=? AND key=?)",
	} {
		var plan []string
		args := []any{"", "", 1}
		if !strings.Contains(query, "$3") {
			args = args[:2]
		}
		ok(t, errorOf(db.pool.query(t.Context(), func(r row) error {
			var step string
			err := r.Scan(new(int), new(int), new(int), &step)
			plan = append(plan, step[max(strings.Index(step, "("), 0):])
			return err
		}, "EXPLAIN QUERY PLAN "+query, args...)))
		same(t, strings.Join(plan, " "), want)
	}
}

func TestDeletingABatchScansNoTable(t *testing.T) {
	db := open(t, Options{Path: tempPath(t)})
	for _, table := range tenantTables() {
		ok(t, errorOf(db.pool.query(t.Context(), func(r row) error {
			var step string
			err := r.Scan(new(int), new(int), new(int), &step)
			if strings.HasPrefix(step, "SCAN "+table.name) {
				t.Error(step)
			}
			return err
		}, "EXPLAIN QUERY PLAN "+batchDeletion(table.name, table.key, "tenant = $1"), "")))
	}
}

func TestLockedFileIsUnavailableUntilReleased(t *testing.T) {
	t.Parallel()
	path := tempPath(t)
	s := open(t, Options{Path: path}).Tenant("")
	locker := rawSQLite(t, path, "BEGIN IMMEDIATE")
	fails(t, create(t, s, person("a")), ErrUnavailable)
	same(t, countUsers(t, s), 0)
	ok(t, errorOf(locker.ExecContext(t.Context(), "ROLLBACK")))
	ok(t, create(t, s, person("a")))
}

func TestFullDiskAcknowledgesOnlyWhatItKept(t *testing.T) {
	s := open(t, Options{Path: tempPath(t)}).Tenant("")
	limitPages := func(pages int) {
		inTx(t, s, func(tx *Tx) {
			ok(t, errorOf(tx.sql.exists(t.Context(), fmt.Sprint("PRAGMA max_page_count = ", pages))))
		})
	}
	limitPages(30)
	results := make([]error, 200)
	together(len(results), func(i int) {
		u := person(fmt.Sprint(i), email(fmt.Sprint(i)))
		u.DisabledReason = strings.Repeat("x", i%10*1000)
		results[i] = create(t, s, u)
	})
	for i, err := range results {
		if same(t, holder(t, s, ByEmail, fmt.Sprint(i)) != "", err == nil); err != nil {
			fails(t, err, ErrUnavailable)
		}
	}
	same(t, countUsers(t, s) < len(results), true)
	limitPages(1000)
	ok(t, create(t, s, fullUser()))
}

func TestClosedDatabaseIsUnavailable(t *testing.T) {
	db := open(t, Options{Path: tempPath(t)})
	ok(t, db.Close())
	fails(t, db.Ping(t.Context()), ErrUnavailable)
	fails(t, create(t, db.Tenant(""), person("a")), ErrUnavailable)
}

func TestAnnouncementOlderThanThoseKeptStillWakes(t *testing.T) {
	options := Options{Path: tempPath(t)}
	wake, stop := open(t, options).Tenant("").Watch(numbered(0))
	defer stop()
	inTx(t, open(t, options).Tenant(""), func(tx *Tx) {
		for i := range keptAnnouncements + 1 {
			ok(t, tx.Announce(t.Context(), numbered(i)))
		}
	})
	awaitWake(t, wake)
}

func TestSnapshotUnderLoadHoldsAllAcknowledged(t *testing.T) {
	db, path := open(t, Options{Path: tempPath(t)}), tempPath(t)+"?'"
	ctx, cancel := context.WithCancel(t.Context())
	var acknowledged atomic.Int64
	var before int
	var err error
	together(2, func(role int) {
		for role == 0 && ctx.Err() == nil {
			if create(t, db.Tenant(""), person(fmt.Sprint(acknowledged.Load()))) == nil {
				acknowledged.Add(1)
			}
		}
		for role == 1 && before < 20 {
			before = int(acknowledged.Load())
			err = errors.Join(os.RemoveAll(path), db.Snapshot(ctx, path))
		}
		cancel()
	})
	ok(t, err)
	fails(t, db.Snapshot(t.Context(), path), fs.ErrExist)
	same(t, countUsers(t, open(t, Options{Path: path}).Tenant("")) >= before, true)
}

func TestProcessesStartTogetherOnSQLite(t *testing.T) {
	t.Parallel()
	startTogether(t, Options{Path: tempPath(t)})
}

func startTogether(t *testing.T, options Options) {
	together(8, func(i int) {
		db, err := Open(t.Context(), options)
		if err == nil {
			err = errors.Join(create(t, db.Tenant(""), person(fmt.Sprint(i))), db.Close())
		}
		if err != nil {
			t.Error(err)
		}
	})
	same(t, countUsers(t, open(t, options).Tenant("")), 8)
}
