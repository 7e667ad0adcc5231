// Package documents fetches what clients publish about themselves, their metadata and their keys,
// and keeps it for as long as its headers allow.
//
// Strangers choose the addresses, so time, size, memory and the number of calls are all bounded.
package documents

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"

	"authflow/internal/outbound/guarded"
)

const (
	timeout = 5 * time.Second
	// One slow host cannot take all the calls.
	maxCalls, maxCallsPerHost = 64, 8

	maxCachedBytes = 2 << 20
	entryOverhead  = 512
	// reloadPause is the least time between two fetches that a caller forces.
	reloadPause = 10 * time.Second
)

// ErrBusy refuses a fetch while too many are under way.
var ErrBusy = errors.New("too many documents are being fetched")

// FetchError says why a document did not arrive, in words that tell nothing of the network.
type FetchError struct{ cause string }

func (e *FetchError) Error() string { return e.cause }

// Source is a document, and what its fetch may do.
type Source struct {
	URL                    string
	MaxBytes               int
	PublicOnly, OrLoopback bool
}

// Cache holds the documents of a process. The zero value is ready.
type Cache struct {
	flights singleflight.Group

	mu      sync.Mutex
	entries map[Source]entry
	bytes   int
	calls   int
	callsTo map[string]int
}

type entry struct {
	body                []byte
	expires, nextReload time.Time
}

// Get returns what parse makes of a document. A failure is not kept, nor a document that parse refuses.
func Get[T any](ctx context.Context, c *Cache, source Source, now time.Time, parse func([]byte) (T, error)) (T, error) {
	held := c.held(source)
	if now.Before(held.expires) {
		return parse(held.body)
	}
	return load(ctx, c, source, now, held.nextReload, parse)
}

// Reload is Get for a document that may have changed. It fetches at most once in ten seconds.
func Reload[T any](ctx context.Context, c *Cache, source Source, now time.Time, parse func([]byte) (T, error)) (T, error) {
	held := c.held(source)
	if now.Before(held.expires) && now.Before(held.nextReload) {
		return parse(held.body)
	}
	held.nextReload = now.Add(reloadPause)
	c.keep(source, held, now)
	return load(ctx, c, source, now, held.nextReload, parse)
}

func load[T any](ctx context.Context, c *Cache, source Source, now, nextReload time.Time, parse func([]byte) (T, error)) (none T, _ error) {
	// Callers share a fetch, so one who hangs up must not end it.
	flight := c.flights.DoChan(fmt.Sprint(source), func() (any, error) { return c.fetch(context.WithoutCancel(ctx), source) })
	select {
	case <-ctx.Done():
		return none, ctx.Err()
	case result := <-flight:
		if result.Err != nil {
			return none, result.Err
		}
		answer := result.Val.(guarded.Answer)
		parsed, err := parse(answer.Body)
		if err == nil {
			c.keep(source, entry{body: answer.Body, expires: now.Add(freshFor(answer.Header)), nextReload: nextReload}, now)
		}
		return parsed, err
	}
}

func (c *Cache) fetch(ctx context.Context, source Source) (guarded.Answer, error) {
	leave, err := c.enter(source)
	if err != nil {
		return guarded.Answer{}, err
	}
	defer leave()
	client := guarded.Client{Timeout: timeout, MaxAnswerBytes: source.MaxBytes, PublicOnly: source.PublicOnly, OrLoopback: source.OrLoopback}
	answer, err := client.Get(ctx, source.URL, http.Header{"Accept": {"application/json"}})
	switch {
	case errors.Is(err, context.DeadlineExceeded), errors.Is(answer.Cut, context.DeadlineExceeded):
		return answer, &FetchError{"it did not arrive within 5 seconds"}
	case err != nil:
		// A private name and one that does not exist get the same words.
		return answer, &FetchError{"its host is not a public server with a valid certificate, or is down"}
	case answer.Status != http.StatusOK:
		return answer, &FetchError{fmt.Sprintf("its server answered %d, and only 200 counts", answer.Status)}
	case errors.Is(answer.Cut, guarded.ErrTooLarge):
		return answer, &FetchError{fmt.Sprintf("it is longer than %d KiB", source.MaxBytes>>10)}
	case answer.Cut != nil:
		return answer, &FetchError{"its server broke off"}
	}
	return answer, nil
}

// enter counts only the calls that strangers cause, so that they cannot crowd out the operator's clients.
func (c *Cache) enter(source Source) (leave func(), err error) {
	if !source.PublicOnly {
		return func() {}, nil
	}
	u, err := url.Parse(source.URL)
	if err != nil {
		return nil, &FetchError{"its address is no URL"}
	}
	host := strings.TrimSuffix(strings.ToLower(u.Hostname()), ".")
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.calls >= maxCalls || c.callsTo[host] >= maxCallsPerHost {
		return nil, ErrBusy
	}
	if c.callsTo == nil {
		c.callsTo = map[string]int{}
	}
	c.calls++
	c.callsTo[host]++
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.calls--
		if c.callsTo[host]--; c.callsTo[host] == 0 {
			delete(c.callsTo, host)
		}
	}, nil
}

func (c *Cache) held(source Source) entry {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.entries[source]
}

// keep makes room by dropping entries at random, which a flood cannot aim.
func (c *Cache) keep(source Source, e entry, now time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.drop(source); !now.Before(e.expires) {
		return
	}
	for other := range c.entries {
		if c.bytes+e.size() <= maxCachedBytes {
			break
		}
		c.drop(other)
	}
	if c.entries == nil {
		c.entries = map[Source]entry{}
	}
	c.entries[source] = e
	c.bytes += e.size()
}

func (c *Cache) drop(source Source) {
	if e, held := c.entries[source]; held {
		c.bytes -= e.size()
		delete(c.entries, source)
	}
}

func (e entry) size() int { return cap(e.body) + entryOverhead }
