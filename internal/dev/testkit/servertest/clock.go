package servertest

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"
)

// Clock is the time of a site. It begins at the present and stands still, unless a node runs AsProcess.
type Clock struct {
	t        testing.TB
	nanos    atomic.Int64
	released atomic.Bool
}

func newClock(t testing.TB) *Clock {
	c := &Clock{t: t}
	c.nanos.Store(time.Now().Truncate(time.Second).UnixNano())
	return c
}

func (c *Clock) release() { c.released.Store(true) }

// Now returns the site's time.
func (c *Clock) Now() time.Time {
	if c.released.Load() {
		return time.Now()
	}
	return time.Unix(0, c.nanos.Load())
}

// Advance moves the time.
func (c *Clock) Advance(by time.Duration) {
	c.t.Helper()
	if c.released.Load() {
		c.t.Fatal("the clock of a process cannot be moved")
	}
	c.nanos.Add(int64(by))
}

// TOTP returns the code that an authenticator app shows now. Each passes once; Advance 30 seconds for the next.
func (s *Site) TOTP(secret string) string { return s.TOTPAt(secret, 0) }

// TOTPAt returns the code of an app whose clock is ahead by drift.
func (s *Site) TOTPAt(secret string, drift time.Duration) string {
	s.t.Helper()
	code, err := totp.GenerateCode(secret, s.Clock.Now().Add(drift))
	s.must(err)
	return code
}
