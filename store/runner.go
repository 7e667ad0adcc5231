package store

import (
	"context"
	"database/sql"
)

// row is one row of a result, and is good only until the next.
type row interface{ Scan(columns ...any) error }

// call is one statement. scan is nil if it returns no rows.
type call struct {
	text string
	args []any
	scan func(row) error
}

// runner is a pool of connections, or one transaction.
type runner interface {
	// run makes the calls in order, and reports whether the last found or changed a row.
	run(ctx context.Context, calls ...call) (hit bool, err error)
	// send makes a call whose answer nobody waits for. A later run, or the commit, may report its failure.
	send(ctx context.Context, c call) error
}

// executor is the part of database/sql that pools, connections and transactions share.
type executor interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// oneByOne is a runner that waits for each statement.
type oneByOne struct{ executor }

func (o oneByOne) run(ctx context.Context, calls ...call) (hit bool, err error) {
	for _, c := range calls {
		if c.scan == nil {
			hit, err = o.change(ctx, c)
		} else {
			hit, err = o.read(ctx, c)
		}
		if err != nil {
			return false, err
		}
	}
	return hit, nil
}

func (o oneByOne) send(ctx context.Context, c call) error {
	_, err := o.run(ctx, c)
	return err
}

func (o oneByOne) change(ctx context.Context, c call) (bool, error) {
	result, err := o.ExecContext(ctx, c.text, c.args...)
	if err != nil {
		return false, err
	}
	count, err := result.RowsAffected()
	return count > 0, err
}

func (o oneByOne) read(ctx context.Context, c call) (found bool, err error) {
	rows, err := o.QueryContext(ctx, c.text, c.args...)
	if err != nil {
		return false, err
	}
	defer func() { _ = rows.Close() }() // Err reports whatever went wrong.
	for rows.Next() {
		if err := c.scan(rows); err != nil {
			return false, err
		}
		found = true
	}
	return found, rows.Err()
}

func eachRow(ctx context.Context, r runner, scan func(row) error, query string, args ...any) error {
	_, err := r.run(ctx, call{query, args, scan})
	return err
}

func into(columns ...any) func(row) error {
	return func(r row) error { return r.Scan(columns...) }
}
