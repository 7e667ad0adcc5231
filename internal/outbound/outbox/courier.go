package outbox

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"authflow/store"
)

// pollInterval is how soon a process sees a retry fall due, or what another has left.
const pollInterval = time.Second

// Courier sends the messages of every tenant of a process.
type Courier struct {
	db  *store.DB
	log *slog.Logger
	now func() time.Time

	// calls is the context of every attempt; abort ends it when Close runs out of time.
	calls   context.Context
	abort   context.CancelFunc
	working sync.WaitGroup

	mu     sync.Mutex
	served map[string]*Box
	lanes  map[store.Lane]*lane
	closed bool
}

// lane is what this process knows of one receiver. The courier's mutex guards it.
type lane struct {
	box *Box
	// again says that something has come since the worker last looked.
	working, again bool
	// failures are those in a row.
	failures    int
	pausedUntil time.Time
	gone        bool
}

// NewCourier returns a courier that sends what this process puts. Poll makes it send the rest.
func NewCourier(db *store.DB, log *slog.Logger, now func() time.Time) *Courier {
	calls, abort := context.WithCancel(context.Background())
	return &Courier{db: db, log: log, now: now, calls: calls, abort: abort, lanes: map[store.Lane]*lane{}}
}

// Serve says whose messages Poll looks for, and with which settings they are sent from now on.
func (c *Courier) Serve(boxes []*Box) {
	served := make(map[string]*Box, len(boxes))
	for _, b := range boxes {
		served[b.tenant] = b
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.served = served
}

// Poll sends what is due, until ctx ends.
func (c *Courier) Poll(ctx context.Context) {
	for {
		c.SendDue(ctx)
		select {
		case <-ctx.Done():
			return
		case <-time.After(pollInterval):
		}
	}
}

// SendDue starts the sending of what is due now.
func (c *Courier) SendDue(ctx context.Context) {
	due, _ := c.db.DueLanes(ctx, c.now()) // Requests meet the same outage, and report it.
	for _, l := range due {
		c.mu.Lock()
		b := c.served[l.Tenant]
		c.mu.Unlock()
		if b != nil {
			c.wake(b, l.Name, false)
		}
	}
}

// wake has a lane worked. With afresh, what the receiver has answered so far is forgotten.
func (c *Courier) wake(b *Box, name string, afresh bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return
	}
	key := store.Lane{Tenant: b.tenant, Name: name}
	l := c.lanes[key]
	if l == nil {
		l = &lane{}
		c.lanes[key] = l
	}
	if afresh {
		l.failures, l.pausedUntil, l.gone = 0, time.Time{}, false
	}
	if l.box, l.again = b, true; !l.working && !l.pausedUntil.After(c.now()) {
		l.working = true
		c.working.Go(func() { c.work(key, l) })
	}
}

// Close lets what is due be sent, and returns when that is over or ctx ends. The rest stays stored.
func (c *Courier) Close(ctx context.Context) {
	defer c.abort()
	defer context.AfterFunc(ctx, c.abort)()
	c.mu.Lock()
	c.closed = true
	c.mu.Unlock()
	c.working.Wait()
}
