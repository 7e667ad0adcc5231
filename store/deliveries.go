package store

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"
	"time"
)

// DeliveryState says how far a delivery has come.
type DeliveryState string

// The states.
const (
	Pending   DeliveryState = "pending"
	Delivered DeliveryState = "delivered"
	Failed    DeliveryState = "failed"
)

const deliveryColumns = "serial, lane, shelf, state, attempts, attempted_at, due_at, give_up_at, expires_at, outcome, message"

// Delivery is a message for another server. It belongs to no user, and the store does not look inside.
type Delivery struct {
	Serial Serial
	// Lane names the receiver, and Shelf a group of its messages that is trimmed apart from the others.
	Lane, Shelf string
	State       DeliveryState
	// Attempts counts leases, so it also tells one lease from the next.
	Attempts                                int
	AttemptedAt, DueAt, GiveUpAt, ExpiresAt time.Time
	Outcome                                 string
	Message                                 []byte
}

// lane puts the tenant into the column, so that one index finds what is due in all. A tenant's text has no line break.
func (s *scope) lane(name string) string { return s.tenant + "\n" + indexText(name) }

// AddDelivery stores a pending delivery that is due at once.
func (tx *Tx) AddDelivery(ctx context.Context, d Delivery, now time.Time) error {
	return tx.insertSerially(ctx, now, `INSERT INTO deliveries (tenant, `+deliveryColumns+`, leased_until)
		VALUES ($1, $2, $3, $4, 'pending', 0, 0, $5, $6, $7, '', $8, 0)`,
		tx.lane(d.Lane), d.Shelf, now.UnixMilli(), d.GiveUpAt.UnixMilli(), d.ExpiresAt.UnixMilli(), d.Message)
}

// TrimDeliveries keeps only the newest of a shelf's deliveries in one state, and reports whether there were more.
func (tx *Tx) TrimDeliveries(ctx context.Context, lane, shelf string, state DeliveryState, keep int) (bool, error) {
	surplus := surplusOf("deliveries", `lane = $2 AND state = $3 AND shelf = $4`, keep, tx.tenant, tx.lane(lane), string(state), shelf)
	return tx.sql.exec(ctx, surplus.deletion, surplus.args...)
}

// LeaseDeliveries takes a lane's deliveries that have been due for longest. Nobody else gets them until
// the lease ends, when they are due again.
func (tx *Tx) LeaseDeliveries(ctx context.Context, lane string, limit int, now, until time.Time) ([]Delivery, error) {
	leased, err := collect(ctx, tx.sql, &statement{`UPDATE deliveries SET attempts = attempts + 1, attempted_at = $3, due_at = $4, leased_until = $4
		WHERE tenant = $1 AND serial IN (WITH due AS MATERIALIZED (SELECT serial FROM deliveries WHERE lane = $2 AND state = 'pending' AND due_at <= $3
			ORDER BY due_at, serial LIMIT $5 FOR UPDATE SKIP LOCKED) SELECT serial FROM due) RETURNING ` + deliveryColumns,
		[]any{tx.tenant, tx.lane(lane), now.UnixMilli(), until.UnixMilli(), limit}}, scanDelivery)
	slices.SortFunc(leased, func(a, b Delivery) int { return cmp.Compare(a.Serial, b.Serial) })
	return leased, err
}

// SettleDelivery ends a lease with d's State, DueAt and Outcome, unless another has been taken since.
func (tx *Tx) SettleDelivery(ctx context.Context, d Delivery) error {
	return tx.sql.send(ctx, `UPDATE deliveries SET state = $4, due_at = $5, outcome = $6, leased_until = 0
		WHERE tenant = $1 AND serial = $2 AND attempts = $3`,
		tx.tenant, int64(d.Serial), d.Attempts, string(d.State), d.DueAt.UnixMilli(), clip(d.Outcome))
}

// RenewDelivery makes a delivery pending, and due as soon as no lease is on it. It returns its lane, or ErrNotFound.
func (tx *Tx) RenewDelivery(ctx context.Context, serial Serial, now, giveUpAt, expiresAt time.Time) (lane string, err error) {
	found, err := tx.sql.query(ctx, into(&lane), `UPDATE deliveries SET state = 'pending', give_up_at = $4, expires_at = $5,
			due_at = CASE WHEN leased_until > $3 THEN leased_until ELSE $3 END
		WHERE tenant = $1 AND serial = $2 AND expires_at > $3 RETURNING lane`,
		tx.tenant, int64(serial), now.UnixMilli(), giveUpAt.UnixMilli(), expiresAt.UnixMilli())
	if !found && err == nil {
		return "", ErrNotFound
	}
	return strings.TrimPrefix(lane, tx.lane("")), err
}

// Deliveries returns, newest first, up to limit deliveries before a serial. A zero state or serial selects all.
func (s *Store) Deliveries(ctx context.Context, state DeliveryState, before Serial, limit int, now time.Time) ([]Delivery, error) {
	query := &statement{}
	query.add(`SELECT `+deliveryColumns+` FROM deliveries WHERE tenant = ? AND serial < ? AND expires_at > ?`,
		s.tenant, int64(cmp.Or(before, math.MaxInt64)), now.UnixMilli())
	if state != "" {
		query.add(` AND state = ?`, indexText(string(state)))
	}
	query.add(` ORDER BY serial DESC LIMIT ?`, limit)
	return collect(ctx, s.sql, query, scanDelivery)
}

func scanDelivery(r row) (d Delivery, err error) {
	err = r.Scan(&d.Serial, &d.Lane, &d.Shelf, &d.State, &d.Attempts, millis{&d.AttemptedAt}, millis{&d.DueAt},
		millis{&d.GiveUpAt}, millis{&d.ExpiresAt}, &d.Outcome, &d.Message)
	_, d.Lane, _ = strings.Cut(d.Lane, "\n")
	return d, err
}

// Lane is one tenant's deliveries to one receiver.
type Lane struct{ Tenant, Name string }

// DueLanes returns the lanes of all tenants in which a delivery is due. It hops from lane to lane, so a backlog costs nothing.
func (db *DB) DueLanes(ctx context.Context, now time.Time) ([]Lane, error) {
	const pending = ` FROM deliveries WHERE state = 'pending'`
	return collect(ctx, db.pool, &statement{`WITH RECURSIVE hops (name) AS (SELECT min(lane)` + pending + ` UNION ALL
			SELECT (SELECT min(lane)` + pending + ` AND lane > hops.name) FROM hops WHERE hops.name IS NOT NULL)
		SELECT name FROM hops WHERE (SELECT min(due_at)` + pending + ` AND lane = hops.name) <= $1`, []any{now.UnixMilli()}},
		func(r row) (l Lane, err error) {
			err = r.Scan(&l.Name)
			l.Tenant, l.Name, _ = strings.Cut(l.Name, "\n")
			return l, err
		})
}
