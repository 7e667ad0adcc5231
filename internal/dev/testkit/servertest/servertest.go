// Package servertest runs the real server for a test, and talks to it as clients do.
//
//	s := servertest.Start(t, `verification: {otp_form: code}`)
//	s.Client(t).Create("signup").
//		Identify("jo@example.com").Expect("verify").
//		Input(J{"code": s.Code(t, "jo@example.com")}).Expect("create_authenticator").
//		NewPassword("short").Refused("PasswordPolicyViolated").
//		NewPassword(servertest.Password).Expect("finished")
//
// The server is the serve command itself, with a configuration file, a data folder, a real SMTP
// server and a phone gateway. Its limits are the default ones, its clock stands still until it is
// moved, and only the cost of hashing is turned down. Tests that use it belong in package x_test.
package servertest

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"authflow/internal/cli"
	"authflow/internal/dev/testkit/gatewaytest"
	"authflow/internal/dev/testkit/mailtest"
	"authflow/internal/dev/testkit/pgtest"
	"authflow/internal/tenant"
)

// Site is what the nodes of one installation share.
type Site struct {
	// URL is the top-level public origin: http://localhost and the first node's port, unless configured.
	URL                 string
	ConfigPath, DataDir string
	Mail                *mailtest.Server
	Gateway             *gatewaytest.Server
	Clock               *Clock

	t       testing.TB
	clients atomic.Uint32

	mu     sync.Mutex
	opened *cli.Installation
}

// Server is one node.
type Server struct {
	*Site
	// Addr is where the node listens.
	Addr string
	// Stdout and Stderr hold all that it has written. The log is on Stderr, at the debug level.
	Stdout, Stderr *Output

	environ   []string
	asProcess bool
	command   []string
	running   *running
}

// Option changes how a node is run.
type Option func(*Server)

// WithEnv adds NAME=value entries to the environment of the node and of its commands.
func WithEnv(entries ...string) Option {
	return func(s *Server) { s.environ = append(s.environ, entries...) }
}

// OnPostgres uses a database from pgtest in place of SQLite.
func OnPostgres(url string) Option { return WithEnv("AUTHFLOW_DATABASE_URL=" + url) }

// OnSQLite is for a test that needs the file, and outranks AUTHFLOW_TEST_POSTGRES.
func OnSQLite() Option { return WithEnv("AUTHFLOW_DATABASE_URL=") }

// AsProcess runs the built binary, which can be killed and measured. Its clock is the real one.
func AsProcess() Option { return func(s *Server) { s.asProcess = true } }

// AsCommand is AsProcess with another program, such as an emulator and its binary.
func AsCommand(command ...string) Option {
	return func(s *Server) { s.asProcess, s.command = true, command }
}

// Start runs a server until the test ends. The YAML is laid over the test's own settings, key by key.
func Start(t testing.TB, yaml string, options ...Option) *Server {
	t.Helper()
	s := Prepare(t, yaml, options...)
	s.Restart()
	return s
}

// Prepare is Start without starting, for commands that must run first. Restart starts it.
func Prepare(t testing.TB, yaml string, options ...Option) *Server {
	t.Helper()
	dir := t.TempDir()
	site := &Site{
		t: t, ConfigPath: filepath.Join(dir, "config.yaml"), DataDir: filepath.Join(dir, "data"),
		Mail: mailtest.Start(t), Gateway: gatewaytest.Start(t), Clock: newClock(t),
	}
	site.Configure(yaml)
	t.Cleanup(site.closeInstallation)
	s := &Server{Site: site, environ: []string{"AUTHFLOW_CONFIG=" + site.ConfigPath}}
	if url := pgtest.Borrow(t); url != "" {
		OnPostgres(url)(s)
	}
	s.adopt(options)
	return s
}

// Replica starts another node with the same configuration, data and public origin.
func (s *Server) Replica(options ...Option) *Server {
	s.t.Helper()
	replica := &Server{Site: s.Site, environ: s.commandEnviron(), asProcess: s.asProcess}
	replica.adopt(options)
	replica.Restart()
	return replica
}

