package faultrun_test

import (
	"fmt"
	"testing"

	"authflow/internal/dev/testkit/servertest"
	"authflow/internal/process/memory"
)

// machine is the memory that a flooded server has.
type machine struct {
	limits  memory.Limits
	peakMiB int
}

func onEachMachine(t *testing.T, flood func(*testing.T, machine)) {
	if !*full {
		t.Parallel()
	}
	t.Run("no limit", func(t *testing.T) { flood(t, machine{peakMiB: memoryBoundMiB}) })
	t.Run("128 MiB", func(t *testing.T) { flood(t, machine{memory.Limits{Container: 128 << 20}, 128}) })
}

// start states in GOMEMLIMIT the heap that the machine's container would give, from which the same
// bounds follow. So the run needs no cgroup, and the one that it happens to be in changes nothing.
func (m machine) start(t *testing.T, yaml string) *servertest.Server {
	t.Helper()
	plan := m.limits.Plan()
	s := start(t, yaml, servertest.WithEnv(fmt.Sprint("GOMEMLIMIT=", plan.Heap)))
	s.Stderr.Await(t, fmt.Sprintf("gc_limit_mib=%d hashes_mib=%d hash_queue=%d", plan.Heap>>20, plan.Hashes>>20, plan.HashQueue))
	return s
}
