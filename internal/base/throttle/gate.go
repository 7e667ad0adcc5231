package throttle

import (
	"context"
	"errors"
	"sync"
)

// ErrCrowded means that a key's queue is full.
var ErrCrowded = errors.New("too many requests are waiting")

// Gate is a semaphore for each key. It holds nothing for a key that nobody is using.
type Gate struct {
	mu    sync.Mutex
	rooms map[string]*room
}

type room struct {
	seats chan struct{}
	// callers counts those seated and those waiting. Gate.mu guards it.
	callers int
}

// NewGate returns an empty Gate.
func NewGate() *Gate { return &Gate{rooms: map[string]*room{}} }

// Enter waits until fewer than width callers hold the key. It returns ErrCrowded at once if queue
// callers are already waiting, and the context's error if that ends first. Calling leave again does nothing.
func (g *Gate) Enter(ctx context.Context, key string, width, queue int) (leave func(), err error) {
	r := g.join(key, max(1, width), max(0, queue))
	if r == nil {
		return nil, ErrCrowded
	}
	select {
	case r.seats <- struct{}{}:
		return sync.OnceFunc(func() {
			<-r.seats
			g.part(key, r)
		}), nil
	case <-ctx.Done():
		g.part(key, r)
		return nil, ctx.Err()
	}
}

func (g *Gate) join(key string, width, queue int) *room {
	g.mu.Lock()
	defer g.mu.Unlock()
	r := g.rooms[key]
	if r == nil {
		r = &room{seats: make(chan struct{}, width)}
		g.rooms[key] = r
	}
	if r.callers-cap(r.seats) >= queue {
		return nil
	}
	r.callers++
	return r
}

func (g *Gate) part(key string, r *room) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if r.callers--; r.callers == 0 {
		delete(g.rooms, key)
	}
}
