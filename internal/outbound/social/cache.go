package social

import (
	"context"
	"sync/atomic"
	"time"
)

const (
	// freshFor is how long a document is used before it is fetched again.
	freshFor = time.Hour
	// usableFor is how long it still serves while fetching fails.
	usableFor = 24 * time.Hour
	// reloadPause is the least time between early reloads, and between tries to renew a usable document.
	reloadPause = time.Minute
)

// cache holds one fetched document. One fetch runs at a time, and a fresh document never waits for it.
type cache[T any] struct {
	now     func() time.Time
	current atomic.Pointer[cached[T]]
	// turn is a lock that a waiter can give up on. It guards nextReload.
	turn       chan struct{}
	nextReload time.Time
}

type cached[T any] struct {
	value              T
	renewAt, expiresAt time.Time
}

func newCache[T any](now func() time.Time) *cache[T] {
	c := &cache[T]{now: now, turn: make(chan struct{}, 1)}
	c.current.Store(&cached[T]{})
	return c
}

// get returns the document, and fetches it if it is missing or old.
func (c *cache[T]) get(ctx context.Context, fetch func() (T, error)) (T, error) {
	if held := c.current.Load(); c.now().Before(held.renewAt) {
		return held.value, nil
	}
	return c.inTurn(ctx, func(held cached[T], now time.Time) (T, error) {
		if now.Before(held.renewAt) {
			return held.value, nil
		}
		value, err := c.replace(fetch, now)
		if err != nil && now.Before(held.expiresAt) {
			held.renewAt = now.Add(reloadPause)
			c.current.Store(&held)
			return held.value, nil
		}
		return value, err
	})
}

// reload fetches the document before its time, unless that was tried a moment ago.
func (c *cache[T]) reload(ctx context.Context, fetch func() (T, error)) (T, error) {
	return c.inTurn(ctx, func(held cached[T], now time.Time) (T, error) {
		if now.Before(c.nextReload) {
			return held.value, nil
		}
		c.nextReload = now.Add(reloadPause)
		return c.replace(fetch, now)
	})
}

func (c *cache[T]) inTurn(ctx context.Context, do func(held cached[T], now time.Time) (T, error)) (T, error) {
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
		return do(*c.current.Load(), c.now())
	case <-ctx.Done():
		var none T
		return none, unreachableError("its discovery document or keys did not arrive in time")
	}
}

func (c *cache[T]) replace(fetch func() (T, error), now time.Time) (T, error) {
	value, err := fetch()
	if err == nil {
		c.current.Store(&cached[T]{value, now.Add(freshFor), now.Add(usableFor)})
	}
	return value, err
}
