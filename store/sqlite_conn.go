package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"net/url"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/mattn/go-sqlite3"
)

// lockTimeout is how long a write waits for another process before it fails with ErrUnavailable.
const lockTimeout = 5 * time.Second

// Every setting of a SQLite connection. A negative cache size is a ceiling in KiB, filled only by use.
const (
	// A connection serves one goroutine at a time, so it needs no mutex.
	connectionOptions = "_busy_timeout=5000&_synchronous=FULL&_txlock=immediate&_mutex=no"

	// The cache holds the inner pages of the indexes of a million users.
	readerPragmas = "PRAGMA query_only = ON; PRAGMA cache_size = -4096"
	// fullfsync is what makes a commit durable on macOS.
	durablePragmas  = "PRAGMA fullfsync = ON;"
	migratorPragmas = durablePragmas + "PRAGMA journal_mode = WAL"
	// The cache holds what a thousand new users touch, and a checkpoint covers several such commits.
	// The writer's waiting is left to whileBusy.
	writerPragmas = durablePragmas + `PRAGMA cache_size = -12288; PRAGMA temp_store = MEMORY;
		PRAGMA wal_autocheckpoint = 6000; PRAGMA journal_size_limit = 50331648; PRAGMA busy_timeout = 0`
)

// sqlitePool returns a pool of connections to an absolute path. It connects on first use.
func sqlitePool(path, mode, pragmas string, size int) *sql.DB {
	name := url.URL{Scheme: "file", Path: filepath.ToSlash(path), RawQuery: connectionOptions + "&mode=" + mode}
	pool := sql.OpenDB(sqliteConnector{name: name.String(), pragmas: pragmas})
	pool.SetMaxOpenConns(size)
	pool.SetMaxIdleConns(size)
	return pool
}

type sqliteConnector struct{ name, pragmas string }

func (c sqliteConnector) Connect(context.Context) (driver.Conn, error) {
	return c.Driver().Open(c.name)
}

func (c sqliteConnector) Driver() driver.Driver {
	return &sqlite3.SQLiteDriver{ConnectHook: func(conn *sqlite3.SQLiteConn) error {
		_, err := conn.Exec(c.pragmas, nil)
		return err
	}}
}

// preparedRunner translates and prepares each statement once.
type preparedRunner struct {
	on interface {
		PrepareContext(ctx context.Context, query string) (*sql.Stmt, error)
	}
	statements sync.Map // query → *sql.Stmt
}

func (r *preparedRunner) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	statement, err := r.prepare(ctx, query)
	if err != nil {
		return nil, err
	}
	return statement.ExecContext(ctx, args...)
}

func (r *preparedRunner) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	statement, err := r.prepare(ctx, query)
	if err != nil {
		return nil, err
	}
	return statement.QueryContext(ctx, args...)
}

func (r *preparedRunner) prepare(ctx context.Context, query string) (*sql.Stmt, error) {
	if known, ok := r.statements.Load(query); ok {
		return known.(*sql.Stmt), nil
	}
	statement, err := r.on.PrepareContext(ctx, inSQLiteDialect(query))
	if err != nil {
		return nil, err
	}
	if known, raced := r.statements.LoadOrStore(query, statement); raced {
		return known.(*sql.Stmt), statement.Close()
	}
	return statement, nil
}

// close is for statements on a single connection, which no pool closes. While one is left, SQLite
// keeps the connection's locks and never folds the log into the file.
func (r *preparedRunner) close() (err error) {
	r.statements.Range(func(query, statement any) bool {
		r.statements.Delete(query)
		err = errors.Join(err, statement.(*sql.Stmt).Close())
		return true
	})
	return err
}

// inSQLiteDialect drops row locks, as the one writer holds the whole file, and respells the rest.
func inSQLiteDialect(query string) string {
	return strings.NewReplacer(" FOR UPDATE", "", " SKIP LOCKED", "", "$", "?", "strpos(", "instr(").Replace(query)
}
