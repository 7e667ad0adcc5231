package events

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"net/url"
	"sync"
	"time"

	"authflow/internal/outbound/guarded"
	"authflow/internal/outbound/webhook"
)

// One worker keeps events in order; more join only when a backlog builds up.
const (
	backlogPerWorker = 32
	maxWorkers       = 8
)

// delivery is one event on its way to one endpoint.
type delivery struct {
	id        string
	tenant    string
	eventType Type
	body      []byte
	attempts  int
}

// endpoint is the queue of one destination. An event that awaits a retry waits on a timer, outside
// the queue, so that one the receiver chokes on does not hold up those behind it.
type endpoint struct {
	hub *Hub
	destination
	running  sync.WaitGroup
	draining chan struct{} // closed by drain

	mu          sync.Mutex
	ready       []*delivery
	waiting     map[*delivery]*time.Timer
	workers     int
	pausedUntil time.Time
	dropped     int // since the last report
	gone        bool
	closed      bool
}

func newEndpoint(hub *Hub, to destination) *endpoint {
	return &endpoint{hub: hub, destination: to, draining: make(chan struct{}), waiting: map[*delivery]*time.Timer{}}
}

func (e *endpoint) add(d delivery) {
	e.mu.Lock()
	defer e.mu.Unlock()
	switch {
	case e.gone || e.closed:
	case len(e.ready)+len(e.waiting)+e.workers >= e.hub.policy.capacity:
		if e.dropped++; e.dropped == 1 {
			e.warn("webhook queue is full; dropping new events")
		}
	default:
		e.enqueue(&d)
	}
}

// enqueue needs e.mu held.
func (e *endpoint) enqueue(d *delivery) {
	e.ready = append(e.ready, d)
	if e.workers < min(1+len(e.ready)/backlogPerWorker, maxWorkers) {
		e.workers++
		e.running.Go(e.work)
	}
}

func (e *endpoint) work() {
	for {
		d, pause := e.next()
		if d == nil {
			return
		}
		if pause > 0 {
			select {
			case <-time.After(pause):
			case <-e.draining:
			}
		}
		answer, err := e.attempt(d)
		if err != nil {
			e.fail(d, answer, err)
		} else {
			e.reportDropped()
		}
	}
}

// next takes a delivery and says how long to hold it, or retires the worker and returns nil.
func (e *endpoint) next() (*delivery, time.Duration) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.gone || e.hub.calls.Err() != nil {
		e.dropped += len(e.ready)
		e.ready = nil
	}
	if len(e.ready) == 0 {
		e.ready = nil
		e.workers--
		return nil, 0
	}
	d := e.ready[0]
	e.ready[0], e.ready = nil, e.ready[1:]
	return d, time.Until(e.pausedUntil)
}

func (e *endpoint) attempt(d *delivery) (guarded.Answer, error) {
	d.attempts++
	header, err := webhook.Header(e.secret, d.id, d.body, time.Now())
	if err != nil {
		return guarded.Answer{}, err
	}
	client := guarded.Client{Timeout: e.hub.policy.timeout, PublicOnly: e.publicOnly}
	answer, err := client.Post(e.hub.calls, e.url, header, d.body)
	if err == nil && !answer.Accepted() {
		err = fmt.Errorf("HTTP status %d", answer.Status)
	}
	return answer, err
}

func (e *endpoint) fail(d *delivery, answer guarded.Answer, cause error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	retries := e.hub.policy.retries
	if pause := slowDown(answer, retries[0]); pause > time.Until(e.pausedUntil) {
		e.pausedUntil = time.Now().Add(pause)
	}
	switch {
	case answer.Status == http.StatusGone:
		e.gone = true
		e.warn("webhook answered 410 Gone; it is off until the next start")
	case e.closed || d.attempts > len(retries):
		e.warn("webhook not delivered", slog.String("tenant", d.tenant), slog.String("type", string(d.eventType)),
			slog.String("id", d.id), slog.Int("attempts", d.attempts), slog.String("error", cause.Error()))
	default:
		wait := retries[d.attempts-1]
		e.waiting[d] = time.AfterFunc(wait+rand.N(wait/4), func() { e.wake(d) }) //nolint:gosec // Jitter is no secret.
	}
}

// slowDown returns how long an answer asks the whole endpoint to be left alone.
func slowDown(answer guarded.Answer, atLeast time.Duration) time.Duration {
	switch answer.Status {
	case http.StatusTooManyRequests, http.StatusBadGateway, http.StatusGatewayTimeout:
		return max(webhook.RetryAfter(answer), atLeast)
	}
	return webhook.RetryAfter(answer)
}

func (e *endpoint) wake(d *delivery) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if _, waiting := e.waiting[d]; waiting { // else drain came first
		delete(e.waiting, d)
		e.enqueue(d)
	}
}

// drain stops taking events, and makes all that wait ready.
func (e *endpoint) drain() {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.closed {
		return
	}
	e.closed = true
	close(e.draining)
	for d, timer := range e.waiting {
		timer.Stop()
		e.enqueue(d)
	}
	clear(e.waiting)
}

func (e *endpoint) reportDropped() {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.dropped > 0 {
		e.warn("webhook events dropped", slog.Int("count", e.dropped))
		e.dropped = 0
	}
}

// warn names the endpoint by its host alone, as the rest of a URL is often a secret.
func (e *endpoint) warn(message string, attrs ...slog.Attr) {
	if u, err := url.Parse(e.url); err == nil {
		attrs = append(attrs, slog.String("host", u.Host))
	}
	e.hub.log.LogAttrs(context.Background(), slog.LevelWarn, message, attrs...)
}