func (s *Server) adopt(options []Option) {
	s.Addr = "127.0.0.1:0"
	for _, option := range options {
		option(s)
	}
	if s.asProcess {
		s.Clock.release()
	}
	s.t.Cleanup(func() {
		s.Stop()
		if s.t.Failed() && s.Stderr != nil {
			s.t.Logf("the log of %s ends:\n%s", s.Addr, s.Stderr.tail())
		}
	})
}

var readyLine = regexp.MustCompile(`ready at (\S+) \(listening on (\S+)\)`)

// Restart stops the node if it runs, and starts it on the same port.
func (s *Server) Restart() {
	s.t.Helper()
	s.Stop()
	s.Stdout, s.Stderr = NewOutput(), NewOutput()
	environ := append(slices.Clone(s.environ), "AUTHFLOW_HTTP_LISTEN="+s.Addr)
	if s.asProcess {
		s.running = s.spawn(environ)
	} else {
		s.running = s.runInProcess(environ)
	}
	ready := s.Stdout.await(readyLine, 0, s.running.exited)
	if ready == nil {
		s.Kill()
		s.t.Fatalf("the server did not start:\n%s", s.Stderr)
	}
	s.Addr = ready[2]
	if s.URL != ready[1] { // Clients of other nodes may be reading it.
		s.URL = ready[1]
	}
}

var reloadLine = regexp.MustCompile(`configuration (not )?reloaded`)

// Reload replaces the configuration, sends SIGHUP, and reports whether the node accepted it.
// Either way the node has read its keys again.
func (s *Server) Reload(yaml string) bool {
	s.t.Helper()
	s.Configure(yaml)
	return s.Hangup()
}

// Hangup is Reload with the file as it is.
func (s *Server) Hangup() bool {
	s.t.Helper()
	from := len(s.Stderr.String())
	s.running.hangUp()
	answer := s.Stderr.await(reloadLine, from, s.running.exited)
	if answer == nil {
		s.t.Fatal("the server did not answer SIGHUP")
	}
	s.closeInstallation()
	return answer[1] == ""
}

// Command is what a command left.
type Command struct {
	Stdout, Stderr string
	Code           int
}

// Run runs a command in this process, on the node's installation.
func (s *Server) Run(args ...string) Command { return s.RunWithInput("", args...) }

// RunWithInput is Run with text on standard input.
func (s *Server) RunWithInput(stdin string, args ...string) Command {
	stdout, stderr := NewOutput(), NewOutput()
	process := s.process(s.commandEnviron(), stdout, stderr)
	process.Args, process.Stdin = args, strings.NewReader(stdin)
	code := cli.Run(s.t.Context(), process)
	return Command{Stdout: stdout.String(), Stderr: stderr.String(), Code: code}
}

// MustRun is Run for a command that should succeed. It returns its standard output.
func (s *Server) MustRun(t testing.TB, args ...string) string {
	t.Helper()
	command := s.Run(args...)
	if command.Code != 0 {
		t.Fatalf("authflow %s failed:\n%s", strings.Join(args, " "), command.Stderr)
	}
	return command.Stdout
}

// Tenant opens a tenant beside the server, as a command does, to arrange or inspect its data.
// It is good until the next Stop or Reload.
func (s *Server) Tenant(id string) *tenant.Tenant {
	s.t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.opened == nil {
		opened, err := cli.Open(context.Background(), s.process(s.commandEnviron(), NewOutput(), NewOutput()))
		if err != nil {
			s.t.Fatal(err)
		}
		s.opened = opened
	}
	if _, err := s.opened.Keyring.Reload(); err != nil {
		s.t.Fatal(err)
	}
	s.must(s.opened.Managed.Refresh(context.Background()))
	found, err := s.opened.Tenant(id)
	if err != nil {
		s.t.Fatal(err)
	}
	return found
}

func (s *Site) closeInstallation() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.opened != nil {
		if err := s.opened.Close(); err != nil {
			s.t.Error(err)
		}
		s.opened = nil
	}
}

func (s *Server) commandEnviron() []string {
	return append(slices.Clone(s.environ), "AUTHFLOW_HTTP_PUBLIC_ORIGIN="+s.URL)
}

func (s *Server) process(environ []string, stdout, stderr *Output) cli.Process {
	return cli.Process{
		Environ: environ, Stdin: &bytes.Buffer{}, Stdout: stdout, Stderr: stderr, Now: s.Clock.Now,
		Hangups: func() <-chan os.Signal { return nil },
	}
}
