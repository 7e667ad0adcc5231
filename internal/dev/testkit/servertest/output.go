package servertest

import (
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"
)

// patience is how long a test waits for what should come at once, even on a loaded machine.
const patience = time.Minute

// Output is a stream that a test can read while it is written.
type Output struct {
	mu    sync.Mutex
	text  strings.Builder
	grown chan struct{}
}

// NewOutput returns an empty stream.
func NewOutput() *Output { return &Output{grown: make(chan struct{})} }

func (o *Output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	close(o.grown)
	o.grown = make(chan struct{})
	return o.text.Write(p)
}

func (o *Output) String() string {
	text, _ := o.snapshot()
	return text
}

func (o *Output) snapshot() (text string, grown <-chan struct{}) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String(), o.grown
}

// Await returns the first match of a pattern and its groups, and fails the test if none comes.
func (o *Output) Await(t testing.TB, pattern string) []string {
	t.Helper()
	match := o.await(regexp.MustCompile(pattern), 0, nil)
	if match == nil {
		t.Fatalf("nothing matches %s in:\n%s", pattern, o.tail())
	}
	return match
}

func (o *Output) await(pattern *regexp.Regexp, from int, ended <-chan struct{}) []string {
	timeout := time.After(patience)
	for {
		text, grown := o.snapshot()
		if match := pattern.FindStringSubmatch(text[from:]); match != nil {
			return match
		}
		select {
		case <-grown:
		case <-ended:
			return pattern.FindStringSubmatch(o.String()[from:])
		case <-timeout:
			return nil
		}
	}
}

func (o *Output) tail() string {
	lines := strings.Split(o.String(), "\n")
	return strings.Join(lines[max(len(lines)-25, 0):], "\n")
}
