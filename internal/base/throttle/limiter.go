// Package throttle slows clients down in bounded memory.
//
// A Limiter is a fixed table of token buckets, found by a secret hash of the key. When a row of the
// table is full, the bucket that has spent least makes way, so forgetting a key costs a flood more
// requests in every row than the key itself made. A Gate bounds how many callers work on one key at once.
// Neither is shared between processes: what must hold everywhere is a counter in the store.
package throttle

import (
	"hash/maphash"
	"math"
	"net/netip"
	"sync"
	"time"
)

// Rate allows Burst requests at once, and as many again in each Period. The zero Rate allows everything.
type Rate struct {
	Burst  int
	Period time.Duration
}

func (r Rate) unlimited() bool { return r.Burst <= 0 || r.Period <= 0 }

// interval is the time in nanoseconds in which one token comes back.
func (r Rate) interval() int64 { return max(1, int64(r.Period)/int64(r.Burst)) }

const bucketsPerRow = 8

// Limiter holds a token bucket for each recent key. It is safe for concurrent use.
type Limiter struct {
	seed maphash.Seed
	rows []row
}

type row struct {
	sync.Mutex
	buckets [bucketsPerRow]bucket
}

type bucket struct {
	key uint64
	// fullAt is when every token will be back, in Unix nanoseconds.
	fullAt int64
	rate   Rate
}

// New returns a Limiter with room for about maxKeys keys, at 33 bytes each.
func New(maxKeys int) *Limiter {
	return &Limiter{seed: maphash.MakeSeed(), rows: make([]row, max(1, maxKeys/bucketsPerRow))}
}

// Take spends one of the key's tokens, or says how long it is until there is one.
func (l *Limiter) Take(key string, r Rate, now time.Time) (retryAfter time.Duration, ok bool) {
	if r.unlimited() {
		return 0, true
	}
	row, hash := l.locate(key)
	row.Lock()
	defer row.Unlock()

	at := now.UnixNano()
	b := row.find(hash)
	if b == nil {
		b = row.cheapest(at)
		*b = bucket{key: hash, fullAt: at}
	}
	b.rate = r
	// The upper bound keeps a clock that was set back from lengthening the wait.
	b.fullAt = min(max(b.fullAt, at), at+int64(r.Period))
	if wait := b.wait(at); wait > 0 {
		return wait, false
	}
	b.fullAt += r.interval()
	return 0, true
}

// Refund gives back one token that Take spent.
func (l *Limiter) Refund(key string, r Rate) {
	if r.unlimited() {
		return
	}
	row, hash := l.locate(key)
	row.Lock()
	defer row.Unlock()
	if b := row.find(hash); b != nil {
		b.fullAt -= r.interval()
	}
}

func (l *Limiter) locate(key string) (*row, uint64) {
	hash := maphash.String(l.seed, key)
	return &l.rows[hash%uint64(len(l.rows))], hash
}

func (r *row) find(key uint64) *bucket {
	for i := range r.buckets {
		if r.buckets[i].key == key {
			return &r.buckets[i]
		}
	}
	return nil
}

// cheapest returns the bucket whose loss would hand out least.
func (r *row) cheapest(at int64) *bucket {
	best, least := 0, math.Inf(1)
	for i := range r.buckets {
		if worth := r.buckets[i].worth(at); worth < least {
			best, least = i, worth
		}
	}
	return &r.buckets[best]
}

// worth is the number of tokens spent. A bucket that is refusing requests outranks all that are not.
func (b *bucket) worth(at int64) float64 {
	if b.fullAt <= at || b.rate.unlimited() {
		return 0
	}
	spent := float64(b.fullAt-at) / float64(b.rate.interval())
	if b.wait(at) > 0 {
		return spent + math.MaxInt32
	}
	return spent
}

func (b *bucket) wait(at int64) time.Duration {
	return time.Duration(b.fullAt - at - int64(b.rate.Burst-1)*b.rate.interval())
}

// Network returns the key for a client: its IPv4 address, or its IPv6 /64, since one subscriber holds all of that.
func Network(ip netip.Addr) string {
	if ip = ip.Unmap(); !ip.Is6() {
		return ip.String()
	}
	return netip.PrefixFrom(ip, 64).Masked().String()
}
