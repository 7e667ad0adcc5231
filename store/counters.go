package store

import (
	"context"
	"crypto/rand"
	"time"
)

// Key names a counter. It is a keyed hash, so the table does not say what is counted.
type Key [32]byte

// Counter is a number that a replayed token cannot rewind. From ExpiresAt on it counts as missing.
type Counter struct {
	Key   Key
	Count int64
	// Nonce tells this counter from earlier and later ones under the same key.
	Nonce []byte
	// Subject is whatever the caller wants kept with the counter.
	Subject []byte
	// TouchedAt and ExpiresAt are kept to the millisecond.
	TouchedAt, ExpiresAt time.Time
}

const (
	nonceBytes = 16

	counterColumns = `count, nonce, subject, touched_at, expires_at`
	selectCounter  = `SELECT ` + counterColumns + ` FROM counters WHERE tenant = $1 AND key = $2 AND expires_at > $3`

	takeCounter = `INSERT INTO counters AS c (tenant, key, count, nonce, touched_at, expires_at)
		VALUES ($1, $2, 1, $3, $4, $5) ON CONFLICT (tenant, key) DO UPDATE SET
			count      = CASE WHEN c.expires_at > $4 THEN c.count + 1 ELSE 1 END,
			nonce      = CASE WHEN c.expires_at > $4 THEN c.nonce ELSE excluded.nonce END,
			subject    = CASE WHEN c.expires_at > $4 THEN c.subject END,
			expires_at = CASE WHEN c.expires_at > $4 THEN c.expires_at ELSE excluded.expires_at END,
			touched_at = excluded.touched_at
		WHERE c.expires_at <= $4 OR c.count < $6 RETURNING ` + counterColumns

	startCounter = `INSERT INTO counters AS c (tenant, key, ` + counterColumns + `)
		VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (tenant, key) DO UPDATE SET
			count = excluded.count, nonce = excluded.nonce, subject = excluded.subject,
			touched_at = excluded.touched_at, expires_at = excluded.expires_at
		WHERE c.expires_at <= $8 RETURNING ` + counterColumns

	bumpCounter = `UPDATE counters SET count = count + 1, touched_at = $3
		WHERE tenant = $1 AND key = $2 AND expires_at > $3 AND count < $4 RETURNING ` + counterColumns
)

// Counter returns the counter under a key, and false if it is missing or has expired.
func (s *scope) Counter(ctx context.Context, key Key, now time.Time) (Counter, bool, error) {
	return s.counter(ctx, key, s.sql.locking(selectCounter), s.tenant, key[:], now.UnixMilli())
}

// Take counts one use if fewer than limit have been counted. A missing counter starts at one and
// lasts until expiresAt; a live one keeps its expiry. At the limit, Take returns false and the
// counter as it is. So a limit of one marks what may happen only once.
func (tx *Tx) Take(ctx context.Context, key Key, limit int64, now, expiresAt time.Time) (Counter, bool, error) {
	if limit < 1 {
		return tx.refuse(ctx, key, now)
	}
	c, taken, err := tx.counter(ctx, key, takeCounter,
		tx.tenant, key[:], newNonce(), now.UnixMilli(), expiresAt.UnixMilli(), limit)
	if taken || err != nil {
		return c, taken, err
	}
	return tx.refuse(ctx, key, now)
}

// Start stores c, with a random nonce if it has none, and returns it. If a live counter
// has the key, Start returns false and that counter.
func (tx *Tx) Start(ctx context.Context, c Counter, now time.Time) (Counter, bool, error) {
	stored, started, err := tx.counter(ctx, c.Key, startCounter, tx.tenant, c.Key[:],
		c.Count, c.nonceOrNew(), c.Subject, c.TouchedAt.UnixMilli(), c.ExpiresAt.UnixMilli(), now.UnixMilli())
	if started || err != nil {
		return stored, started, err
	}
	return tx.refuse(ctx, c.Key, now)
}

// Bump is like Take, but never starts a counter: a missing one gives a zero Counter and false.
func (tx *Tx) Bump(ctx context.Context, key Key, limit int64, now time.Time) (Counter, bool, error) {
	for {
		c, bumped, err := tx.counter(ctx, key, bumpCounter, tx.tenant, key[:], now.UnixMilli(), limit)
		if bumped || err != nil {
			return c, bumped, err
		}
		c, live, err := tx.Counter(ctx, key, now)
		if !live || c.Count >= limit {
			return c, false, err
		}
		// Another transaction made room between the two statements. The row is locked now.
	}
}

// Swap writes next's count, nonce (a random one if it has none), subject and times under old's key,
// provided that the counter still has old's nonce and count.
func (tx *Tx) Swap(ctx context.Context, old, next Counter) (bool, error) {
	return tx.sql.exec(ctx, `UPDATE counters SET count = $5, nonce = $6, subject = $7, touched_at = $8, expires_at = $9
		WHERE tenant = $1 AND key = $2 AND nonce = $3 AND count = $4`,
		tx.tenant, old.Key[:], old.Nonce, old.Count,
		next.Count, next.nonceOrNew(), next.Subject, next.TouchedAt.UnixMilli(), next.ExpiresAt.UnixMilli())
}

// Refund gives back one use, provided that the counter still has c's nonce and is above zero.
func (tx *Tx) Refund(ctx context.Context, c Counter) error {
	_, err := tx.sql.exec(ctx, `UPDATE counters SET count = count - 1
		WHERE tenant = $1 AND key = $2 AND nonce = $3 AND count > 0`, tx.tenant, c.Key[:], c.Nonce)
	return err
}

// Drop deletes the counter if it has that nonce, and reports whether it did. A nil nonce matches any.
func (tx *Tx) Drop(ctx context.Context, key Key, nonce []byte) (bool, error) {
	const drop = `DELETE FROM counters WHERE tenant = $1 AND key = $2`
	if nonce == nil {
		return tx.sql.exec(ctx, drop, tx.tenant, key[:])
	}
	return tx.sql.exec(ctx, drop+` AND nonce = $3`, tx.tenant, key[:], nonce)
}

// refuse returns the counter that stood in the way. An upsert locks even the row it leaves alone.
func (tx *Tx) refuse(ctx context.Context, key Key, now time.Time) (Counter, bool, error) {
	c, _, err := tx.Counter(ctx, key, now)
	return c, false, err
}

func (s *scope) counter(ctx context.Context, key Key, query string, args ...any) (Counter, bool, error) {
	c := Counter{Key: key}
	var touchedAt, expiresAt int64
	found, err := s.sql.query(ctx, into(&c.Count, &c.Nonce, &c.Subject, &touchedAt, &expiresAt), query, args...)
	if !found || err != nil {
		return Counter{}, false, err
	}
	c.TouchedAt, c.ExpiresAt = fromMillis(touchedAt), fromMillis(expiresAt)
	return c, true, nil
}

func (c Counter) nonceOrNew() []byte {
	if len(c.Nonce) == 0 {
		return newNonce()
	}
	return c.Nonce
}

func newNonce() []byte {
	nonce := make([]byte, nonceBytes)
	rand.Read(nonce)
	return nonce
}

func fromMillis(ms int64) time.Time { return time.UnixMilli(ms).UTC() }
