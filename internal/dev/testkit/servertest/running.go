package servertest

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"authflow/internal/cli"
)

// running is a node that has been started.
type running struct {
	hangUp, stop, kill func()
	pid                int
	exited             chan struct{}
	// code is set once exited is closed.
	code int
}

func (s *Server) runInProcess(environ []string) *running {
	ctx, stop := context.WithCancel(context.Background())
	hangups := make(chan os.Signal, 1)
	process := s.process(environ, s.Stdout, s.Stderr)
	process.Hangups = func() <-chan os.Signal { return hangups }
	r := &running{
		hangUp: func() { hangups <- syscall.SIGHUP }, stop: stop, kill: stop, pid: os.Getpid(), exited: make(chan struct{}),
	}
	go func() {
		defer close(r.exited)
		r.code = cli.Run(ctx, process)
	}()
	return r
}

func (s *Server) spawn(environ []string) *running {
	s.t.Helper()
	command := s.command
	if command == nil {
		command = []string{Binary(s.t)}
	}
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = filepath.Dir(s.ConfigPath), environ, s.Stdout, s.Stderr
	s.must(cmd.Start())
	send := func(signal os.Signal) func() {
		return func() { _ = cmd.Process.Signal(signal) } // It may have exited.
	}
	r := &running{
		hangUp: send(syscall.SIGHUP), stop: send(syscall.SIGTERM), kill: send(syscall.SIGKILL),
		pid: cmd.Process.Pid, exited: make(chan struct{}),
	}
	go func() {
		defer close(r.exited)
		_ = cmd.Wait() // The exit code tells.
		r.code = cmd.ProcessState.ExitCode()
	}()
	return r
}

// Stop ends the node as SIGTERM does, and expects it to exit cleanly. The data stays.
func (s *Server) Stop() {
	if r := s.running; r != nil {
		s.end(r.stop)
		if r.code != 0 {
			s.t.Errorf("the server exited with %d:\n%s", r.code, s.Stderr.tail())
		}
	}
}

// Kill ends a node that runs AsProcess with no warning.
func (s *Server) Kill() { s.end(s.running.kill) }

func (s *Server) end(signal func()) {
	signal()
	<-s.running.exited
	s.running = nil
	s.closeInstallation()
}

// PID returns the ID of the node's process.
func (s *Server) PID() int { return s.running.pid }

// Binary returns the path of the program, built from the working tree.
func Binary(t testing.TB) string {
	t.Helper()
	path, err := buildOnce()
	if err != nil {
		t.Fatalf("build the binary: %v", err)
	}
	return path
}

// buildOnce keeps one binary for each checkout, so that packages share it and go links it only after a change.
var buildOnce = sync.OnceValues(func() (string, error) {
	found, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		return "", err
	}
	root := filepath.Dir(strings.TrimSpace(string(found)))
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = os.TempDir()
	}
	sum := sha256.Sum256([]byte(root))
	dir := filepath.Join(cache, "authflow-test", fmt.Sprintf("%x", sum[:6]))
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", err
	}
	lock, err := os.Open(dir)
	if err != nil {
		return "", err
	}
	defer lock.Close()
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		return "", err
	}
	path := filepath.Join(dir, "authflow")
	if output, err := exec.Command("go", "build", "-C", root, "-buildvcs=false", "-ldflags=-s -w", "-o", path, ".").CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w\n%s", err, output)
	}
	return path, nil
})
