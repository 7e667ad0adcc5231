package store

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

// A pooler may run each transaction on another connection, so nothing can be left on one: no setting,
// no named statement and no LISTEN. Or it lends one for a whole session, and others wait for it.
const (
	// pooledConnections lets two busy nodes and a command share PgBouncer's default of 20.
	pooledConnections = 8
	pooledIdleTime    = 2 * time.Second
	directIdleTime    = 5 * time.Minute
)

// isPooled tells a pooler by the process ID in its greeting, which it has to make up.
func isPooled(ctx context.Context, config *pgx.ConnConfig) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, config.ConnectTimeout+statementTimeout)
	defer cancel()
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return false, err
	}
	defer func() { _ = conn.Close(ctx) }()
	var pid int64
	err = conn.QueryRow(ctx, "SELECT pg_backend_pid()", pgx.QueryExecModeExec).Scan(&pid)
	return pid != int64(conn.PgConn().PID()), err
}

// openPool keeps no idle connection yet.
func (b *postgresBackend) openPool() {
	connections, idleTime := postgresConnections, directIdleTime
	if b.pooled {
		connections, idleTime = pooledConnections, pooledIdleTime
		if b.config.DefaultQueryExecMode == pgx.QueryExecModeCacheStatement {
			b.config.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
		}
	}
	b.prepares = b.config.DefaultQueryExecMode == pgx.QueryExecModeCacheStatement
	b.pool = stdlib.OpenDB(*b.config, stdlib.OptionShouldPing(looksClosed))
	b.pool.SetMaxOpenConns(connections)
	b.pool.SetMaxIdleConns(0)
	b.pool.SetConnMaxIdleTime(idleTime)
}

// looksClosed spares a connection that has rested the driver's ping, which would cost a round trip.
func looksClosed(_ context.Context, rested stdlib.ShouldPingParams) bool {
	return rested.IdleDuration > time.Second && rested.Conn.PgConn().CheckConn() != nil //nolint:staticcheck // Its notice excepts slow links.
}

// transactionLimits sets the time limits that the URL does not. A pooler refuses them as start-up parameters.
func transactionLimits(config *pgx.ConnConfig) (limits []call) {
	limit := func(name string, d time.Duration) {
		if _, set := config.RuntimeParams[name]; !set {
			limits = append(limits, call{text: fmt.Sprintf("SET LOCAL %s = %d", name, d.Milliseconds())})
		}
	}
	limit("statement_timeout", statementTimeout)
	// Frees the locks of a node that vanished inside a transaction.
	limit("idle_in_transaction_session_timeout", 30*time.Second)
	return limits
}

// poll stands in for LISTEN. One statement reads all watched counters, and those that have changed are woken.
func (b *postgresBackend) poll(ctx context.Context, w *watchers) {
	var before map[topic]string
	for w.awaitAny(ctx) && pause(ctx, pollInterval) {
		topics := w.topics()
		states, err := b.counterStates(ctx, topics)
		if err != nil {
			continue // Requests meet the same outage, and report it.
		}
		for _, t := range topics {
			if states[t] != before[t] {
				w.wake(t)
			}
		}
		before = states
	}
}

func (b *postgresBackend) counterStates(ctx context.Context, topics []topic) (map[topic]string, error) {
	tenants, keys := make([]string, len(topics)), make([][]byte, len(topics))
	for i, t := range topics {
		tenants[i], keys[i] = t.tenant, t.key[:]
	}
	states := map[topic]string{}
	err := eachRow(ctx, b.readers(), func(r row) error {
		var place int
		var state string
		if err := r.Scan(&place, &state); err != nil {
			return err
		}
		states[topics[place-1]] = state
		return nil
	}, `SELECT w.place, c.count || ' ' || encode(c.nonce, 'hex')
		FROM unnest($1::text[], $2::bytea[]) WITH ORDINALITY AS w (tenant, key, place)
		JOIN counters c ON c.tenant = w.tenant AND c.key = w.key`, tenants, keys)
	return states, err
}
