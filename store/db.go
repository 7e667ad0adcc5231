// Package store keeps users, their records and activity, expiring counters and an outbox, on SQLite or PostgreSQL.
//
// A user is one row of JSON, read and written whole; the identities and listings tables only index it.
// A counter holds what a replayed token must not rewind, and changes by one atomic statement.
// A Store sees one tenant's rows. Every change goes through Write, which is atomic and durable.
// Statements are written once, in PostgreSQL's dialect; a backend supplies what else differs.
package store

import (
	"context"
	"database/sql"
	"errors"
	"sync"
	"sync/atomic"
)

// Options says where the database is.
type Options struct {
	// Path is the SQLite file. It and its directory are made if missing.
	Path string
	// URL names a PostgreSQL database, to be used in place of Path.
	URL string
}

// DB is an open database. It is safe for concurrent use.
type DB struct {
	backend  backend
	pool     *session
	watchers *watchers
	stamps   *stamps
	serials  serials
	shelf    shelf
	closed   atomic.Bool
	close    func() error
}

// backend is what differs between SQLite and PostgreSQL.
type backend interface {
	// readers runs statements outside any transaction.
	readers() runner
	// view runs read on one unchanging view of the database.
	view(ctx context.Context, read func(runner) error) error
	// write runs change in a transaction, and returns nil only once that is durable. It may run change again.
	write(ctx context.Context, change func(runner) error) error
	// isRemote reports whether each answer costs a round trip.
	isRemote() bool
	// statementContext returns the context under which one statement runs.
	statementContext(ctx context.Context) context.Context
	// explain marks a driver's error with ErrUnavailable if it may pass by itself.
	explain(err error) error
	// announce makes listen, in every process, wake the topic once the transaction commits.
	announce(ctx context.Context, tx *session, t topic) error
	// listen passes announcements to the watchers until ctx ends.
	listen(ctx context.Context, w *watchers)
	close() error
}

// Open connects to the database and brings its schema up to date. A database that belongs
// to another program or to a newer release is refused and left as it is.
func Open(ctx context.Context, options Options) (*DB, error) { return openDB(ctx, options, true) }

// OpenExisting is Open, but makes nothing: where the database is missing or blank it returns ErrNoDatabase.
func OpenExisting(ctx context.Context, options Options) (*DB, error) {
	return openDB(ctx, options, false)
}

func openDB(ctx context.Context, options Options, create bool) (*DB, error) {
	b, err := openBackend(ctx, options, create)
	if err != nil {
		return nil, err
	}
	db := &DB{backend: b, watchers: newWatchers(b.listen)}
	db.shelf = settingsTable{}
	if options.URL == "" {
		db.shelf = settingsFolder(SettingsDir(options.Path))
	}
	db.pool = &session{db: db, runner: b.readers()}
	db.stamps = newStamps(db)
	db.close = sync.OnceValue(func() error {
		db.closed.Store(true)
		db.watchers.close()
		db.stamps.close()
		return b.close()
	})
	return db, nil
}

func openBackend(ctx context.Context, options Options, create bool) (backend, error) {
	switch {
	case options.URL != "":
		return openPostgres(ctx, options.URL, create)
	case options.Path != "":
		return openSQLite(ctx, options.Path, create)
	default:
		return nil, errors.New("the database needs a path or a URL")
	}
}

// Close releases the database. Later calls on it fail with ErrUnavailable.
func (db *DB) Close() error { return db.close() }

// Ping reports whether the database can be read.
func (db *DB) Ping(ctx context.Context) error {
	_, err := db.KeysFingerprint(ctx)
	return err
}

// Tenant returns the part of the database that belongs to one tenant. It costs no I/O.
func (db *DB) Tenant(id string) *Store {
	return &Store{scope{sql: db.pool, tenant: indexText(id)}}
}

func (db *DB) write(ctx context.Context, change func(*session) error) error {
	if err := db.pool.usable(ctx); err != nil {
		return err
	}
	var tx *session
	err := db.backend.write(ctx, func(r runner) error {
		tx = &session{db: db, runner: r, inTransaction: true}
		defer func() { tx.failure = sql.ErrTxDone }()
		if err := change(tx); err != nil {
			return err
		}
		if tx.failure != nil {
			return tx.failure
		}
		return tx.raiseStamps(ctx)
	})
	if tx != nil { // Also after an error, which may have come after the commit.
		db.stamps.note(tx.touched)
	}
	return err
}

// scope holds the reads that Store and Tx share.
type scope struct {
	sql    *session
	tenant string
	// seen is set by ForRequest, and presuming while a transaction relies on it.
	seen      *sight
	presuming bool
}

// Store is one tenant's data. Its reads see what has been committed.
type Store struct{ scope }

// Tx is one tenant's data inside Write. Its reads see its own changes and lock the rows they
// return. It is for one goroutine, and only until the function given to Write returns.
type Tx struct {
	scope
	announced []topic
	committed []func()
	// held is the last user whom the transaction has locked.
	held heldUser
}

// AfterCommit has Write call then once the transaction is durable, and never if it is undone.
func (tx *Tx) AfterCommit(then func()) { tx.committed = append(tx.committed, then) }

// Write runs change atomically and returns nil once the result is durable. An error from change
// undoes it and is returned as it is. A database failure undoes it even if change ignores that.
//
// Other writers wait, so change must be quick, and must use tx rather than the Store. It runs
// again after a deadlock, or if it was given a stale answer (see ForRequest), so it must have no effect that
// a second run would repeat. A failure may come only from a later method, or from Write itself.
func (s *Store) Write(ctx context.Context, change func(tx *Tx) error) error {
	if s.seen != nil {
		if len(s.seen.wanted) > 0 {
			if _, err := s.read(ctx); err != nil {
				return err
			}
		}
		s.seen.unclaimed = nil
	}
	var tx *Tx
	var refused bool
	attempt := func(session *session) error {
		tx = &Tx{scope: scope{sql: session, tenant: s.tenant, seen: s.seen, presuming: s.seen != nil && tx == nil}}
		err := change(tx)
		refused = err != nil && (session.failure == nil || lostToAnotherWriter(session.failure))
		return err
	}
	err := s.sql.db.write(ctx, attempt)
	if refused && tx.presuming { // Only real answers may be the reason for a refusal.
		err = s.sql.db.write(ctx, attempt)
	}
	if err != nil {
		return err
	}
	for _, t := range tx.announced {
		s.sql.db.watchers.wake(t)
	}
	for _, then := range tx.committed {
		then()
	}
	return nil
}
