package flow

import (
	"context"
	"runtime"
	"sync"

	"authflow/crypto"
	"authflow/internal/base/throttle"
)

const (
	hashQueue          = 256
	maxThrottledKeys   = 1 << 16
	maxBackgroundSends = 1024
)

// Shared is what the engines of all tenants have in common, so that its bounds hold for the
// process and survive a reload of the configuration.
type Shared struct {
	hasher     *crypto.Hasher
	limiter    *throttle.Limiter
	gate       *throttle.Gate
	sendSlots  chan struct{}
	background sync.WaitGroup
}

// NewShared returns the bounds of one process.
func NewShared() *Shared {
	return NewSharedWithin(crypto.NewHasher(runtime.GOMAXPROCS(0), hashQueue), maxBackgroundSends)
}

// NewSharedWithin is NewShared for a process that has sized the bounds to its memory.
func NewSharedWithin(hasher *crypto.Hasher, backgroundSends int) *Shared {
	return &Shared{
		hasher:    hasher,
		limiter:   throttle.New(maxThrottledKeys),
		gate:      throttle.NewGate(),
		sendSlots: make(chan struct{}, backgroundSends),
	}
}

// Drain waits for the messages that are being sent in the background, or until ctx ends.
func (s *Shared) Drain(ctx context.Context) {
	done := make(chan struct{})
	go func() {
		s.background.Wait()
		close(done)
	}()
	select {
	case <-done:
	case <-ctx.Done():
	}
}

// inBackground runs work that no request waits for, and reports false if too much already is.
func (s *Shared) inBackground(work func()) bool {
	select {
	case s.sendSlots <- struct{}{}:
	default:
		return false
	}
	s.background.Go(func() {
		defer func() { <-s.sendSlots }()
		work()
	})
	return true
}
