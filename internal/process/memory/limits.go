// Package memory finds how much memory the process may use, and divides it among the parts that a flood can fill.
package memory

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"runtime/debug"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// Limits are what the process was given, in bytes. Zero is no limit.
type Limits struct {
	// Container is the limit of the cgroup, at which the kernel kills the process.
	Container int64
	// Go is GOMEMLIMIT.
	Go int64
	// Unread is why the cgroup's limit is not known, if it may have one.
	Unread error
}

// ReadLimits must run before the collector's limit is changed.
func ReadLimits() Limits {
	var limits Limits
	if os.Getenv("GOMEMLIMIT") != "" {
		limits.Go = max(debug.SetMemoryLimit(-1), 1) // The runtime has parsed it, and takes "off" for the largest number.
	}
	switch bytes, err := memlimit.FromCgroup(); {
	case err == nil:
		limits.Container = int64(min(bytes, math.MaxInt64))
	case errors.Is(err, memlimit.ErrNoLimit), errors.Is(err, memlimit.ErrNoCgroup),
		errors.Is(err, memlimit.ErrCgroupsNotSupported), errors.Is(err, fs.ErrNotExist):
	default:
		limits.Unread = err
	}
	return limits
}
