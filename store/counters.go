package store

import (
	"bytes"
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

	dropCounter = `DELETE FROM counters WHERE tenant = $1 AND key = $2`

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
	if c, foreseen := s.seen.claim(key, now); foreseen {
		return c, c.exists(), nil
	}
	s.seen.unwant(key)
	read := call{text: s.sql.locking(selectCounter), args: []any{s.tenant, key[:], now.UnixMilli()}}
	c, live, err := s.counter(ctx, key, read, func(seen Counter) Counter { return seen.ifLive(now) })
	if !live && err == nil {
		s.seen.noteCounter(key, Counter{})
	}
	return c, live, err
}

// Take counts one use if fewer than limit have been counted. A missing counter starts at one and
// lasts until expiresAt; a live one keeps its expiry. At the limit, Take returns false and the
// counter as it is. So a limit of one marks what may happen only once.
func (tx *Tx) Take(ctx context.Context, key Key, limit int64, now, expiresAt time.Time) (Counter, bool, error) {
	if limit < 1 {
		return tx.refuse(ctx, key, now)
	}
	if _, known := tx.seenCounter(key); !known && limit == 1 {
		tx.seen.noteCounter(key, Counter{}) // Only a replay finds its mark made.
	}
	first := Counter{Key: key, Count: 1, Nonce: newNonce(), TouchedAt: now, ExpiresAt: expiresAt}
	take := call{text: takeCounter, args: []any{tx.tenant, key[:], first.Nonce, now.UnixMilli(), expiresAt.UnixMilli(), limit}}
	c, taken, err := tx.counter(ctx, key, take, func(seen Counter) Counter {
		if !seen.ifLive(now).exists() {
			return first
		}
		return seen.bumped(limit, now)
	})
	if taken || err != nil {
		return c, taken, err
	}
	return tx.refuse(ctx, key, now)
}

// Start stores c, with a random nonce if it has none, and returns it. If a live counter
// has the key, Start returns false and that counter.
func (tx *Tx) Start(ctx context.Context, c Counter, now time.Time) (Counter, bool, error) {
	c.Nonce = c.nonceOrNew()
	start := call{text: startCounter, args: []any{
		tx.tenant, c.Key[:], c.Count, c.Nonce, c.Subject, c.TouchedAt.UnixMilli(), c.ExpiresAt.UnixMilli(), now.UnixMilli(),
	}}
	stored, started, err := tx.counter(ctx, c.Key, start, func(seen Counter) Counter {
		if seen.ifLive(now).exists() {
			return Counter{}
		}
		return c
	})
	if started || err != nil {
		return stored, started, err
	}
	return tx.refuse(ctx, c.Key, now)
}

// Bump is like Take, but never starts a counter: a missing one gives a zero Counter and false.
func (tx *Tx) Bump(ctx context.Context, key Key, limit int64, now time.Time) (Counter, bool, error) {
	bump := call{text: bumpCounter, args: []any{tx.tenant, key[:], now.UnixMilli(), limit}}
	for {
		c, bumped, err := tx.counter(ctx, key, bump, func(seen Counter) Counter { return seen.ifLive(now).bumped(limit, now) })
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
	next.Key, next.Nonce = old.Key, next.nonceOrNew()
	exec := tx.execIfSeen(old.Key, func(seen Counter) bool { return seen.Count == old.Count && bytes.Equal(seen.Nonce, old.Nonce) })
	swapped, err := exec(ctx, `UPDATE counters SET count = $5, nonce = $6, subject = $7, touched_at = $8, expires_at = $9
		WHERE tenant = $1 AND key = $2 AND nonce = $3 AND count = $4`,
		tx.tenant, old.Key[:], old.Nonce, old.Count,
		next.Count, next.Nonce, next.Subject, next.TouchedAt.UnixMilli(), next.ExpiresAt.UnixMilli())
	if swapped {
		tx.seen.noteCounter(old.Key, next.asStored())
	}
	return swapped, err
}

// Refund gives back one use, provided that the counter still has c's nonce and is above zero.
func (tx *Tx) Refund(ctx context.Context, c Counter) error {
	if seen, _ := tx.seenCounter(c.Key); seen.Count > 0 && bytes.Equal(seen.Nonce, c.Nonce) {
		seen.Count--
		tx.seen.noteCounter(c.Key, seen)
	} else {
		tx.seen.forgetCounter(c.Key)
	}
	return tx.sql.send(ctx, `UPDATE counters SET count = count - 1
		WHERE tenant = $1 AND key = $2 AND nonce = $3 AND count > 0`, tx.tenant, c.Key[:], c.Nonce)
}

// Drop deletes the counter if it has that nonce, and reports whether it did. A nil nonce matches any.
func (tx *Tx) Drop(ctx context.Context, key Key, nonce []byte) (bool, error) {
	exec := tx.execIfSeen(key, func(seen Counter) bool { return nonce == nil || bytes.Equal(seen.Nonce, nonce) })
	tx.seen.forgetCounter(key)
	if nonce == nil {
		return exec(ctx, dropCounter, tx.tenant, key[:])
	}
	return exec(ctx, dropCounter+` AND nonce = $3`, tx.tenant, key[:], nonce)
}

// Clear deletes the counter if it is there. Unlike Drop it waits for no answer.
func (tx *Tx) Clear(ctx context.Context, key Key) error {
	tx.seen.noteCounter(key, Counter{})
	return tx.sql.send(ctx, dropCounter, tx.tenant, key[:])
}

// refuse returns the counter that stood in the way. An upsert locks even the row it leaves alone.
func (tx *Tx) refuse(ctx context.Context, key Key, now time.Time) (Counter, bool, error) {
	c, _, err := tx.Counter(ctx, key, now)
	return c, false, err
}

func scanCounter(key Key, c *Counter) func(row) error {
	return func(r row) error {
		var touchedAt, expiresAt int64
		err := r.Scan(&c.Count, &c.Nonce, &c.Subject, &touchedAt, &expiresAt)
		c.Key, c.TouchedAt, c.ExpiresAt = key, fromMillis(touchedAt), fromMillis(expiresAt)
		return err
	}
}

func (c Counter) exists() bool { return c.Nonce != nil }

func (c Counter) ifLive(now time.Time) Counter {
	if c.ExpiresAt.UnixMilli() <= now.UnixMilli() {
		return Counter{}
	}
	return c
}

// bumped is what bumpCounter returns of a live counter.
func (c Counter) bumped(limit int64, now time.Time) Counter {
	if !c.exists() || c.Count >= limit {
		return Counter{}
	}
	c.Count, c.TouchedAt = c.Count+1, now
	return c
}

func (c Counter) asStored() Counter {
	c.TouchedAt, c.ExpiresAt = fromMillis(c.TouchedAt.UnixMilli()), fromMillis(c.ExpiresAt.UnixMilli())
	return c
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
