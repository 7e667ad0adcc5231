package memory_test

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"authflow/internal/process/memory"
)

const mib = 1 << 20

func TestWithNoLimitTheBoundsHaveTheirFullSize(t *testing.T) {
	want := memory.Plan{
		Heap: 200 * mib, Ballast: 12 * mib, Hashes: 128 * mib, HashQueue: 256, Connections: 4096, Requests: 48 * mib, BackgroundSends: 1024,
	}
	if got := (memory.Limits{}).Plan(); got != want {
		t.Errorf("got %+v", got)
	}
	want.Heap = math.MaxInt64
	if got := (memory.Limits{Go: math.MaxInt64}).Plan(); got != want {
		t.Errorf("with GOMEMLIMIT=off, got %+v", got)
	}
}

// The floods rely on this to stand in for a container.
func TestAContainersHeapInGOMEMLIMITGivesItsBounds(t *testing.T) {
	want := memory.Limits{Container: memory.Smallest}.Plan()
	want.LargestHash = 0 // Nothing kills at GOMEMLIMIT.
	if got := (memory.Limits{Go: want.Heap}).Plan(); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestEveryPlanServesAndFits(t *testing.T) {
	size := rapid.OneOf(rapid.Just[int64](0), rapid.Int64Range(1, 1024*mib), rapid.Int64Min(1))
	rapid.Check(t, func(t *rapid.T) {
		limits := memory.Limits{Container: size.Draw(t, "container"), Go: size.Draw(t, "go")}
		p := limits.Plan()
		const defaultHash = 19 * mib
		if p.Hashes < defaultHash || p.LargestHash != 0 && p.LargestHash < defaultHash || p.HashQueue < 16 ||
			p.Connections < 256 || p.Requests < 4*mib || p.BackgroundSends < 64 || p.Ballast < 0 || p.SQLite < 0 {
			t.Fatalf("too little to serve: %+v", p)
		}
		if limits.Go != 0 && p.Heap != limits.Go {
			t.Fatalf("GOMEMLIMIT lost: %+v", p)
		}
		if limits.Container >= memory.Smallest && (p.Hashes+p.Requests+p.SQLite > limits.Container-64*mib ||
			limits.Go == 0 && p.Heap+p.SQLite > limits.Container-40*mib) {
			t.Fatalf("more than the container holds: %+v", p)
		}
	})
}
