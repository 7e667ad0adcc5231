package store

import (
	"bytes"
	"time"
)

func (f fixture) granted(c Counter, granted bool, err error) Counter {
	f.Helper()
	same(f, f.done(granted, err), true)
	return c
}

func (f fixture) refused(c Counter, granted bool, err error) Counter {
	f.Helper()
	same(f, f.done(granted, err), false)
	return c
}

func (f fixture) done(done bool, err error) bool {
	f.Helper()
	ok(f, err)
	return done
}

func takeCountsToTheLimit(f fixture) {
	ctx, key, soon, end := f.Context(), Key{1}, now.Add(time.Minute), later.Add(time.Hour)
	inTx(f, f.Store, func(tx *Tx) {
		same(f, f.refused(tx.Take(ctx, key, 0, now, later)), Counter{})
		first := f.granted(tx.Take(ctx, key, 2, now, later))
		same(f, len(first.Nonce), 16)
		same(f, first, Counter{Key: key, Count: 1, Nonce: first.Nonce, TouchedAt: now, ExpiresAt: later})

		second := Counter{Key: key, Count: 2, Nonce: first.Nonce, TouchedAt: soon, ExpiresAt: later}
		same(f, f.granted(tx.Take(ctx, key, 2, soon, end)), second)
		same(f, f.refused(tx.Take(ctx, key, 2, later.Add(-time.Millisecond), end)), second)
		same(f, f.refused(tx.Counter(ctx, key, later)), Counter{})

		second.Subject = []byte("forgotten at expiry")
		same(f, f.done(tx.Swap(ctx, second, second)), true)
		renewed := f.granted(tx.Take(ctx, key, 2, later, end))
		same(f, renewed, Counter{Key: key, Count: 1, Nonce: renewed.Nonce, TouchedAt: later, ExpiresAt: end})
		same(f, bytes.Equal(renewed.Nonce, first.Nonce), false)
	})
}

func startAndBump(f fixture) {
	ctx, key := f.Context(), Key{1}
	inTx(f, f.Store, func(tx *Tx) {
		same(f, f.refused(tx.Bump(ctx, key, 5, now)), Counter{})
		c := f.granted(tx.Start(ctx, Counter{Key: key, Subject: []byte{0, 1}, ExpiresAt: later}, now))
		same(f, len(c.Nonce), 16)
		same(f, c, Counter{Key: key, Nonce: c.Nonce, Subject: []byte{0, 1}, ExpiresAt: later})

		next := Counter{Key: key, Count: 7, Nonce: []byte("chosen"), TouchedAt: later, ExpiresAt: later.Add(time.Hour)}
		same(f, f.refused(tx.Start(ctx, next, now)), c)

		c.Count, c.TouchedAt = 1, now
		same(f, f.granted(tx.Bump(ctx, key, 1, now)), c)
		same(f, f.refused(tx.Bump(ctx, key, 1, now)), c)
		same(f, f.refused(tx.Bump(ctx, key, 5, later)), Counter{})
		same(f, f.granted(tx.Start(ctx, next, later)), next)
	})
}

func changesNeedTheNonce(f fixture) {
	ctx, key := f.Context(), Key{1}
	inTx(f, f.Store, func(tx *Tx) {
		old := f.granted(tx.Take(ctx, key, 1, now, later))
		next := Counter{Count: 1, TouchedAt: now, ExpiresAt: later}
		same(f, f.done(tx.Swap(ctx, Counter{Key: key, Count: 2, Nonce: old.Nonce}, next)), false)
		same(f, f.done(tx.Swap(ctx, Counter{Key: key, Count: 1}, next)), false)
		same(f, f.done(tx.Swap(ctx, old, next)), true)
		same(f, f.done(tx.Swap(ctx, old, next)), false)

		ok(f, tx.Refund(ctx, old))
		current := f.granted(tx.Counter(ctx, key, now))
		same(f, current.Count, 1)
		ok(f, tx.Refund(ctx, current))
		ok(f, tx.Refund(ctx, current))
		same(f, f.granted(tx.Counter(ctx, key, now)).Count, 0)

		same(f, f.done(tx.Drop(ctx, key, old.Nonce)), false)
		same(f, f.done(tx.Drop(ctx, key, []byte{})), false)
		same(f, f.done(tx.Drop(ctx, key, current.Nonce)), true)
		same(f, f.done(tx.Drop(ctx, key, nil)), false)
	})
}

func sweepTakesOnlyTheExpired(f fixture) {
	ctx, before := f.Context(), now.Add(-time.Hour)
	const expired = 2*sweepBatch + 1
	inTx(f, f.Store, func(tx *Tx) {
		for i := range expired {
			f.granted(tx.Take(ctx, numbered(i), 1, before, now))
		}
		f.granted(tx.Take(ctx, Key{1}, 1, before, later))
		ok(f, tx.CreateUser(ctx, person("a")))
		for name, expiresAt := range map[string]time.Time{"expired": now, "live": later, "lasting": {}} {
			ok(f, tx.PutRecord(ctx, Record{UserID: "a", Name: name, ExpiresAt: expiresAt}))
		}
	})
	ok(f, f.db.Sweep(ctx, now))
	for i := range expired {
		f.refused(f.Counter(ctx, numbered(i), before))
	}
	f.granted(f.Counter(ctx, Key{1}, before))
	records, err := f.Records(ctx, "a", before)
	ok(f, err)
	same(f, records, []Record{{UserID: "a", Name: "lasting"}, {UserID: "a", Name: "live", ExpiresAt: later}})
}

func counterRaces(f fixture) {
	ctx := f.Context()
	winners := func(attempt func(*Tx) (bool, error)) int {
		return f.race(func(s *Store, _ int) (won bool, err error) {
			err = s.Write(ctx, func(tx *Tx) (err error) {
				won, err = attempt(tx)
				return err
			})
			return won, err
		})
	}
	won := func(_ Counter, won bool, err error) (bool, error) { return won, err }
	end := later.Add(time.Hour)
	for _, at := range []time.Time{now, later} { // Over nothing, then over an expired row.
		until := at.Add(time.Hour)
		same(f, winners(func(tx *Tx) (bool, error) { return won(tx.Take(ctx, Key{1}, 1, at, until)) }), 1)
		same(f, winners(func(tx *Tx) (bool, error) { return won(tx.Take(ctx, Key{2}, 5, at, until)) }), 5)
		same(f, winners(func(tx *Tx) (bool, error) { return won(tx.Start(ctx, Counter{Key: Key{3}, ExpiresAt: until}, at)) }), 1)
	}
	same(f, winners(func(tx *Tx) (bool, error) { return won(tx.Bump(ctx, Key{3}, 5, later)) }), 5)
	c := f.granted(f.Counter(ctx, Key{3}, later))
	same(f, winners(func(tx *Tx) (bool, error) { return tx.Swap(ctx, c, Counter{Count: 6, Nonce: c.Nonce, ExpiresAt: end}) }), 1)
	same(f, winners(func(tx *Tx) (bool, error) { return tx.Drop(ctx, c.Key, c.Nonce) }), 1)
}
