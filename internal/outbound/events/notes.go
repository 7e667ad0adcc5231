package events

import (
	"context"
	"slices"
	"time"

	"authflow/store"
)

// maxNotes bounds a tenant's notes in memory. Those past it are only counted.
const maxNotes = 100

// notes are events that wait to be stored. The hub's mutex guards them.
type notes struct {
	recorder *Recorder
	events   []note
	tally    store.Tally
	since    time.Time
}

type note struct {
	Event
	at time.Time
}

// Note is Emit for a request that is otherwise free of writes, and that anyone can repeat. Unless a
// webhook asks for the event, it is stored with others by Flush, and a crash before that loses it.
func (r *Recorder) Note(e Event) {
	if r.store == nil || slices.ContainsFunc(r.endpoints, func(to *endpoint) bool { return to.wants(e.Type) }) {
		r.Emit(e)
		return
	}
	r.audit(e)
	now := r.hub.now()
	r.hub.mu.Lock()
	defer r.hub.mu.Unlock()
	n := r.hub.notes[r.tenant]
	if n == nil {
		n = &notes{since: now}
		r.hub.notes[r.tenant] = n
	}
	if n.recorder, n.tally = r, n.tally.Plus(e.tally()); len(n.events) < maxNotes {
		n.events = append(n.events, note{e, now})
	}
}

// Flush stores what this process has noted. The hub calls it every minute.
func (r *Recorder) Flush(ctx context.Context) {
	r.hub.mu.Lock()
	n := r.hub.notes[r.tenant]
	delete(r.hub.notes, r.tenant)
	r.hub.mu.Unlock()
	if n == nil {
		return
	}
	ctx = context.WithoutCancel(ctx)
	r.warnIf(r.store.Write(ctx, func(tx *store.Tx) error {
		for _, noted := range n.events {
			if err := r.shelve(ctx, tx, noted.Event, noted.at); err != nil {
				return err
			}
		}
		return tx.AddTally(ctx, n.tally, n.since)
	}))
}
