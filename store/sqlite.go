package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/mattn/go-sqlite3"
	"github.com/pressly/goose/v3"
)

// sqliteBackend is one file in WAL mode, with one writer and a pool of readers.
type sqliteBackend struct {
	path       string
	readPool   *sql.DB
	writePool  *sql.DB
	statements *preparedRunner
	writer     *groupWriter
}

func sqliteSchema() schema {
	return schema{
		dialect:    goose.DialectSQLite3,
		directory:  "migrations/sqlite",
		listTables: `SELECT name FROM sqlite_schema WHERE type = 'table'`,
	}
}

func openSQLite(ctx context.Context, path string, create bool) (*sqliteBackend, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	b := &sqliteBackend{
		path:      path,
		readPool:  sqlitePool(path, "rw", readerPragmas, min(max(runtime.GOMAXPROCS(0), 4), 16)),
		writePool: sqlitePool(path, "rw", writerPragmas, 1),
	}
	b.statements = &preparedRunner{on: b.readPool}
	if err := b.start(ctx, create); err != nil {
		return nil, errors.Join(fmt.Errorf("open database %s: %w", path, b.explain(err)), b.closePools())
	}
	return b, nil
}

func (b *sqliteBackend) start(ctx context.Context, create bool) error {
	if _, err := os.Stat(b.path); !create && errors.Is(err, fs.ErrNotExist) {
		return ErrNoDatabase
	}
	if err := os.MkdirAll(filepath.Dir(b.path), 0o700); err != nil {
		return err
	}
	if err := createPrivate(b.path); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	if err := whileBusy(ctx, func() error { return b.inspect(ctx, create) }); err != nil {
		return err
	}
	if err := whileBusy(ctx, func() error { return b.migrate(ctx) }); err != nil {
		return err
	}
	conn, err := b.writePool.Conn(ctx)
	if err != nil {
		return err
	}
	b.writer = newGroupWriter(conn)
	return nil
}

// createPrivate makes an empty file for its owner alone; SQLite gives its side files the same mode.
// It must not open a file that exists: closing that would drop this process's locks on it.
func createPrivate(path string) error {
	file, err := os.OpenFile(filepath.Clean(path), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	return file.Close()
}

// inspect refuses a file that is not for this release, without changing it. On closing, a connection
// that may write would fold a log into the file, and one that may not would leave a new log behind.
func (b *sqliteBackend) inspect(ctx context.Context, create bool) error {
	mode := "rw"
	if _, err := os.Stat(b.path + "-wal"); err == nil {
		mode = "ro"
	}
	pool := sqlitePool(b.path, mode, readerPragmas, 1)
	version, err := sqliteSchema().version(ctx, pool)
	if err == nil && version == noSchema && !create {
		err = ErrNoDatabase
	}
	if sqliteCode(err) == sqlite3.ErrNotADB {
		err = fmt.Errorf("%w (it is not a SQLite file)", ErrForeignDatabase)
	}
	return errors.Join(err, pool.Close())
}

func (b *sqliteBackend) migrate(ctx context.Context) error {
	pool := sqlitePool(b.path, "rw", migratorPragmas, 1)
	return errors.Join(sqliteSchema().migrate(ctx, pool), pool.Close())
}

func (b *sqliteBackend) readers() runner { return oneByOne{b.statements} }

func (*sqliteBackend) isRemote() bool { return false }

func (b *sqliteBackend) view(ctx context.Context, read func(runner) error) error {
	conn, err := b.readPool.Conn(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	ctx = context.WithoutCancel(ctx)
	if _, err := conn.ExecContext(ctx, "BEGIN"); err != nil {
		return err
	}
	defer func() { _, _ = conn.ExecContext(ctx, "ROLLBACK") }()
	return read(oneByOne{conn})
}

func (b *sqliteBackend) write(ctx context.Context, change func(runner) error) error {
	return b.writer.write(ctx, change)
}

// statementContext cannot be cancelled. Watching a context costs goroutines for every query,
// and an interrupted statement would roll back the other writers of its group.
func (*sqliteBackend) statementContext(context.Context) context.Context { return context.Background() }

func (*sqliteBackend) explain(err error) error { return explainSQLite(err) }

func (b *sqliteBackend) close() error { return errors.Join(b.writer.close(), b.closePools()) }

func (b *sqliteBackend) closePools() error {
	return errors.Join(b.readPool.Close(), b.writePool.Close())
}

func explainSQLite(err error) error {
	if errors.Is(err, sql.ErrConnDone) {
		return errClosed
	}
	switch sqliteCode(err) {
	case sqlite3.ErrBusy, sqlite3.ErrLocked, sqlite3.ErrProtocol, sqlite3.ErrFull,
		sqlite3.ErrIoErr, sqlite3.ErrCantOpen, sqlite3.ErrReadonly, sqlite3.ErrNomem:
		return unavailable(err)
	default:
		return err
	}
}

func sqliteCode(err error) sqlite3.ErrNo {
	failure, _ := errors.AsType[sqlite3.Error](err)
	return failure.Code
}

// whileBusy repeats an attempt that another process's lock refuses, for up to lockTimeout. SQLite's own
// waiting backs off so far that a busy neighbour starves it, and it does not cover the switch to WAL.
func whileBusy(ctx context.Context, attempt func() error) error {
	deadline := time.Now().Add(lockTimeout)
	for {
		err := attempt()
		if sqliteCode(err) != sqlite3.ErrBusy || time.Now().After(deadline) {
			return err
		}
		if !pause(ctx, time.Millisecond) {
			return ctx.Err()
		}
	}
}
