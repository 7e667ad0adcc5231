package store

import (
	"context"
	"encoding/hex"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const (
	notifyChannel     = "authflow"
	reconnectInterval = 500 * time.Millisecond
	// heartbeatInterval is the silence after which the listener checks that its connection lives.
	heartbeatInterval = 15 * time.Second
)

func (*postgresBackend) announce(ctx context.Context, tx *session, t topic) error {
	return tx.send(ctx, `SELECT pg_notify($1, $2)`, notifyChannel, hex.EncodeToString(t.key[:])+" "+t.tenant)
}

func (b *postgresBackend) listen(ctx context.Context, w *watchers) {
	if b.pooled {
		b.poll(ctx, w)
		return
	}
	for w.awaitAny(ctx) {
		b.listenUntilLost(ctx, w)
		if !pause(ctx, reconnectInterval) {
			return
		}
	}
}

// listenUntilLost reports no error: requests meet the same outage, and report it.
func (b *postgresBackend) listenUntilLost(ctx context.Context, w *watchers) {
	config := b.config.Copy()
	config.OnNotification = func(_ *pgconn.PgConn, n *pgconn.Notification) {
		encoded, tenant, _ := strings.Cut(n.Payload, " ")
		if key, err := hex.DecodeString(encoded); err == nil && len(key) == len(Key{}) {
			w.wake(topic{tenant, Key(key)})
		}
	}
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return
	}
	defer func() { _ = conn.Close(ctx) }()
	if b.subscribe(ctx, conn) != nil {
		return
	}
	w.wakeAll()
	for err == nil {
		quiet, cancel := context.WithTimeout(ctx, heartbeatInterval)
		if conn.PgConn().WaitForNotification(quiet) != nil {
			err = b.subscribe(ctx, conn)
		}
		cancel()
	}
}

// subscribe does nothing the second time, so it serves as the heartbeat too.
func (b *postgresBackend) subscribe(ctx context.Context, conn *pgx.Conn) error {
	ctx, cancel := context.WithTimeout(ctx, statementTimeout)
	defer cancel()
	_, err := conn.Exec(ctx, "LISTEN "+notifyChannel)
	return err
}
