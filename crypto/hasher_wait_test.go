package crypto

import (
	"errors"
	"testing"
	"testing/synctest"
)

func TestAQueueThatDoesNotMoveTurnsAway(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := NewHasher(1, 1)
		h.workers.TryAcquire(1)
		if _, err := h.Hash(t.Context(), DefaultHashSettings(), "x"); !errors.Is(err, ErrBusy) {
			t.Errorf("got %v, want ErrBusy", err)
		}
	})
}
