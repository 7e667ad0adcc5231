package events

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"authflow/internal/base/validate"
)

// Hub owns the audit log and the webhook queues of a process.
type Hub struct {
	log     *slog.Logger
	observe func(Type)
	policy  policy

	// calls is the context of every attempt; abort ends it when Close runs out of time.
	calls context.Context
	abort context.CancelFunc

	mu        sync.Mutex
	endpoints map[destination]*endpoint
}

// destination identifies an endpoint. Tenants that inherit one share its queue, so that memory
// does not grow with their number.
type destination struct {
	url        string
	secret     validate.Secret
	publicOnly bool
}

// policy bounds what one endpoint may cost.
type policy struct {
	capacity int
	timeout  time.Duration
	// retries are the waits between attempts.
	retries []time.Duration
}

// NewHub returns a hub that logs to log and calls observe, which may be nil, for every event.
func NewHub(log *slog.Logger, observe func(Type)) *Hub {
	calls, abort := context.WithCancel(context.Background())
	return &Hub{
		log: log, observe: observe, calls: calls, abort: abort,
		endpoints: map[destination]*endpoint{},
		policy: policy{
			capacity: 10_000,
			timeout:  15 * time.Second,
			retries:  []time.Duration{time.Second, 5 * time.Second, 30 * time.Second, 5 * time.Minute, 30 * time.Minute},
		},
	}
}

// Tenant returns the recorder for a tenant. It starts nothing.
func (h *Hub) Tenant(id string, settings Settings) *Recorder {
	h.mu.Lock()
	defer h.mu.Unlock()
	r := &Recorder{hub: h, tenant: id}
	for _, hook := range settings.Webhooks {
		to := destination{url: hook.URL, secret: hook.Secret, publicOnly: hook.PublicOnly}
		if h.endpoints[to] == nil {
			h.endpoints[to] = newEndpoint(h, to)
		}
		r.subscriptions = append(r.subscriptions, subscription{patterns: hook.Events, endpoint: h.endpoints[to]})
	}
	return r
}

// Close gives every undelivered event one last attempt, and returns when these are over or ctx
// ends. Later events reach the audit log only.
func (h *Hub) Close(ctx context.Context) {
	defer h.abort()
	defer context.AfterFunc(ctx, h.abort)()
	h.mu.Lock()
	endpoints := slices.Collect(maps.Values(h.endpoints))
	h.mu.Unlock()
	for _, e := range endpoints {
		e.drain()
	}
	for _, e := range endpoints {
		e.running.Wait()
		e.reportDropped()
	}
}
