package events

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"authflow/internal/outbound/outbox"
	"authflow/store"
)

const tendInterval = time.Minute

// Hub owns the audit log and the outbox of a process.
type Hub struct {
	log     *slog.Logger
	observe func(Type)
	now     func() time.Time
	// db and courier are nil in a hub that only logs.
	db      *store.DB
	courier *outbox.Courier

	mu     sync.Mutex
	served []*Recorder
	notes  map[string]*notes
}

// NewHub returns a hub that logs to log and calls observe, which may be nil, for every event.
func NewHub(log *slog.Logger, observe func(Type)) *Hub {
	return &Hub{log: log, observe: observe, now: time.Now, notes: map[string]*notes{}}
}

// Storing makes a new hub store events and send webhooks too, and returns it.
func (h *Hub) Storing(db *store.DB, now func() time.Time) *Hub {
	h.db, h.now, h.courier = db, now, outbox.NewCourier(db, h.log, now)
	return h
}

// Tenant returns the recorder for a tenant. It starts nothing.
func (h *Hub) Tenant(id string, settings Settings) *Recorder {
	r := &Recorder{hub: h, tenant: id, retention: settings.Activity.Retention}
	if h.db != nil {
		r.store, r.endpoints = h.db.Tenant(id), endpointsOf(settings.Webhooks)
		r.Outbox = h.courier.Box(id, r.prepare)
	}
	return r
}

// Serve says which tenants Run looks after, and with which settings.
func (h *Hub) Serve(recorders []*Recorder) {
	boxes, served := make([]*outbox.Box, len(recorders)), make(map[string]bool, len(recorders))
	for i, r := range recorders {
		boxes[i], served[r.tenant] = r.Outbox, true
	}
	h.courier.Serve(boxes)
	h.mu.Lock()
	defer h.mu.Unlock()
	h.served = recorders
	// Stored later, these could outlive a tenant that is being erased.
	maps.DeleteFunc(h.notes, func(tenant string, _ *notes) bool { return !served[tenant] })
}

// Run sends what is due and deletes events past their retention, until ctx ends.
func (h *Hub) Run(ctx context.Context) {
	var polling sync.WaitGroup
	defer polling.Wait()
	polling.Go(func() { h.courier.Poll(ctx) })
	for {
		if err := h.tend(ctx); err != nil && ctx.Err() == nil {
			h.log.Warn("could not sweep old events", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(tendInterval):
		}
	}
}

func (h *Hub) tend(ctx context.Context) error {
	h.mu.Lock()
	served := h.served
	h.mu.Unlock()
	for _, r := range served {
		r.Flush(ctx)
		if err := r.store.SweepEvents(ctx, r.KeptSince()); err != nil {
			return err
		}
	}
	return nil
}

// Close stores what has been noted and sends what is due, and returns when that is over or ctx ends.
func (h *Hub) Close(ctx context.Context) {
	if h.db == nil {
		return
	}
	h.mu.Lock()
	waiting := slices.Collect(maps.Values(h.notes))
	h.mu.Unlock()
	for _, n := range waiting {
		n.recorder.Flush(ctx)
	}
	h.courier.Close(ctx)
}
