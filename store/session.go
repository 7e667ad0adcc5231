package store

import (
	"context"
	"database/sql"
)

// runner is a pool of connections, or one connection inside a transaction.
type runner interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// session runs statements and classifies their errors.
type session struct {
	db            *DB
	runner        runner
	inTransaction bool
	// failure ends a transaction. SQLite may have rolled it back on that error,
	// and would then commit each further statement by itself.
	failure error
}

// locking makes a SELECT hold its rows until the transaction ends, if there is one.
func (s *session) locking(query string) string {
	if s.inTransaction {
		return query + " FOR UPDATE"
	}
	return query
}

// exec runs a statement and reports whether it changed any row.
func (s *session) exec(ctx context.Context, query string, args ...any) (changed bool, err error) {
	err = s.run(ctx, func(ctx context.Context) error {
		result, err := s.runner.ExecContext(ctx, query, args...)
		if err != nil {
			return err
		}
		count, err := result.RowsAffected()
		changed = count > 0
		return err
	})
	return changed, err
}

// query calls scan for each row of the result, and reports whether there was any.
func (s *session) query(ctx context.Context, scan func(*sql.Rows) error, query string, args ...any) (found bool, err error) {
	err = s.run(ctx, func(ctx context.Context) error {
		return eachRow(ctx, s.runner, func(rows *sql.Rows) error {
			found = true
			return scan(rows)
		}, query, args...)
	})
	return found, err
}

func (s *session) exists(ctx context.Context, query string, args ...any) (bool, error) {
	return s.query(ctx, into(new(int)), query, args...)
}

func (s *session) run(ctx context.Context, statement func(context.Context) error) error {
	if err := s.usable(ctx); err != nil {
		return s.fail(err)
	}
	bounded, cancel := s.db.backend.statementContext(ctx)
	defer cancel()
	if err := statement(bounded); err != nil {
		return s.fail(blame(ctx, s.db.backend, err))
	}
	return nil
}

func (s *session) usable(ctx context.Context) error {
	switch {
	case s.failure != nil:
		return s.failure
	case s.db.closed.Load():
		return errClosed
	default:
		return ctx.Err()
	}
}

func (s *session) fail(err error) error {
	if s.inTransaction {
		s.failure = err
	}
	return err
}

// blame tells a caller that gave up from a database that failed.
func blame(ctx context.Context, b backend, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return b.explain(err)
}

func eachRow(ctx context.Context, r runner, scan func(*sql.Rows) error, query string, args ...any) error {
	rows, err := r.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer func() { _ = rows.Close() }() // Err reports whatever went wrong.
	for rows.Next() {
		if err := scan(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

func into(columns ...any) func(*sql.Rows) error {
	return func(rows *sql.Rows) error { return rows.Scan(columns...) }
}
