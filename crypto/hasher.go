package crypto

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"time"

	"golang.org/x/sync/semaphore"
	"golang.org/x/text/unicode/norm"

	"authflow/internal/base/validate"
)

const (
	// memoryBudgetKiB is the most that running hashes share, and so is also the cap on one.
	memoryBudgetKiB = 128 << 10
	// largeHashKiB is the size from which a hash's memory is freed before the next may start.
	largeHashKiB = memoryBudgetKiB / 4
	// maxHashWait bounds the queue in time too: on a starved machine a full one takes minutes.
	maxHashWait = 10 * time.Second

	saltSize   = 16
	digestSize = 32
)

// ErrBusy means that the queue for hashing is full, or moves too slowly.
var ErrBusy = errors.New("too many passwords are waiting to be hashed")

// HashSettings is the cost of new Argon2id hashes.
type HashSettings struct {
	MemoryKiB   uint32 `mapstructure:"memory_kib"`
	Iterations  uint32 `mapstructure:"iterations"`
	Parallelism uint8  `mapstructure:"parallelism"`
}

// DefaultHashSettings returns the cost that OWASP recommends.
func DefaultHashSettings() HashSettings {
	return HashSettings{MemoryKiB: 19 << 10, Iterations: 2, Parallelism: 1}
}

// Check notes a cost that Argon2 cannot run or that is over the caps.
func (s HashSettings) Check(faults *validate.Faults) {
	for _, b := range s.blank().bounds() {
		if !b.holds() {
			faults.Addf("authenticator.password.argon2."+b.name, "%d is not between %d and %d", b.value, b.low, b.high)
		}
	}
}

// blank returns a hash of this cost with a fresh salt, which no password matches.
func (s HashSettings) blank() argon2Hash {
	return argon2Hash{
		variant: argon2id, memory: int(s.MemoryKiB), iterations: int(s.Iterations), parallelism: int(s.Parallelism),
		salted: salted{salt: Random(saltSize), digest: make([]byte, digestSize)},
	}
}

// isCurrent reports whether Hash would make a hash of the same kind and cost.
func (s HashSettings) isCurrent(stored passwordHash) bool {
	h, ok := stored.(argon2Hash)
	return ok && h.variant == argon2id && len(h.salt) >= saltSize && len(h.digest) >= digestSize &&
		h.memory == int(s.MemoryKiB) && h.iterations == int(s.Iterations) && h.parallelism == int(s.Parallelism)
}

// Hasher runs password hashes within bounds on their number and memory. A process needs one.
type Hasher struct {
	admitted, workers, memory *semaphore.Weighted
	limits                    HashLimits
}

// HashLimits bound the hashes of a process.
type HashLimits struct {
	// Workers hashes run at once, and Queue more may wait.
	Workers, Queue int
	// MemoryKiB is shared by those that run. One that needs more runs alone.
	MemoryKiB int64
	// LargestKiB, unless zero, is the size beyond which a hash is refused.
	LargestKiB int64
}

// NewHasher returns a Hasher that runs up to workers hashes at once and lets queue more wait.
func NewHasher(workers, queue int) *Hasher {
	return NewHasherWithin(HashLimits{Workers: workers, Queue: queue, MemoryKiB: memoryBudgetKiB})
}

// NewHasherWithin is NewHasher for a process that has less memory.
func NewHasherWithin(limits HashLimits) *Hasher {
	workers := max(limits.Workers, 1)
	limits.MemoryKiB = max(limits.MemoryKiB, 1)
	return &Hasher{
		admitted: semaphore.NewWeighted(int64(workers + max(limits.Queue, 0))),
		workers:  semaphore.NewWeighted(int64(workers)),
		memory:   semaphore.NewWeighted(limits.MemoryKiB),
		limits:   limits,
	}
}

// Hash returns the Argon2id hash of the password's NFC form, as a PHC string.
func (h *Hasher) Hash(ctx context.Context, s HashSettings, password string) (string, error) {
	hash := s.blank()
	if err := h.run(ctx, hash, func() { hash.digest = hash.compute([]byte(norm.NFC.String(password))) }); err != nil {
		return "", err
	}
	return hash.String(), nil
}

// Verify reports whether password matches hash and, if so, whether to replace the hash with a
// new one. An empty or server-relief hash matches nothing, and takes as long as a real one.
func (h *Hasher) Verify(ctx context.Context, s HashSettings, hash, password string) (ok, outdated bool, err error) {
	var stored passwordHash = s.blank()
	if hash != "" && !IsRelief(hash) {
		if stored, err = parseHash(hash); err != nil {
			return false, false, fmt.Errorf("stored password: %w", err)
		}
	}
	normal := norm.NFC.String(password)
	err = h.run(ctx, stored, func() {
		ok = stored.matches([]byte(normal))
		outdated = ok && !s.isCurrent(stored)
		if !ok && normal != password { // other products hash the bytes as typed
			freeIfLarge(stored)
			ok = stored.matches([]byte(password))
			outdated = ok
		}
	})
	return ok, outdated, err
}

// run calls work once a worker and the hash's memory are free. A hash cannot be interrupted,
// so ctx ends only the wait.
func (h *Hasher) run(ctx context.Context, hash passwordHash, work func()) error {
	if err := checkBounds(hash.bounds()); err != nil {
		return err
	}
	size := int64(hash.memoryKiB())
	if largest := h.limits.LargestKiB; largest > 0 && size > largest {
		return fmt.Errorf("a password hash needs %d MiB, and the memory limit leaves %d; raise the limit", size>>10, largest>>10)
	}
	if !h.admitted.TryAcquire(1) {
		return ErrBusy
	}
	defer h.admitted.Release(1)
	ctx, cancel := context.WithTimeoutCause(ctx, maxHashWait, ErrBusy)
	defer cancel()
	if err := h.workers.Acquire(ctx, 1); err != nil {
		return context.Cause(ctx)
	}
	defer h.workers.Release(1)
	weight := min(size, h.limits.MemoryKiB)
	if err := h.memory.Acquire(ctx, weight); err != nil {
		return context.Cause(ctx)
	}
	defer h.memory.Release(weight)
	work()
	freeIfLarge(hash)
	if size < largeHashKiB && size >= h.limits.MemoryKiB/4 {
		runtime.GC() // On a small machine the next hash must reuse these pages.
	}
	return nil
}

// freeIfLarge keeps the budget honest: left alone, the collector lets a finished hash's memory
// lie until the heap has doubled.
func freeIfLarge(hash passwordHash) {
	if hash.memoryKiB() >= largeHashKiB {
		debug.FreeOSMemory()
	}
}
