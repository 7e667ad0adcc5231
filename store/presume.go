package store

import (
	"context"
	"slices"
	"time"
)

// A transaction on a distant database would wait a round trip for each answer that it needs. But a request
// has mostly read its user and counters a moment before. So the transaction runs on what the request saw, and
// each presumed answer goes to the database as a condition, in the place of the statement that would have
// asked. All travels with the commit. If a condition fails, nothing is written, and the transaction runs
// again on real answers. What was seen can therefore cost time, but never change a result.

// sight is what one request has read. Its methods do nothing on nil.
type sight struct {
	// users holds rows as they are stored, and counters a zero Counter for one that is missing.
	users    map[string]string
	counters map[Key]Counter
	// wanted are to be read with the next statement, and unclaimed have been but were not yet asked for.
	wanted, unclaimed []Key
}

// ForRequest returns the store for the use of one request, in one goroutine. On PostgreSQL it remembers
// what it reads, so that a Write which needs nothing else takes one round trip.
func (s *Store) ForRequest() *Store {
	if !s.sql.db.backend.isRemote() {
		return s
	}
	return &Store{scope{sql: s.sql, tenant: s.tenant, seen: &sight{users: map[string]string{}, counters: map[Key]Counter{}}}}
}

// Foresee names counters that the request is about to read or change. They travel with its next read.
func (s *Store) Foresee(keys ...Key) {
	if s.seen == nil {
		return
	}
	for _, key := range keys {
		if _, known := s.seen.counters[key]; !known && !slices.Contains(s.seen.wanted, key) {
			s.seen.wanted = append(s.seen.wanted, key)
		}
	}
}

// read is session.run, and takes the foreseen counters along.
func (s *scope) read(ctx context.Context, calls ...call) (found bool, err error) {
	if s.seen == nil || len(s.seen.wanted) == 0 || s.sql.inTransaction {
		return s.sql.run(ctx, calls...)
	}
	wanted := s.seen.wanted
	counters, ahead := make([]Counter, len(wanted)), make([]call, 0, len(wanted)+len(calls))
	for i, key := range wanted {
		ahead = append(ahead, call{selectCounter, []any{s.tenant, key[:], 0}, scanCounter(key, &counters[i])})
	}
	if found, err = s.sql.run(ctx, append(ahead, calls...)...); err != nil {
		return false, err
	}
	for i, key := range wanted {
		s.seen.counters[key] = counters[i]
	}
	s.seen.wanted, s.seen.unclaimed = nil, wanted
	return found, nil
}

// claim returns a foreseen counter in place of a read, once.
func (v *sight) claim(key Key, now time.Time) (Counter, bool) {
	if v == nil || !slices.Contains(v.unclaimed, key) {
		return Counter{}, false
	}
	v.unclaimed = slices.DeleteFunc(v.unclaimed, func(k Key) bool { return k == key })
	c, known := v.counters[key]
	return c.ifLive(now), known
}

func (v *sight) unwant(key Key) {
	if v != nil {
		v.wanted = slices.DeleteFunc(v.wanted, func(k Key) bool { return k == key })
	}
}

func (v *sight) noteCounter(key Key, c Counter) {
	if v != nil {
		v.counters[key] = c
	}
}

func (v *sight) forgetCounter(key Key) {
	if v != nil {
		delete(v.counters, key)
	}
}

func (v *sight) noteUser(id string, data []byte) {
	if v != nil {
		v.users[id] = string(data)
	}
}

// seenCounter returns a counter as the transaction may presume it to be.
func (s *scope) seenCounter(key Key) (c Counter, known bool) {
	if s.presuming {
		c, known = s.seen.counters[key]
	}
	return c, known
}

// seenUser returns a user's row as the transaction may presume it to be.
func (s *scope) seenUser(id string) (data string, known bool) {
	if s.presuming {
		data, known = s.seen.users[id]
	}
	return data, known
}

// presume sends a statement that must return a row which meets a condition, or, if found is false, must not.
func (s *scope) presume(ctx context.Context, c call, found bool, condition string, args ...any) error {
	guarded := &statement{text: "WITH answer AS (" + c.text + ")", args: slices.Clone(c.args)}
	guarded.add(" SELECT authflow_presume(? = EXISTS (SELECT 1 FROM answer WHERE "+condition+"))", append([]any{found}, args...)...)
	return s.sql.send(ctx, guarded.text, guarded.args...)
}

// execLikely is exec for a statement that almost always changes a row.
func (tx *Tx) execLikely(ctx context.Context, query string, args ...any) (changed bool, err error) {
	if !tx.presuming {
		return tx.sql.exec(ctx, query, args...)
	}
	err = tx.presume(ctx, call{text: query + " RETURNING 1", args: args}, true, "true")
	return err == nil, err
}

// execIfSeen returns execLikely for a counter that was seen as a statement needs it, and otherwise exec.
func (tx *Tx) execIfSeen(key Key, fits func(seen Counter) bool) func(context.Context, string, ...any) (bool, error) {
	if seen, _ := tx.seenCounter(key); seen.exists() && fits(seen) {
		return tx.execLikely
	}
	return tx.sql.exec
}

// counter runs a statement that returns one counter or none. predict says which, given the counter as it was seen.
func (s *scope) counter(ctx context.Context, key Key, statement call, predict func(seen Counter) Counter) (c Counter, found bool, err error) {
	switch seen, known := s.seenCounter(key); {
	case !known:
		statement.scan = scanCounter(key, &c)
		found, err = s.read(ctx, statement)
	case predict(seen).exists():
		c, found = predict(seen).asStored(), true
		err = s.presume(ctx, statement, true, `count = ? AND nonce = ? AND subject IS NOT DISTINCT FROM ? AND touched_at = ? AND expires_at = ?`,
			c.Count, c.Nonce, c.Subject, c.TouchedAt.UnixMilli(), c.ExpiresAt.UnixMilli())
	default:
		err = s.presume(ctx, statement, false, "true")
	}
	if !found || err != nil {
		return Counter{}, false, err
	}
	s.seen.noteCounter(key, c)
	return c, true, nil
}
