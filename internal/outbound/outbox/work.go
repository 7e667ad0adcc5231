package outbox

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"sync"
	"time"

	"authflow/internal/outbound/guarded"
	"authflow/internal/outbound/webhook"
	"authflow/store"
)

const (
	callTimeout = 15 * time.Second
	lease       = callTimeout + 5*time.Second

	firstWait, longestWait = time.Second, time.Hour

	// One call at a time keeps messages in order; more are made only once a backlog shows.
	backlogPerCall = 32
	maxCalls       = 8
	// A receiver that has failed this often in a row gets one round of calls a second, however much is due.
	failuresToSlowDown = 16
)

var errGone = errors.New("the receiver has answered 410 Gone")

// work sends rounds of a lane's messages while any are due. One transaction settles a round and leases the next.
func (c *Courier) work(key store.Lane, l *lane) {
	ctx := context.WithoutCancel(c.calls) // What became of a call is stored even at the end.
	var round []store.Delivery
	for backlog := 0; ; backlog += len(round) {
		b, open := c.turn(key, l)
		done := round
		err := b.store.Write(ctx, func(tx *store.Tx) (err error) {
			if err = settle(ctx, tx, done); err != nil || !open {
				round = nil
				return err
			}
			now := c.now()
			round, err = tx.LeaseDeliveries(ctx, key.Name, min(1+backlog/backlogPerCall, maxCalls), now, now.Add(lease))
			return err
		})
		if err != nil {
			c.log.Warn("the outbox cannot be worked; it is tried again later", "tenant", key.Tenant, "error", err)
			round = nil
		}
		if len(round) == 0 {
			if backlog = 0; c.retire(key, l, open && err == nil) {
				return
			}
		}
		var calls sync.WaitGroup
		for i := range round {
			calls.Go(func() { c.attempt(b, l, &round[i]) })
		}
		calls.Wait()
	}
}

// turn returns the box with the latest settings, and whether more may be sent.
func (c *Courier) turn(key store.Lane, l *lane) (b *Box, open bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	l.again = false
	return cmp.Or(c.served[key.Tenant], l.box), c.calls.Err() == nil && !l.pausedUntil.After(c.now())
}

// retire ends a worker, unless it could carry on and has been woken meanwhile.
func (c *Courier) retire(key store.Lane, l *lane, couldCarryOn bool) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if couldCarryOn && l.again {
		return false
	}
	if l.working = false; l.failures == 0 && !l.gone && !l.pausedUntil.After(c.now()) {
		delete(c.lanes, key)
	}
	return true
}

func settle(ctx context.Context, tx *store.Tx, round []store.Delivery) error {
	for _, d := range round {
		if err := tx.SettleDelivery(ctx, d); err != nil {
			return err
		}
		if d.State != store.Delivered {
			continue
		}
		if _, err := tx.TrimDeliveries(ctx, d.Lane, d.Shelf, store.Delivered, keptDelivered); err != nil {
			return err
		}
	}
	return nil
}

// attempt makes one call, and notes in d and l what came of it.
func (c *Courier) attempt(b *Box, l *lane, d *store.Delivery) {
	c.mu.Lock()
	gone := l.gone
	c.mu.Unlock()
	m, err := MessageOf(*d)
	var answer guarded.Answer
	if gone {
		err = errGone
	} else if err == nil {
		answer, err = b.send(c.calls, m)
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	if err == nil {
		d.State, d.Outcome, l.failures = store.Delivered, status(answer), 0
		return
	}
	now := c.now()
	d.Outcome = err.Error()
	switch {
	case gone:
		d.State = store.Failed
	case answer.Status == http.StatusGone && !m.Insist:
		d.State, l.gone = store.Failed, true
		b.warn("webhook answered 410 Gone; it is off until the next start", m)
	case !now.Before(d.GiveUpAt) && c.calls.Err() == nil:
		d.State = store.Failed
		b.warn("webhook not delivered", m, slog.String("type", m.Type), slog.String("id", m.ID),
			slog.Int("attempts", d.Attempts), slog.String("error", d.Outcome))
	default:
		if l.failures++; l.failures == 1 {
			b.warn("webhook failed; it is tried again for a day", m, slog.String("type", m.Type), slog.String("error", d.Outcome))
		}
		pause := l.pauseAfter(answer)
		if until := now.Add(pause); until.After(l.pausedUntil) {
			l.pausedUntil = until
		}
		d.DueAt = now.Add(max(pause, backoff(d.Attempts)))
	}
}

func (b *Box) send(ctx context.Context, m Message) (guarded.Answer, error) {
	m, err := b.prepare(m)
	if err != nil {
		return guarded.Answer{}, err
	}
	answer, err := guarded.Client{Timeout: callTimeout, PublicOnly: m.PublicOnly}.Post(ctx, m.Address, m.Header, []byte(m.Body))
	if err == nil && !answer.Accepted() {
		err = errors.New(status(answer))
	}
	return answer, err
}

func status(answer guarded.Answer) string { return fmt.Sprintf("HTTP status %d", answer.Status) }

// pauseAfter returns how long the whole receiver is left alone after a failure.
func (l *lane) pauseAfter(answer guarded.Answer) time.Duration {
	overloaded := answer.Status == http.StatusTooManyRequests || answer.Status == http.StatusBadGateway || answer.Status == http.StatusGatewayTimeout
	if overloaded || l.failures >= failuresToSlowDown {
		return max(webhook.RetryAfter(answer), firstWait)
	}
	return webhook.RetryAfter(answer)
}

// backoff doubles the wait with each attempt, and adds up to a quarter so that retries spread.
func backoff(attempts int) time.Duration {
	wait := min(firstWait<<min(attempts-1, 20), longestWait)
	return wait + rand.N(wait/4) //nolint:gosec // Jitter is no secret.
}
