package pgtest

import (
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

// daemon is a program that speaks PostgreSQL's protocol on a port of its own.
type daemon struct {
	t    testing.TB
	port int
	// stop is the signal on which it leaves without waiting for its clients.
	stop    os.Signal
	probe   string
	build   func() *exec.Cmd
	process *os.Process
	exited  chan struct{}
}

// launch runs the program until the test ends. It is up once the database at probe answers.
func (d *daemon) launch(probe string, build func() *exec.Cmd) {
	d.t.Helper()
	d.probe, d.build = probe, build
	d.t.Cleanup(d.Stop)
	d.Restart()
}

// Stop shuts the program down, cutting every connection. It keeps the data.
func (d *daemon) Stop() { d.end(d.stop) }

func (d *daemon) end(signal os.Signal) {
	if d.process == nil {
		return
	}
	_ = d.process.Signal(signal) // It fails only if the program has exited already.
	<-d.exited
	d.process = nil
}

// Restart stops the program if it runs, starts it, and waits until it answers.
func (d *daemon) Restart() {
	d.t.Helper()
	d.Stop()
	var log strings.Builder
	command := d.build()
	command.Stderr = &log
	if err := command.Start(); err != nil {
		d.t.Fatalf("start %s: %v", command.Path, err)
	}
	exited := make(chan struct{})
	d.process, d.exited = command.Process, exited
	go func() {
		_ = command.Wait() // The log says more than the status.
		close(exited)
	}()
	deadline := time.After(startTimeout)
	for execute(d.probe, "SELECT 1") != nil {
		select {
		case <-time.After(20 * time.Millisecond):
		case <-deadline:
			d.Stop()
		case <-exited:
			d.t.Fatalf("%s did not come up:\n%s", command.Path, log.String())
		}
	}
}
