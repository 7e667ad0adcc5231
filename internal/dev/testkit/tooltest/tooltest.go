// Package tooltest finds the programs that some tests need beside Go.
package tooltest

import (
	"os"
	"os/exec"
	"testing"
)

// Missing skips the test, or fails it if AUTHFLOW_TEST_REQUIRE_TOOLS is 1.
func Missing(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("AUTHFLOW_TEST_REQUIRE_TOOLS") == "1" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// Find returns the path of the first of the programs that is installed, or calls Missing.
func Find(t testing.TB, programs ...string) string {
	t.Helper()
	for _, program := range programs {
		if path, err := exec.LookPath(program); err == nil {
			return path
		}
	}
	Missing(t, programs[0]+" is not installed")
	return ""
}
