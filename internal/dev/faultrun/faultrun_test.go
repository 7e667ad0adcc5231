// Package faultrun_test breaks the built binary and its surroundings, and checks what is left.
//
// Every test starts its own server on loopback, and every loop is bounded. The default run is small
// and measures nothing. With -full the sizes are the real ones, and memory and time are held to
// their bounds. The package also holds later releases to the data of earlier ones.
package faultrun_test

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"testing"
	"time"

	"authflow/internal/dev/testkit/servertest"
)

var (
	full = flag.Bool("full", false, "run at full size, and check memory and time")
	seed = flag.Uint64("seed", 1, "the seed of the faults and of what the clients do")
)

type J = servertest.J

const (
	jo       = "jo@example.com"
	password = servertest.Password

	memoryBoundMiB = 256
)

// Pieces of configuration, to be added together.
const (
	unverified = "verification: {claims: {email: {enabled: false}}}\n"
	unlimited  = "rate_limits: {disabled: true}\n"
	withTOTP   = "authentication: {secondary_authentication_mode: required}\n"
	withApp    = "oauth: {clients: [{client_id: shop, redirect_uris: [\"https://app.example.com/callback\"]}]}\n"
)

var confirmRecoveryCodes = J{"confirm_recovery_code": true}

func totp(code string) J         { return J{"authentication": "secondary_totp", "code": code} }
func recoveryCode(code string) J { return J{"authentication": "recovery_code", "recovery_code": code} }

// start runs the binary. The tests of a full run take turns, so that their figures are their own.
func start(t *testing.T, yaml string, options ...servertest.Option) *servertest.Server {
	t.Helper()
	if !*full {
		t.Parallel()
	}
	return servertest.Start(t, "log: {level: info}\n"+yaml, append(options, servertest.AsProcess())...)
}

func size(quick, whole int) int {
	if *full {
		return whole
	}
	return quick
}

// within runs work, which in a full run must end in time.
func within(t *testing.T, bound time.Duration, what string, work func()) {
	t.Helper()
	began := time.Now()
	work()
	if took := time.Since(began); *full {
		t.Logf("%s: %v", what, took.Round(100*time.Microsecond))
		if took > bound {
			t.Errorf("%s took over %v", what, bound)
		}
	}
}

// expectBoundedMemory checks, in a full run, the most that the process has ever had resident.
func expectBoundedMemory(t *testing.T, s *servertest.Server, boundMiB int) {
	t.Helper()
	if !*full {
		return
	}
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.PID()))
	must(t, err)
	kib, err := strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]))
	must(t, err)
	t.Logf("peak memory: %d MiB", kib>>10)
	if kib>>10 >= boundMiB {
		t.Errorf("memory reached %d MiB", boundMiB)
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
