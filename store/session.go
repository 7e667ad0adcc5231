package store

import "context"

// session runs statements and classifies their errors.
type session struct {
	db            *DB
	runner        runner
	inTransaction bool
	// failure ends a transaction. SQLite may have rolled it back on that error,
	// and would then commit each further statement by itself.
	failure error
	// touched are the slots whose stamps the transaction must raise.
	touched []int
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
	return s.run(ctx, call{text: query, args: args})
}

// query calls scan for each row of the result, and reports whether there was any.
func (s *session) query(ctx context.Context, scan func(row) error, query string, args ...any) (found bool, err error) {
	return s.run(ctx, call{query, args, scan})
}

func (s *session) exists(ctx context.Context, query string, args ...any) (bool, error) {
	return s.query(ctx, into(new(int)), query, args...)
}

// send is exec for a statement whose outcome does not matter to those that follow. It costs no round trip.
func (s *session) send(ctx context.Context, query string, args ...any) error {
	if err := s.usable(ctx); err != nil {
		return s.fail(err)
	}
	if err := s.runner.send(s.db.backend.statementContext(ctx), call{text: query, args: args}); err != nil {
		return s.fail(blame(ctx, s.db.backend, err))
	}
	return nil
}

func (s *session) run(ctx context.Context, calls ...call) (hit bool, err error) {
	if err := s.usable(ctx); err != nil {
		return false, s.fail(err)
	}
	if hit, err = s.runner.run(s.db.backend.statementContext(ctx), calls...); err != nil {
		return false, s.fail(blame(ctx, s.db.backend, err))
	}
	return hit, nil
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
