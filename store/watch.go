package store

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"
)

// topic is what is announced and watched.
type topic struct {
	tenant string
	key    Key
}

// Announce wakes those who watch the key, in every process, once the transaction has committed.
// The transaction must change the counter under that key: behind a pooler, that is all that others see.
func (tx *Tx) Announce(ctx context.Context, key Key) error {
	t := topic{tx.tenant, key}
	tx.announced = append(tx.announced, t)
	return tx.sql.db.backend.announce(ctx, tx.sql, t)
}

// Watch returns a channel that receives after any of the keys is announced, and a function that
// ends the watch. Wakes may be merged or spurious: watch first, then read the counter, and read
// it again at each wake.
func (s *Store) Watch(keys ...Key) (wake <-chan struct{}, stop func()) {
	topics := make([]topic, len(keys))
	for i, key := range keys {
		topics[i] = topic{s.tenant, key}
	}
	signal := make(chan struct{}, 1)
	w := s.sql.db.watchers
	w.add(topics, signal)
	return signal, func() { w.remove(topics, signal) }
}

// watchers is the set of watches in this process. They share one listener, which the first of them starts.
type watchers struct {
	mu      sync.Mutex
	signals map[topic][]chan struct{}
	arrived chan struct{}

	startListener func()
	close         func()
}

func newWatchers(listen func(context.Context, *watchers)) *watchers {
	w := &watchers{signals: map[topic][]chan struct{}{}, arrived: make(chan struct{}, 1)}
	w.startListener, w.close = onDemand(func(ctx context.Context) { listen(ctx, w) })
	return w
}

func (w *watchers) add(topics []topic, signal chan struct{}) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, t := range topics {
		w.signals[t] = append(w.signals[t], signal)
	}
	nudge(w.arrived)
	w.startListener()
}

func (w *watchers) remove(topics []topic, signal chan struct{}) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, t := range topics {
		w.signals[t] = slices.DeleteFunc(w.signals[t], func(c chan struct{}) bool { return c == signal })
		if len(w.signals[t]) == 0 {
			delete(w.signals, t)
		}
	}
}

func (w *watchers) wake(t topic) {
	w.mu.Lock()
	defer w.mu.Unlock()
	nudge(w.signals[t]...)
}

// wakeAll is for when announcements may have been missed.
func (w *watchers) wakeAll() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, signals := range w.signals {
		nudge(signals...)
	}
}

// awaitAny blocks while nobody watches. It returns false if ctx ends first.
func (w *watchers) awaitAny(ctx context.Context) bool {
	for w.isEmpty() {
		select {
		case <-w.arrived:
		case <-ctx.Done():
			return false
		}
	}
	return true
}

func (w *watchers) topics() []topic {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Collect(maps.Keys(w.signals))
}

func (w *watchers) isEmpty() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return len(w.signals) == 0
}

func nudge(signals ...chan struct{}) {
	for _, signal := range signals {
		select {
		case signal <- struct{}{}:
		default:
		}
	}
}

// pause waits, and returns false if ctx ends first.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
