package faultrun_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/cookiejar"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"authflow/internal/dev/testkit/servertest"
)

const (
	clients = 6
	// errandsEach bounds what one client does in a round.
	errandsEach = 500
	// patience is used up only by a run that fails.
	patience = time.Minute
)

var errUnavailable = errors.New("the node answered 503")

// doomed is the test as a client sees it. A request that a fault leaves without a verdict ends its
// goroutine quietly. A wrong answer still fails the test.
type doomed struct {
	testing.TB
	// killed excuses broken connections, and outages excuses 503.
	killed  atomic.Bool
	outages bool
}

func (d *doomed) Fatal(args ...any) {
	err, _ := args[0].(error)
	if errors.Is(err, errUnavailable) && !d.outages || !errors.Is(err, errUnavailable) && !d.killed.Load() {
		d.Error(args...)
	}
	runtime.Goexit()
}

// completes reports whether work ran to its end.
func completes(work func()) bool {
	return servertest.Race(1, func(int) bool { work(); return true })[0]
}

// giveUp turns a 503 into a failed request.
type giveUp struct{ http.RoundTripper }

func (g giveUp) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := g.RoundTripper.RoundTrip(request)
	if err == nil && response.StatusCode == http.StatusServiceUnavailable {
		return nil, errors.Join(errUnavailable, response.Body.Close())
	}
	return response, err
}

// wary must be applied again to each copy of a client.
func wary(c *servertest.Client) *servertest.Client {
	c.HTTP.Transport = giveUp{c.HTTP.Transport}
	return c
}

// run is clients at work on nodes that suffer faults, and all that they have been told.
type run struct {
	ledger
	t     *doomed
	nodes []*servertest.Server
	// pool lends its connections to every browser.
	pool          *servertest.Client
	apps          chan *managedApp
	rounds        uint64
	serial, dealt atomic.Uint32
}

func newRun(t *testing.T, nodes ...*servertest.Server) *run {
	r := &run{t: &doomed{TB: t, outages: len(nodes) > 1}, nodes: nodes, apps: managedApps()}
	r.pool = nodes[0].Client(r.t)
	nodes[0].Client(t).SignUpAdministrator(administrator)
	return r
}

func (r *run) address() string { return fmt.Sprintf("u%d@example.com", r.serial.Add(1)) }

// browser returns a client with no cookies. Successive ones take the nodes in turn.
func (r *run) browser() *servertest.Client {
	n := r.serial.Add(1)
	c := r.pool.Via(r.nodes[int(n)%len(r.nodes)]).From(address(int(n)))
	c.HTTP.Jar, _ = cookiejar.New(nil) // It has no way to fail.
	return wary(c)
}

func asOperator(c *servertest.Client) *servertest.Client {
	return wary(c.With("Authorization", "Bearer "+adminKey))
}

// underLoad has clients run errands until faults returns. It is called once some are over, so that a slow
// machine gets as far as a fast one.
func (r *run) underLoad(warmUp int, faults func()) {
	var load sync.WaitGroup
	ended, over := make(chan struct{}, clients*errandsEach), make(chan struct{})
	r.rounds++
	for client := range uint64(clients) {
		load.Go(func() {
			dice := rand.New(rand.NewPCG(*seed, r.rounds*clients+client))
			for range errandsEach {
				e := &errand{run: r, dice: rand.New(rand.NewPCG(dice.Uint64(), 0)), browser: r.browser(), over: over}
				finished := completes(func() { errands[int(r.dealt.Add(1))%len(errands)](e) })
				r.note(func() { r.promises = append(r.promises, e.made) })
				if ended <- struct{}{}; !finished && !e.pause() || e.isOver() {
					return
				}
			}
		})
	}
	defer load.Wait()
	defer close(over)
	for range warmUp {
		<-ended
	}
	faults()
}

// check holds the nodes to what they have said since the last check, or with all to everything.
func (r *run) check(all bool) {
	due := r.take(all)
	servertest.Race(clients, func(client int) bool {
		for i := client; i < len(due) && !r.t.Failed(); i += clients {
			for _, p := range due[i] {
				r.hold(p)
			}
		}
		return true
	})
}

// hold asks again after a 503, since a node may find a dead connection after the outage is over.
func (r *run) hold(p promise) {
	for deadline := time.Now().Add(patience); !completes(func() { p(r.browser()) }); time.Sleep(50 * time.Millisecond) {
		if r.t.Failed() {
			return
		}
		if time.Now().After(deadline) {
			r.t.Errorf("the nodes have not recovered after %v", patience)
		}
	}
	r.count("promises checked")
}

// soon gives a node of a cluster time to hear of a change that it keeps in memory.
func (r *run) soon(holds func() bool) bool {
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(50 * time.Millisecond) {
		if len(r.nodes) == 1 || time.Now().After(deadline) {
			return false
		}
	}
	return true
}

// repeat runs rounds, each with its check. On a slow machine it adds some, until every kind of work has succeeded.
func (r *run) repeat(rounds int, round func(n int)) {
	const spare = 200
	began := time.Now()
	for n := 0; (n < rounds || len(r.untried()) > 0 && n < rounds+spare) && !r.t.Failed(); n++ {
		round(n)
		r.check(false)
		if *full && (n+1)%(rounds/10) == 0 {
			r.t.Logf("%d rounds in %v", n+1, time.Since(began).Round(time.Second))
		}
	}
	if untried := r.untried(); len(untried) > 0 && !r.t.Failed() {
		r.t.Errorf("these never succeeded, so the run proves nothing of them: %v", untried)
	}
}

// conclude checks everything once more, and that the receiver has heard of all that is stored and of nothing else.
func (r *run) conclude(t *testing.T, hooks *receiver) {
	defer func() { t.Logf("seed %d, %d rounds\n%s", *seed, r.rounds, r.report()) }()
	if r.check(true); t.Failed() {
		return
	}
	stored, want := map[string]bool{}, r.events
	for _, id := range storedUsers(t, r.nodes[0]) {
		stored[id], want = true, append(want, "user.created "+id)
	}
	if len(stored) != len(r.users)+1 {
		t.Errorf("%d users are stored, and %d can log in beside the administrator", len(stored), len(r.users))
	}
	hooks.expect(t, want)
	hooks.expectAtLeast(t, "settings.changed", r.tally[changeByAPI]+r.tally[changeInConsole])
	calls := 0
	for event, ids := range hooks.arrived() {
		calls += ids
		if id, created := strings.CutPrefix(event, "user.created "); created && !stored[id] {
			t.Errorf("a webhook told of the user %s, who is not stored", id)
		}
	}
	t.Logf("%d users, %d webhooks", len(stored), calls)
}

func storedUsers(t *testing.T, s *servertest.Server) (ids []string) {
	for line := range strings.Lines(s.MustRun(t, "users", "export")) {
		ids = append(ids, (&servertest.Response{Body: line}).Field("id"))
	}
	return ids
}
