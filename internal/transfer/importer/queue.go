package importer

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/maphash"
	"time"

	"authflow/store"
)

// candidate is a row that passed its checks, as it waits to be written.
type candidate struct {
	place
	User     store.User       `json:"u"`
	Records  []store.Record   `json:"r,omitempty"`
	HasID    bool             `json:"i,omitempty"`
	Half     string           `json:"h,omitempty"`
	Warnings []Warning        `json:"w,omitempty"`
	Literals []store.Identity `json:"k,omitempty"`
	// CreatedIfMonthFirst is the other reading of a creation date that has two.
	CreatedIfMonthFirst time.Time `json:"m,omitzero"`
}

// place is where a row stands in the file. One line of JSON may hold many.
type place struct {
	Row  int `json:"n"`
	Line int `json:"l"`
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
		place: at, User: d.user, Records: d.records, HasID: d.hasID, Half: d.half, Warnings: d.warnings,
		Literals: d.literals, CreatedIfMonthFirst: d.createdIfMonthFirst,
	}
	var value bytes.Buffer
	encoder := json.NewEncoder(&value)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(c); err != nil {
		return r.count(at, outcome{verdict: failed, fault: errors.New("a date or an attribute cannot be stored")})
	}
	return r.queue.add(r.turnOf(&c.User), value.Bytes())
}

// turnOf orders users as the index of identities does, so that a batch dirties few of its pages.
// A row that may share something with an earlier one goes last, where the file's order holds.
// So each row meets the same users as it would have in that order.
func (r *run) turnOf(u *store.User) string {
	repeats := false
	for _, claim := range claimsOf(u) {
		repeats = claim.Key != "" && r.seen.add(claim.Type, claim.Key) || repeats
	}
	if repeats || len(u.Identities) == 0 {
		return lastKey
	}
	key := string(u.Identities[0].Type) + ":" + u.Identities[0].Key
	return key[:min(len(key), maxKeyBytes)]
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
