package memory

import "cmp"

const (
	mib = 1 << 20

	// Smallest is the least container in which the server is known to outlast floods.
	Smallest = 128 * mib

	// programBytes are the pages of the binary, which the collector does not count.
	programBytes = 40 * mib
	// restingHeap is what the runtime, the libraries' tables and the caches of fixed size take.
	restingHeap = 24 * mib
	// leastHeap leaves room for one hash of the default cost.
	leastHeap = restingHeap + 20*mib
	// fullHeap is the collector's limit where there is no other. The bounds have their full size from here up.
	fullHeap = 200 * mib
)

// Plan is the bounds of one process. Sizes are in bytes.
type Plan struct {
	// Heap is the collector's soft limit. It works harder there, where it would let the heap double.
	Heap int64
	// Ballast is never touched, and so never resident, but raises the collector's floor.
	// The live heap is so small that under load it would otherwise run some fifty times a second.
	Ballast int64
	// Hashes is shared by the password hashes that are running, and HashQueue more may wait.
	Hashes    int64
	HashQueue int
	// LargestHash is the size beyond which a hash would get the process killed, or zero.
	LargestHash int64
	// Connections is the default of http.max_connections.
	Connections int
	// Requests is shared by the headers and bodies in flight.
	Requests int64
	// BackgroundSends is the number of messages on their way that no request waits for.
	BackgroundSends int
	// SQLite is shared by the caches of all its connections. With zero, each has only its own ceiling.
	SQLite int64
}

// Plan shrinks every bound in step with the heap that is left for floods. More memory lifts only the collector's limit.
func (l Limits) Plan() Plan {
	heap := cmp.Or(l.Go, fullHeap)
	var p Plan
	if l.Container > 0 {
		heap = min(heapIn(l.Container), cmp.Or(l.Go, l.Container))
		// Under pressure the kernel drops most of the binary's pages.
		p.LargestHash = max(l.Container-restingHeap-programBytes/2, leastHeap-restingHeap)
	}
	heap = max(heap, leastHeap)
	if l.Container > 0 || heap < fullHeap {
		p.SQLite = (heap + programBytes) / 14 // Half of the eighth that heapIn leaves.
	}
	share := func(full int64) int64 { return full * (min(heap, fullHeap) - restingHeap) / (fullHeap - restingHeap) }
	p.Heap, p.Ballast = cmp.Or(l.Go, heap), share(12*mib)
	p.Hashes, p.HashQueue = max(share(128*mib), leastHeap-restingHeap), int(share(256))
	p.Connections, p.Requests = int(share(4096)), share(48*mib)
	p.BackgroundSends = int(share(1024))
	return p
}

// heapIn leaves room for the binary, and an eighth for SQLite, the sockets' buffers and the collector's overshoot.
func heapIn(container int64) int64 { return container - container/8 - programBytes }
