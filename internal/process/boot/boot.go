// Package boot holds the garbage collector back while the program starts. Only main imports it.
//
// The libraries build their tables as they are initialised, and collections among those free next to
// nothing. This package imports none of them, and its path sorts before theirs, so it comes first.
package boot

import (
	"runtime/debug"
	"time"
)

// pause is about as long as a start. The memory limit holds meanwhile.
const pause = 100 * time.Millisecond

func init() {
	percent := debug.SetGCPercent(-1)
	time.AfterFunc(pause, func() { debug.SetGCPercent(percent) })
}
