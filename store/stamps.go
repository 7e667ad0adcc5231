package store

import (
	"context"
	"hash/crc32"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// A process that keeps what it has read must hear of changes, also behind a pooler, where LISTEN does
// not work. Subjects are spread over a fixed number of slots, and a change raises the stamp of its slot.
// So one small read tells of every change, in whatever order they commit, at the price of false alarms.
const (
	stampSlots   = 1024
	stampRecheck = 250 * time.Millisecond
)

// Moment is a point in this process's knowledge of changes.
type Moment int64

// stamps follows the table of that name, from the first call of Now.
type stamps struct {
	clock     atomic.Int64
	changedAt [stampSlots]atomic.Int64
	follow    func()
	close     func()
}

func newStamps(db *DB) *stamps {
	s := &stamps{}
	s.follow, s.close = onDemand(func(ctx context.Context) { s.poll(ctx, db) })
	return s
}

// onDemand runs work in the background from the first start until stop.
func onDemand(work func(context.Context)) (start, stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var started sync.Once
	var worker sync.WaitGroup
	return func() { started.Do(func() { worker.Go(func() { work(ctx) }) }) }, func() {
		started.Do(func() {}) // None may start after this.
		cancel()
		worker.Wait()
	}
}

// Now returns the moment to pass to ChangedSince. Take it before the read that is to be kept.
func (s *Store) Now() Moment {
	s.sql.db.stamps.follow()
	return Moment(s.sql.db.stamps.clock.Load())
}

// ChangedSince reports whether a user, or another subject of Touch, may have changed. It costs no I/O. It knows
// at once of this process's changes, and of others' after a quarter of a second and a round trip, unless
// the database cannot be reached. Changes to a user's authenticators and recovery codes alone do not count.
func (s *Store) ChangedSince(subject string, m Moment) bool {
	return s.sql.db.stamps.changedAt[s.slotOf(subject)].Load() > int64(m)
}

// Touch makes ChangedSince true of a subject. Saving or deleting a user does that by itself.
func (tx *Tx) Touch(subject string) {
	if slot := tx.slotOf(subject); !slices.Contains(tx.sql.touched, slot) {
		tx.sql.touched = append(tx.sql.touched, slot)
	}
}

func (s *scope) slotOf(subject string) int {
	return int(crc32.ChecksumIEEE([]byte(s.tenant+"\n"+subject)) % stampSlots)
}

// onlySecretsDiffer is true of what a login writes, such as a sign count or the last TOTP step.
func onlySecretsDiffer(a, b User) bool {
	b.Authenticators, b.RecoveryCodes = a.Authenticators, a.RecoveryCodes
	return reflect.DeepEqual(a, b)
}

// raiseStamps comes last and in order, so that these rows are held only for the commit and cause no deadlock.
func (s *session) raiseStamps(ctx context.Context) error {
	slices.Sort(s.touched)
	for _, slot := range s.touched {
		err := s.send(ctx, `INSERT INTO stamps AS s (slot, stamp) VALUES ($1, 1) ON CONFLICT (slot) DO UPDATE SET stamp = s.stamp + 1`, slot)
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *stamps) note(slots []int) {
	for _, slot := range slots {
		now, at := s.clock.Add(1), &s.changedAt[slot]
		for old := at.Load(); old < now && !at.CompareAndSwap(old, now); {
			old = at.Load()
		}
	}
}

// poll takes every stamp for changed at first and after a failure, when the database may be another.
func (s *stamps) poll(ctx context.Context, db *DB) {
	const unknown = -1
	var known [stampSlots]int64
	for sum := int64(unknown); ctx.Err() == nil; pause(ctx, stampRecheck) {
		var read [stampSlots]int64
		raised, err := db.pool.query(ctx, func(r row) error {
			var slot, stamp int64
			err := r.Scan(&slot, &stamp)
			read[slot%stampSlots] = stamp
			return err
		}, `SELECT slot, stamp FROM stamps WHERE (SELECT sum(stamp) FROM stamps) <> $1`, sum)
		if err != nil {
			sum = unknown // Requests meet the same outage, and report it.
		}
		if err != nil || (!raised && sum != unknown) {
			continue
		}
		var changed []int
		var total int64
		for slot, stamp := range read {
			if total += stamp; stamp != known[slot] || sum == unknown {
				changed = append(changed, slot)
			}
		}
		s.note(changed)
		known, sum = read, total
	}
}
