package throttle

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestGateSeatsQueuesAndRefuses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewGate()
		var inside, served, crowded atomic.Int64
		for range 10 {
			go func() {
				leave, err := g.Enter(t.Context(), "a", 2, 3)
				if errors.Is(err, ErrCrowded) {
					crowded.Add(1)
					return
				}
				if inside.Add(1) > 2 {
					t.Error("more than two inside")
				}
				time.Sleep(time.Second)
				inside.Add(-1)
				served.Add(1)
				leave()
				leave()
			}()
		}
		time.Sleep(time.Minute)
		synctest.Wait()
		if served.Load() != 5 || crowded.Load() != 5 || len(g.rooms) != 0 {
			t.Errorf("served %d, refused %d, %d keys kept", served.Load(), crowded.Load(), len(g.rooms))
		}
	})
}

func TestGivingUpFreesThePlaceInTheQueue(t *testing.T) {
	g := NewGate()
	if _, err := g.Enter(t.Context(), "a", 1, 1); err != nil {
		t.Fatal(err)
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for range 3 {
		if _, err := g.Enter(ended, "a", 1, 1); !errors.Is(err, context.Canceled) {
			t.Fatalf("err = %v", err)
		}
	}
	if _, err := g.Enter(t.Context(), "b", 1, 0); err != nil {
		t.Errorf("another key: %v", err)
	}
}
