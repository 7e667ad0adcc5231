package importer

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"

	"authflow/store"
)

// candidate is a row that passed its checks, as it waits to be written.
type candidate struct {
	At       place
	User     store.User
	Records  []store.Record
	HasID    bool
	Half     string
	Warnings []Warning
	Literals []store.Identity
	Doubts   doubts
}

// place is where a row stands in the file. One line of JSON may hold many.
type place struct {
	Row  int
	Line int
}

const (
	// lastKey sorts after any text.
	lastKey     = "\xff"
	maxKeyBytes = 64
)

// add settles a row that cannot be a user, and queues any other.
func (r *run) add(ctx context.Context, d *draft) error {
	if errors.Is(d.err, ErrFirebaseParams) {
		return fmt.Errorf("line %d: %w", d.line, d.err)
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	d.finish()
	r.summary.Read++
	if r.summary.Read%batchRows == 0 {
		r.showProgress()
	}
	at := place{Row: r.summary.Read, Line: d.line}
	switch {
	case d.notAUser:
		return r.count(at, outcome{verdict: skipped, warnings: d.warnings})
	case d.err != nil:
		return r.count(at, outcome{verdict: failed, fault: d.err})
	}
	c := &candidate{
		At: at, User: d.user, Records: d.records, HasID: d.hasID, Half: d.half, Warnings: d.warnings,
		Literals: d.literals, Doubts: d.doubts,
	}
	first, second := r.turnOf(&c.User)
	if second != "" && second != lastKey {
		r.withSecondKey++
	}
	packed, err := r.codec.pack(second, c)
	if err != nil {
		return err
	}
	return r.queue.add(first, packed)
}

// stripeRows is a number of users whose index pages stay in the database's cache.
const stripeRows = 50_000

// drainQueue passes on the rows in the order of their first keys. Once an index of second keys
// outgrows the cache, each row would read and write a page of its own there. So a large file is cut
// into stripes, which are each written in the order of their second keys: that index is then passed
// through once for a stripe, while the stripe's own range of first keys stays in the cache.
func (r *run) drainQueue(size int, take func(packed []byte) error) error {
	if r.withSecondKey <= 2*size {
		return r.queue.drain(take)
	}
	stripe, rows := sorter{dir: r.ScratchDir}, 0
	defer stripe.close()
	err := r.queue.drain(func(value []byte) error {
		if err := stripe.add(keyOf(value), value); err != nil {
			return err
		}
		if rows++; rows%size != 0 {
			return nil
		}
		err := stripe.drain(take)
		stripe.close()
		stripe = sorter{dir: r.ScratchDir}
		return err
	})
	if err != nil {
		return err
	}
	return stripe.drain(take)
}

// turnOf orders users as the index of identities does, so that a batch dirties few of its pages.
// A row that may share something with an earlier one goes last, where the file's order holds.
// So each row meets the same users as it would have in that order.
func (r *run) turnOf(u *store.User) (first, second string) {
	repeats := false
	for _, claim := range claimsOf(u) {
		repeats = claim.Key != "" && r.seen.add(claim.Type, claim.Key) || repeats
	}
	if repeats || len(u.Identities) == 0 {
		return lastKey, lastKey
	}
	sortKey := func(identity store.Identity) string {
		key := string(identity.Type) + ":" + identity.Key
		return key[:min(len(key), maxKeyBytes)]
	}
	if second = u.ID; second == "" && len(u.Identities) > 1 {
		second = sortKey(u.Identities[1])
	}
	return sortKey(u.Identities[0]), second
}

// claimFilter is a Bloom filter. Of a million users with three claims each it mistakes about one
// in a hundred for a repeat, which costs only a little speed.
type claimFilter struct {
	seed maphash.Seed
	bits []byte
}

func newClaimFilter() claimFilter {
	return claimFilter{seed: maphash.MakeSeed(), bits: make([]byte, 4<<20)}
}

// add reports whether the claim may have been added before.
func (f claimFilter) add(kind store.IdentityType, key string) bool {
	hash, known := maphash.Comparable(f.seed, [2]string{string(kind), key}), true
	for i := range uint64(3) {
		bit := (hash + i*(hash>>32)) % (uint64(len(f.bits)) * 8)
		known = known && f.bits[bit/8]&(1<<(bit%8)) != 0
		f.bits[bit/8] |= 1 << (bit % 8)
	}
	return known
}
