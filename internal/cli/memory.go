package cli

import (
	"cmp"
	"context"
	"runtime"

	"authflow/crypto"
	"authflow/flow"
	"authflow/internal/config"
	"authflow/internal/process/listen"
	"authflow/internal/process/memory"
	"authflow/store"
)

// boundedFlows returns what the tenants' flows share, within the memory of the process.
func (a *app) boundedFlows() *flow.Shared {
	plan := a.Memory.Plan()
	return flow.NewSharedWithin(crypto.NewHasherWithin(crypto.HashLimits{
		Workers: runtime.GOMAXPROCS(0), Queue: plan.HashQueue, MemoryKiB: plan.Hashes >> 10, LargestKiB: plan.LargestHash >> 10,
	}), plan.BackgroundSends)
}

func (a *app) boundSQLite(ctx context.Context) error {
	if bytes := a.Memory.Plan().SQLite; bytes > 0 {
		return store.LimitSQLiteMemory(ctx, bytes)
	}
	return nil
}

// boundedSockets returns the group of listeners, and logs how the memory is divided.
func (n *node) boundedSockets(cfg *config.Config) *listen.Group {
	limits, plan := n.Memory, n.Memory.Plan()
	sockets := listen.Bounds{Connections: cmp.Or(cfg.Listener.MaxConnections, plan.Connections), RequestBytes: plan.Requests}.Fitted()
	if limits.Unread != nil {
		n.log.Warn("the container's memory limit cannot be read; if it has one, set GOMEMLIMIT", "error", limits.Unread)
	}
	if limits.Container > 0 && limits.Container < memory.Smallest {
		n.log.Warn("the container has so little memory that a flood may get the server killed", "mib", limits.Container>>20, "advised_mib", memory.Smallest>>20)
	}
	if limits.Container > 0 || limits.Go > 0 {
		n.log.Info("sized for the memory limit", "container_mib", limits.Container>>20, "gc_limit_mib", plan.Heap>>20,
			"hashes_mib", plan.Hashes>>20, "hash_queue", plan.HashQueue, "max_connections", sockets.Connections,
			"requests_mib", sockets.RequestBytes>>20, "sqlite_mib", plan.SQLite>>20)
	}
	return listen.NewGroup(sockets, n.log)
}
