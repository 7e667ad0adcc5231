// Package pgtest runs a throwaway PostgreSQL cluster, and PgBouncer, for a test, from the installed programs.
// The cluster listens on loopback only, trades durability for speed, and goes when the test ends.
package pgtest

import (
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

const startTimeout = time.Minute

// Server is a cluster. Stop and Restart are for the goroutine of the test that started it.
type Server struct {
	daemon
	programs string
	dir      string
	account  *syscall.Credential
	password string
}

// Start makes and starts a cluster. Without PostgreSQL it skips the test,
// or fails it if AUTHFLOW_TEST_REQUIRE_TOOLS is 1.
func Start(t testing.TB) *Server {
	t.Helper()
	s := &Server{daemon: daemon{t: t, stop: os.Interrupt}, programs: findPrograms(t), account: serverAccount(t), password: rand.Text()}
	s.initialize()
	s.port = freePort(t)
	s.launch(s.URL(), func() *exec.Cmd {
		return s.command(filepath.Join(s.programs, "postgres"), "-D", "data", "-p", fmt.Sprint(s.port), "-h", "127.0.0.1",
			"-c", "unix_socket_directories=", "-c", "fsync=off", "-c", "full_page_writes=off", "-c", "shared_buffers=16MB")
	})
	return s
}

// URL names the cluster's default database. It stays the same across restarts.
func (s *Server) URL() string { return s.url("postgres") }

// Addr is the host and port in the cluster's URLs.
func (s *Server) Addr() string { return fmt.Sprintf("127.0.0.1:%d", s.port) }

// NewDatabase makes an empty database and returns its URL, so that subtests can share a cluster.
func (s *Server) NewDatabase(t testing.TB) string {
	t.Helper()
	name := "test_" + strings.ToLower(rand.Text())
	if err := execute(s.URL(), "CREATE DATABASE "+name); err != nil {
		t.Fatalf("create a database: %v", err)
	}
	return s.url(name)
}

func (s *Server) initialize() {
	s.t.Helper()
	// Not t.TempDir, which another account cannot enter.
	dir, err := os.MkdirTemp("", "pgtest")
	s.check(err)
	s.dir = dir
	s.t.Cleanup(func() { s.check(os.RemoveAll(dir)) })
	passwordFile := filepath.Join(dir, "password")
	s.check(os.WriteFile(passwordFile, []byte(s.password), 0o600))
	if s.account != nil {
		s.check(os.Chown(dir, int(s.account.Uid), int(s.account.Gid)))
		s.check(os.Chown(passwordFile, int(s.account.Uid), int(s.account.Gid)))
	}
	output, err := s.command(filepath.Join(s.programs, "initdb"), "-D", "data", "--username=postgres", "--auth=password", "--pwfile="+passwordFile,
		"--encoding=UTF8", "--locale=C", "--no-sync").CombinedOutput()
	if err != nil {
		s.t.Fatalf("initdb: %v\n%s", err, output)
	}
}

func (s *Server) command(program string, args ...string) *exec.Cmd {
	command := exec.Command(program, args...)
	command.Dir = s.dir
	command.SysProcAttr = &syscall.SysProcAttr{Credential: s.account}
	return command
}

func (s *Server) url(database string) string {
	return fmt.Sprintf("postgres://postgres:%s@127.0.0.1:%d/%s?sslmode=disable", s.password, s.port, database)
}

func execute(url, statement string) error {
	ctx, cancel := context.WithTimeout(context.Background(), startTimeout)
	defer cancel()
	conn, err := pgconn.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close(ctx) }()
	return conn.Exec(ctx, statement).Close()
}

func (s *Server) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func freePort(t testing.TB) int {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }()
	return listener.Addr().(*net.TCPAddr).Port
}
