package pgtest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"authflow/internal/dev/testkit/tooltest"
)

// PoolMode says for how long PgBouncer lends a connection.
type PoolMode string

// The modes that allow transactions.
const (
	Session     PoolMode = "session"
	Transaction PoolMode = "transaction"
)

// PoolModes lists the modes.
func PoolModes() []PoolMode { return []PoolMode{Session, Transaction} }

// Beyond where to listen and whom to let in, every setting is PgBouncer's default.
const poolerSettings = `[databases]
* = host=127.0.0.1 port=%d
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %d
unix_socket_dir =
auth_file = %s
pool_mode = %s
`

// Pooler is PgBouncer in front of a cluster.
type Pooler struct {
	daemon
	cluster *Server
}

// StartPooler runs PgBouncer until t ends. Without that program it skips the test, as Start does.
func (s *Server) StartPooler(t testing.TB, mode PoolMode) *Pooler {
	t.Helper()
	program := tooltest.Find(t, "pgbouncer", "/usr/sbin/pgbouncer")
	p := &Pooler{daemon: daemon{t: t, port: freePort(t), stop: syscall.SIGTERM}, cluster: s}
	settings := filepath.Join(s.dir, fmt.Sprintf("pgbouncer-%d.ini", p.port))
	users := settings + ".users"
	// The folder is private to the account that runs it.
	s.check(os.WriteFile(users, fmt.Appendf(nil, "%q %q\n", "postgres", s.password), 0o644))
	s.check(os.WriteFile(settings, fmt.Appendf(nil, poolerSettings, s.port, p.port, users, mode), 0o644))
	p.launch(p.Before(s.URL()), func() *exec.Cmd { return s.command(program, settings) })
	return p
}

// Before returns the URL that leads through the pooler to one of the cluster's databases.
func (p *Pooler) Before(url string) string {
	return strings.Replace(url, fmt.Sprintf(":%d/", p.cluster.port), fmt.Sprintf(":%d/", p.port), 1)
}
