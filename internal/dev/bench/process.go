package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime/pprof"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"authflow/internal/cli"
)

// The bench runs itself as the floor, and as a server that can be profiled.
const (
	roleVariable    = "BENCH_ROLE"
	profileVariable = "BENCH_PROFILE"
	floorRole       = "floor"
	profiledRole    = "profiled"
)

var (
	listening    = regexp.MustCompile(`listening on ([0-9.:]+)`)
	residentSize = regexp.MustCompile(`VmRSS:\s*(\d+) kB`)
)

type process struct {
	*exec.Cmd
	addr string
	// startup is the time from exec to the first 200 from /readyz.
	startup time.Duration
}

func (b *bench) serve(ctx context.Context, s *site, profiled bool) (*process, error) {
	if profiled {
		return b.spawnSelf(ctx, profiledRole, append(s.environ, profileVariable+"="+b.profiles))
	}
	return b.spawn(ctx, b.binary, s.environ)
}

// open starts the server that a site's workloads go to.
func (b *bench) open(ctx context.Context, s *site, profiled bool) (*process, error) {
	server, err := b.serve(ctx, s, profiled)
	if err == nil {
		s.addr = server.addr
	}
	return server, err
}

// withCache opens another node of a site, with session.cache_for.
func (b *bench) withCache(ctx context.Context, s *site, profiled bool) (*site, error) {
	cached := *s
	cached.environ = append(slices.Clone(s.environ), "AUTHFLOW_SESSION_CACHE_FOR=1m")
	_, err := b.open(ctx, &cached, profiled)
	return &cached, err
}

func (b *bench) spawnSelf(ctx context.Context, role string, environ []string) (*process, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	return b.spawn(ctx, self, append(environ, roleVariable+"="+role))
}

func (b *bench) spawn(ctx context.Context, path string, environ []string) (*process, error) {
	// The audit log is part of the work, so it goes to a real file.
	log, err := os.CreateTemp(b.dir, "log")
	if err != nil {
		return nil, err
	}
	defer log.Close()
	p := &process{Cmd: exec.CommandContext(ctx, path)}
	p.Env, p.Stderr = environ, log
	stdout, err := p.StdoutPipe()
	if err != nil {
		return nil, err
	}
	began := time.Now()
	if err := p.Start(); err != nil {
		return nil, err
	}
	b.processes = append(b.processes, p)
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		if match := listening.FindStringSubmatch(lines.Text()); match != nil {
			p.addr = match[1]
			err := p.awaitReady()
			p.startup = time.Since(began)
			return p, err
		}
	}
	logged, _ := os.ReadFile(log.Name())
	return nil, fmt.Errorf("%s did not start: %s", path, logged)
}

func (p *process) awaitReady() error {
	c, err := dial(p.addr)
	if err != nil {
		return err
	}
	_, err = c.get("/readyz", "")
	return errors.Join(err, c.Close())
}

// resident returns the bytes in memory, the binary's own pages included, or 0 where there is no /proc.
func (p *process) resident() int {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Process.Pid))
	match := residentSize.FindSubmatch(status)
	if match == nil {
		return 0
	}
	kibibytes, _ := strconv.Atoi(string(match[1]))
	return kibibytes << 10
}

// cpuTime returns what the process has used so far, or 0 where there is no /proc.
func (p *process) cpuTime() time.Duration {
	const userField, tick = 13, 10 * time.Millisecond
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.Process.Pid))
	fields := strings.Fields(string(stat))
	if len(fields) <= userField+1 {
		return 0
	}
	user, _ := strconv.Atoi(fields[userField])
	system, _ := strconv.Atoi(fields[userField+1])
	return time.Duration(user+system) * tick
}

func (p *process) stop() {
	if p.ProcessState == nil && p.Process.Signal(syscall.SIGTERM) == nil {
		_ = p.Wait() // How it ends is not measured.
	}
}

func (b *bench) stopAll() {
	for _, p := range b.processes {
		p.stop()
	}
}

func serveProfiled() error {
	file, err := os.Create(os.Getenv(profileVariable)) //nolint:gosec // The operator's own flag.
	if err != nil {
		return err
	}
	if err := pprof.StartCPUProfile(file); err != nil {
		return err
	}
	cli.Main()
	pprof.StopCPUProfile()
	return file.Close()
}
