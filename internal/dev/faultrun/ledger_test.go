package faultrun_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"authflow/internal/dev/testkit/servertest"
)

// kind is a sort of work, which a run must see succeed.
type kind string

const (
	mailedCode        kind = "mailed code"
	finishedSignup    kind = "finished signup"
	finishedLogin     kind = "finished login"
	totpStep          kind = "TOTP step"
	spareCode         kind = "recovery code"
	signInLink        kind = "sign-in link"
	recoveryLink      kind = "recovery link"
	invitation        kind = "invitation"
	authorizationCode kind = "authorization code"
	deviceCode        kind = "device code"
	rotation          kind = "refresh token rotated"
	reuse             kind = "refresh token reused"
	endedSession      kind = "session ended"
	changeByAPI       kind = "settings changed by the API"
	changeInConsole   kind = "settings changed in the console"
)

var kinds = []kind{
	mailedCode, finishedSignup, finishedLogin, totpStep, spareCode, signInLink, recoveryLink, invitation,
	authorizationCode, deviceCode, rotation, reuse, endedSession, changeByAPI, changeInConsole,
}

// promise fails the test unless a node keeps to what was answered. It is called after the round in
// which it was made and at the end, and again whenever it is cut short.
type promise func(c *servertest.Client)

// ledger is what the clients of a run have been told.
type ledger struct {
	mu sync.Mutex
	// promises has a list for each errand, to be checked in order.
	promises [][]promise
	taken    int
	tally    map[kind]int
	// users are the addresses that have logged in, and events the webhooks due for what is not a user.
	users  map[string]bool
	events []string
}

func (l *ledger) note(change func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.tally == nil {
		l.tally, l.users = map[kind]int{}, map[string]bool{}
	}
	change()
}

func (l *ledger) count(k kind) { l.note(func() { l.tally[k]++ }) }

func (l *ledger) take(all bool) (due [][]promise) {
	l.note(func() {
		if all {
			l.taken = 0
		}
		due, l.taken = l.promises[l.taken:], len(l.promises)
	})
	return due
}

func (l *ledger) untried() []kind {
	return slices.DeleteFunc(slices.Clone(kinds), func(k kind) bool { return l.tally[k] > 0 })
}

func (l *ledger) report() string {
	var lines strings.Builder
	for _, k := range slices.Sorted(maps.Keys(l.tally)) {
		fmt.Fprintf(&lines, "%7d %s\n", l.tally[k], k)
	}
	return lines.String()
}

// errand is one short visit of one person. It ends at the first request that gets no verdict.
type errand struct {
	*run
	dice    *rand.Rand
	browser *servertest.Client
	over    <-chan struct{}
	made    []promise
	// lapses, if set, is when the secrets that once is given from now on can no longer be tried.
	lapses time.Time
}

func (e *errand) promise(p promise) { e.made = append(e.made, p) }

func (e *errand) isOver() bool {
	select {
	case <-e.over:
		return true
	default:
		return false
	}
}

// pause reports whether the round goes on.
func (e *errand) pause() bool {
	time.Sleep(5 * time.Millisecond)
	return !e.isOver()
}

// race sends a request to every node at once. One that gets no verdict gives the zero value.
func race[T any](e *errand, send func(c *servertest.Client, contender int) T) []T {
	return servertest.Race(len(e.nodes), func(i int) T { return send(wary(e.browser.Via(e.nodes[i])), i) })
}

// contenders prepares something for each node's request in a race, and one more for the checks.
func contenders[T any](e *errand, prepare func(c *servertest.Client) T) []T {
	prepared := make([]T, len(e.nodes)+1)
	for i := range prepared {
		prepared[i] = prepare(e.run.browser())
	}
	return prepared
}

// once races the nodes for something that must work exactly once, and promises to try it again. Now and
// then it leaves the first use to that check. Use returns nil for a refusal. The errand goes on only with a winner.
func once[T any](e *errand, k kind, use func(c *servertest.Client, contender int) *T) *T {
	var winner *T
	var sent, answered, wins int
	try := func(c *servertest.Client, contender int) bool {
		e.note(func() { sent++ })
		won := use(c, contender)
		e.note(func() {
			if answered++; won == nil {
				e.tally["uses refused"]++
				return
			}
			e.tally[k]++
			if winner, wins = won, wins+1; wins > 1 {
				e.t.Errorf("a %s worked twice", k)
			}
		})
		return true
	}
	checked, lapses := false, e.lapses
	e.promise(func(c *servertest.Client) {
		if !lapses.IsZero() && time.Now().After(lapses) {
			return
		}
		try(c, len(e.nodes))
		if wins == 0 && sent == answered {
			e.t.Errorf("a %s was given out, and is lost", k)
		} else if wins == 0 && !checked {
			e.count("uses committed with no answer")
		}
		checked = true
	})
	if e.dice.IntN(8) > 0 {
		for _, verdict := range race(e, try) {
			if !verdict {
				e.count("uses with no answer")
			}
		}
	}
	if winner == nil {
		runtime.Goexit()
	}
	return winner
}

// advanced returns nil for a state that is refused for one of the reasons, and otherwise expects the next action.
func advanced(state *servertest.State, next string, reasons ...string) *servertest.State {
	if slices.Contains(reasons, state.Reason()) {
		return nil
	}
	return state.Expect(next)
}

// accepted is advanced for any answer.
func accepted(r *servertest.Response) *servertest.Response {
	if refused(r) {
		return nil
	}
	return r.ExpectStatus(http.StatusOK)
}

func refused(r *servertest.Response) bool {
	return r.Status >= http.StatusBadRequest && r.Status < http.StatusTooManyRequests
}
