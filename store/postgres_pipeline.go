package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

// postgresReader runs statements outside any transaction, each time on whichever connection is free.
type postgresReader struct{ *postgresBackend }

func (r postgresReader) run(ctx context.Context, calls ...call) (bool, error) {
	p := pipeline{backend: r.postgresBackend, timeout: statementTimeout}
	defer p.release()
	return p.run(ctx, calls...)
}

func (r postgresReader) send(ctx context.Context, c call) error {
	_, err := r.run(ctx, c)
	return err
}

// pipeline holds statements back until one needs an answer, and then sends all in one round trip.
// It takes a connection only then.
type pipeline struct {
	backend *postgresBackend
	// timeout bounds each round trip. Zero is no bound.
	timeout time.Duration
	conn    *sql.Conn
	waiting []call
}

func (p *pipeline) send(_ context.Context, c call) error {
	// The caller is free to reuse its slice, and any bytes in it.
	c.args = slices.Clone(c.args)
	for i, arg := range c.args {
		if data, ok := arg.([]byte); ok {
			c.args[i] = slices.Clone(data)
		}
	}
	p.waiting = append(p.waiting, c)
	return nil
}

func (p *pipeline) run(ctx context.Context, calls ...call) (hit bool, err error) {
	calls, p.waiting = append(p.waiting, calls...), nil
	if p.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, p.timeout)
		defer cancel()
	}
	if p.conn == nil {
		if p.conn, err = p.backend.pool.Conn(ctx); err != nil {
			return false, err
		}
	}
	err = p.conn.Raw(func(driverConn any) (err error) {
		hit, err = exchange(ctx, driverConn.(*stdlib.Conn).Conn(), p.backend.prepares, calls)
		return err
	})
	return hit, err
}

func (p *pipeline) release() {
	if p.conn != nil {
		_ = p.conn.Close() // It goes back to the pool, which drops it if it is broken or inside a transaction.
	}
}

// exchange is one round trip, also for statements that the connection has never seen. pgx's own batch would
// first ask for the types of their parameters; sent as text, they need none.
func exchange(ctx context.Context, conn *pgx.Conn, prepare bool, calls []call) (hit bool, err error) {
	params := make([]pgx.ExtendedQueryBuilder, len(calls))
	for i, c := range calls {
		if err := params[i].Build(conn.TypeMap(), nil, c.args); err != nil {
			return false, err
		}
	}
	known, binaryResults := preparedOn(conn.PgConn()), []int16{pgx.BinaryFormatCode}
	wire := conn.PgConn().StartPipeline(ctx)
	defer func() {
		if closing := wire.Close(); err == nil {
			err = closing
		}
	}()
	fresh := map[string]string{}
	for i, c := range calls {
		if !prepare {
			wire.SendQueryParams(c.text, params[i].ParamValues, nil, nil, binaryResults)
			continue
		}
		name := cmp.Or(known.names[c.text], fresh[c.text])
		if name == "" {
			name = known.newName()
			fresh[c.text] = name
			wire.SendPrepare(name, c.text, nil)
		}
		wire.SendQueryPrepared(name, params[i].ParamValues, nil, binaryResults)
	}
	if err := wire.Sync(); err != nil {
		return false, err
	}
	for _, c := range calls {
		if prepare && known.names[c.text] == "" {
			if _, err := wire.GetResults(); err != nil {
				return false, err
			}
			known.names[c.text] = fresh[c.text] // It stays even if the transaction is undone.
		}
		if hit, err = receive(conn, wire, c.scan); err != nil {
			return false, err
		}
	}
	return hit, nil
}

func receive(conn *pgx.Conn, wire *pgconn.Pipeline, scan func(row) error) (hit bool, err error) {
	answer, err := wire.GetResults()
	if err != nil {
		return false, err
	}
	result, ok := answer.(*pgconn.ResultReader)
	if !ok {
		return false, errors.New("PostgreSQL left a statement unanswered")
	}
	rows := pgx.RowsFromResultReader(conn.TypeMap(), result)
	defer rows.Close()
	for rows.Next() {
		if scan == nil {
			continue
		}
		if err := scan(rows); err != nil {
			return false, err
		}
	}
	return rows.CommandTag().RowsAffected() > 0, rows.Err()
}

// prepared holds the names of one connection's statements, by their text.
type prepared struct {
	names map[string]string
	given int
}

func preparedOn(conn *pgconn.PgConn) *prepared {
	const key = "authflow.prepared"
	known, found := conn.CustomData()[key].(*prepared)
	if !found {
		known = &prepared{names: map[string]string{}}
		conn.CustomData()[key] = known
	}
	return known
}

func (p *prepared) newName() string {
	p.given++
	return "authflow_" + strconv.Itoa(p.given)
}
