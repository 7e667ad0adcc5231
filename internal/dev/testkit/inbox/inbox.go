// Package inbox keeps what a test server received, by recipient, for tests to wait on.
package inbox

import (
	"regexp"
	"sync"
	"testing"
	"time"
)

// patience is generous because it is only ever used up by a test that fails.
const patience = 15 * time.Second

var (
	codePattern = regexp.MustCompile(`\b\d{6}\b`)
	linkPattern = regexp.MustCompile(`https?://\S+`)
)

// Code returns the first six-digit code outside any link in text, or "".
func Code(text string) string { return codePattern.FindString(linkPattern.ReplaceAllString(text, "")) }

// Link returns the first URL in text, or "".
func Link(text string) string { return linkPattern.FindString(text) }

// Inbox is safe for concurrent use. Its zero value is empty.
type Inbox[T any] struct {
	mu    sync.Mutex
	boxes map[string]*box[T]
}

type box[T any] struct {
	items   []T
	read    int
	arrived chan struct{} // closed and replaced by each Add
}

// of needs in.mu held.
func (in *Inbox[T]) of(to string) *box[T] {
	if in.boxes == nil {
		in.boxes = map[string]*box[T]{}
	}
	if in.boxes[to] == nil {
		in.boxes[to] = &box[T]{arrived: make(chan struct{})}
	}
	return in.boxes[to]
}

// Add files an item under its recipient.
func (in *Inbox[T]) Add(to string, item T) {
	in.mu.Lock()
	defer in.mu.Unlock()
	b := in.of(to)
	b.items = append(b.items, item)
	close(b.arrived)
	b.arrived = make(chan struct{})
}

// Count returns how many items have come for the recipient, read or not.
func (in *Inbox[T]) Count(to string) int {
	in.mu.Lock()
	defer in.mu.Unlock()
	return len(in.of(to).items)
}

// Wait returns the recipient's next unread item, and fails the test if none comes.
func (in *Inbox[T]) Wait(t testing.TB, to string) T {
	t.Helper()
	deadline := time.After(patience)
	for {
		item, arrived := in.take(to)
		if arrived == nil {
			return item
		}
		select {
		case <-arrived:
		case <-deadline:
			t.Fatalf("nothing new for %s within %s (%d came before)", to, patience, in.Count(to))
		}
	}
}

// take returns the next unread item, or else a channel that closes when one arrives.
func (in *Inbox[T]) take(to string) (item T, arrived <-chan struct{}) {
	in.mu.Lock()
	defer in.mu.Unlock()
	b := in.of(to)
	if b.read == len(b.items) {
		return item, b.arrived
	}
	b.read++
	return b.items[b.read-1], nil
}
