package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/pressly/goose/v3"
)

const (
	postgresConnections = 16
	connectTimeout      = 5 * time.Second
	// statementTimeout covers the wait for a connection too, and a server that has fallen silent.
	statementTimeout = 10 * time.Second
	maxWriteAttempts = 8
	migrationRecheck = 200 * time.Millisecond
)

// postgresBackend runs at READ COMMITTED: row locks and single statements keep writers apart.
// The pool replaces broken connections.
type postgresBackend struct {
	config *pgx.ConnConfig
	pool   *sql.DB
	// pooled is set behind a pooler such as PgBouncer.
	pooled bool
	// prepares says that a connection keeps its statements.
	prepares bool
	// limits follow the statement that begins a transaction.
	limits []call
}

func postgresSchema() schema {
	return schema{
		dialect:   goose.DialectPostgres,
		directory: "migrations/postgres",
		listTables: `SELECT tablename FROM pg_tables WHERE schemaname = current_schema() AND tablename IN
			('` + versionTable + `', 'installation', 'users', 'identities', 'records', 'counters',
			'listings', 'events', 'tallies', 'sign_ins', 'deliveries')`,
	}
}

func openPostgres(ctx context.Context, url string, create bool) (*postgresBackend, error) {
	config, err := parsePostgresURL(url)
	if err != nil {
		return nil, err
	}
	b := &postgresBackend{config: config, limits: transactionLimits(config)}
	b.pooled, err = isPooled(ctx, config)
	b.openPool()
	if err == nil {
		err = b.migrate(ctx, create)
	}
	if err != nil {
		err = fmt.Errorf("open PostgreSQL database %q on %s: %w", config.Database, config.Host, blame(ctx, b, err))
		return nil, errors.Join(err, b.close())
	}
	b.pool.SetMaxIdleConns(postgresConnections)
	return b, nil
}

// migrate has nodes that start together take turns, since their migrations could deadlock. Those that
// wait hold no connection, or they could take all that a pooler has from the one whose turn it is.
func (b *postgresBackend) migrate(ctx context.Context, create bool) error {
	patiently := []call{{text: "BEGIN"}, {text: "SET LOCAL idle_in_transaction_session_timeout = 0"}}
	for {
		switch version, err := postgresSchema().version(ctx, b.pool); {
		case version == schemaVersion || err != nil:
			return err
		case version == noSchema && !create:
			return ErrNoDatabase
		}
		var ourTurn bool
		err := b.transact(ctx, statementTimeout, patiently, func(holder runner) error {
			err := eachRow(ctx, holder, into(&ourTurn), "SELECT pg_try_advisory_xact_lock(hashtext($1))", versionTable)
			if !ourTurn || err != nil {
				return err
			}
			return postgresSchema().migrate(ctx, b.pool)
		})
		if ourTurn || err != nil {
			return err
		}
		if !pause(ctx, migrationRecheck) {
			return ctx.Err()
		}
	}
}

// parsePostgresURL never quotes the URL, and refuses one in which part of the password
// could be taken for a host or a database, since errors name those.
func parsePostgresURL(url string) (*pgx.ConnConfig, error) {
	scheme, rest, _ := strings.Cut(url, "://")
	credentials := rest[:max(strings.LastIndex(rest, "@"), 0)]
	config, err := pgx.ParseConfig(url)
	if unreadable, ok := errors.AsType[*os.PathError](err); ok {
		return nil, fmt.Errorf("the database URL names a file that cannot be read: %w", unreadable)
	}
	if err != nil || (scheme != "postgres" && scheme != "postgresql") ||
		strings.ContainsAny(credentials, "/?#") || strings.Contains(config.Host, "@") {
		return nil, errors.New("the database URL is not valid: write postgres://user:password@host:port/database?option=value, " +
			"and percent-encode any of / ? # @ % inside a part")
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTimeout
	}
	if _, set := config.RuntimeParams["application_name"]; !set {
		config.RuntimeParams["application_name"] = "authflow"
	}
	return config, nil
}

func (b *postgresBackend) readers() runner { return postgresReader{b} }

func (*postgresBackend) isRemote() bool { return true }

func (b *postgresBackend) view(ctx context.Context, read func(runner) error) error {
	begin := slices.Concat([]call{{text: "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"}}, b.limits, []call{{text: "SET LOCAL statement_timeout = 0"}})
	return b.transact(ctx, 0, begin, read)
}

func (b *postgresBackend) write(ctx context.Context, change func(runner) error) error {
	for attempt := 1; ; attempt++ {
		err := b.transact(ctx, statementTimeout, append([]call{{text: "BEGIN ISOLATION LEVEL READ COMMITTED"}}, b.limits...), change)
		if !lostToAnotherWriter(err) || attempt == maxWriteAttempts {
			return err
		}
		if !pause(ctx, rand.N(time.Duration(attempt)*10*time.Millisecond)) { //nolint:gosec // Jitter is no secret.
			return ctx.Err()
		}
	}
}

// transact sends its beginning with the first statement that needs an answer, and the rest with the commit.
func (b *postgresBackend) transact(ctx context.Context, timeout time.Duration, begin []call, body func(runner) error) error {
	p := &pipeline{backend: b, timeout: timeout, waiting: begin}
	// Cancelling the end of a transaction would leave its outcome unknown.
	end := func(statement string) error {
		p.timeout = statementTimeout
		_, err := p.run(context.WithoutCancel(ctx), call{text: statement})
		return err
	}
	committed := false
	defer func() {
		if p.waiting = nil; !committed && p.conn != nil {
			_ = end("ROLLBACK") // If this fails, the connection is gone.
		}
		p.release()
	}()
	if err := body(p); err != nil {
		return err
	}
	if err := end("COMMIT"); err != nil {
		return b.explain(err)
	}
	committed = true
	return nil
}

// statementContext leaves the time limit to the pipeline.
func (*postgresBackend) statementContext(ctx context.Context) context.Context { return ctx }

func (b *postgresBackend) explain(err error) error {
	if isConnectionLost(err) {
		// The idle connections are most likely dead too, and each would fail a request.
		b.pool.SetMaxIdleConns(0)
		b.pool.SetMaxIdleConns(postgresConnections)
		return unavailable(err)
	}
	// Transaction rollback, insufficient resources, operator intervention (timeouts too), system error,
	// lock not available, a standby that has not been promoted yet, idle for too long in a transaction.
	if hasSQLState(err, "40", "53", "57", "58", "55P03", "25006", "25P03") {
		return unavailable(err)
	}
	return err
}

func (b *postgresBackend) close() error { return b.pool.Close() }

func isConnectionLost(err error) bool {
	_, refused := errors.AsType[*pgconn.ConnectError](err)
	_, broken := errors.AsType[net.Error](err)
	return refused || broken || hasSQLState(err, "08", "57P") || errors.Is(err, driver.ErrBadConn) ||
		errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, pgconn.ErrConnClosed)
}

// lostToAnotherWriter recognises a failed presumption or a deadlock.
func lostToAnotherWriter(err error) bool { return hasSQLState(err, "40001", "40P01") }

func hasSQLState(err error, prefixes ...string) bool {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	return ok && slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(failure.Code, prefix) })
}
