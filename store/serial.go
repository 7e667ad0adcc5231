package store

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"
)

// Serial names an event or a delivery, and orders it among the tenant's. It is the microsecond of
// its making and some random bits, so nodes need not agree on the next one.
type Serial int64

const serialRandomBits = 10

// SerialAt returns the least serial of a time, taken to be within the years 1970 to 2200.
func SerialAt(at time.Time) Serial {
	const year2200 = 7_258_118_400_000_000
	return Serial(min(max(at.UnixMicro(), 0), year2200) << serialRandomBits)
}

// Time returns when the serial was made, to the millisecond.
func (s Serial) Time() time.Time { return fromMillis(int64(s>>serialRandomBits) / 1000) }

// serials rise within a process, even while its clock stands still.
type serials struct {
	mu   sync.Mutex
	last Serial
}

func (s *serials) next(now time.Time) Serial {
	const step = 1 << serialRandomBits
	s.mu.Lock()
	defer s.mu.Unlock()
	at := SerialAt(now)
	if s.last.Time().Sub(now) > time.Second { // Of something that waited to be stored, or the clock was set back.
		return at + rand.N[Serial](1000*step)
	}
	s.last = max(at, s.last+step)
	return s.last + rand.N[Serial](step)
}

// insertSerially runs an INSERT whose first two parameters are the tenant and a fresh serial.
func (tx *Tx) insertSerially(ctx context.Context, now time.Time, insert string, args ...any) error {
	args = append([]any{tx.tenant, nil}, args...)
	for {
		args[1] = int64(tx.sql.db.serials.next(now))
		if added, err := tx.execLikely(ctx, insert+` ON CONFLICT DO NOTHING`, args...); added || err != nil {
			return err
		}
	}
}
