package pgtest

import (
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"authflow/internal/dev/testkit/tooltest"
)

// findPrograms returns the directory of initdb and postgres. Debian keeps them out of PATH.
func findPrograms(t testing.TB) string {
	t.Helper()
	if initdb, err := exec.LookPath("initdb"); err == nil {
		return filepath.Dir(initdb)
	}
	installed, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if len(installed) == 0 {
		tooltest.Missing(t, "PostgreSQL is not installed: initdb is neither in PATH nor in /usr/lib/postgresql")
	}
	return filepath.Dir(slices.Max(installed))
}

// serverAccount returns whom to run as, or nil for the current user. PostgreSQL refuses to run as root.
func serverAccount(t testing.TB) *syscall.Credential {
	t.Helper()
	if os.Geteuid() != 0 {
		return nil
	}
	account, err := user.Lookup("postgres")
	if err != nil {
		tooltest.Missing(t, "PostgreSQL cannot run as root, and there is no postgres user")
	}
	var credential syscall.Credential
	if _, err := fmt.Sscan(account.Uid+" "+account.Gid, &credential.Uid, &credential.Gid); err != nil {
		t.Fatal(err)
	}
	return &credential
}
