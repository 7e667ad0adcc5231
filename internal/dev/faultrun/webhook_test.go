package faultrun_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"authflow/internal/dev/testkit/gatewaytest"
	"authflow/internal/dev/testkit/pgtest"
	"authflow/internal/dev/testkit/servertest"
)

// receiver takes webhooks, and cuts every call off until it is up.
type receiver struct {
	url string
	up  atomic.Bool

	mu sync.Mutex
	// ids holds the webhook-ids under which each event was tried, and taken those that arrived.
	ids   map[string]map[string]bool
	taken map[string]bool
}

func startReceiver(t *testing.T) *receiver {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	return receiveOn(t, listener)
}

func receiveOn(t *testing.T, listener net.Listener) *receiver {
	r := &receiver{ids: map[string]map[string]bool{}, taken: map[string]bool{}}
	handler := http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) {
		var event struct {
			Type string
			Data map[string]string
		}
		body, err := io.ReadAll(request.Body)
		if err != nil {
			return // The sender was killed.
		}
		if json.Unmarshal(body, &event) != nil || !gatewaytest.VerifySignature(request.Header, body) {
			t.Errorf("faulty call: %s", body)
		}
		name := event.Type + " " + cmp.Or(event.Data["user_id"], event.Data["method"])
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.ids[name] == nil {
			r.ids[name] = map[string]bool{}
		}
		if r.ids[name][request.Header.Get("Webhook-Id")] = true; !r.up.Load() {
			panic(http.ErrAbortHandler)
		}
		r.taken[name] = true
	})
	server := &httptest.Server{Listener: listener, Config: &http.Server{Handler: handler}}
	server.Start()
	t.Cleanup(server.Close)
	r.url = server.URL
	return r
}

// expect waits long enough for the lease of a call that was in flight to run out.
func (r *receiver) expect(t *testing.T, want []string) {
	deadline := time.Now().Add(2 * time.Minute)
	for _, name := range want {
		for taken, ids := r.state(name); !taken || ids != 1; taken, ids = r.state(name) {
			if ids > 1 || time.Now().After(deadline) {
				t.Fatalf("%s: arrived %t, under %d IDs", name, taken, ids)
			}
			time.Sleep(20 * time.Millisecond)
		}
	}
}

func (r *receiver) state(name string) (taken bool, ids int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.taken[name], len(r.ids[name])
}

// awaitTry returns the webhook-id of an event, taken or not.
func (r *receiver) awaitTry(t *testing.T, name string) string {
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		r.mu.Lock()
		ids := slices.Collect(maps.Keys(r.ids[name]))
		r.mu.Unlock()
		if len(ids) > 0 {
			return ids[0]
		}
	}
	t.Fatalf("%s was never tried", name)
	return ""
}

// arrived gives the number of webhook-ids for each event that the receiver has taken.
func (r *receiver) arrived() map[string]int {
	r.mu.Lock()
	defer r.mu.Unlock()
	events := map[string]int{}
	for name := range r.taken {
		events[name] = len(r.ids[name])
	}
	return events
}

// expectAtLeast is expect for a type whose events cannot be told apart.
func (r *receiver) expectAtLeast(t *testing.T, eventType string, want int) {
	for deadline := time.Now().Add(2 * time.Minute); ; time.Sleep(100 * time.Millisecond) {
		got := 0
		for name, ids := range r.arrived() {
			if strings.HasPrefix(name, eventType+" ") {
				got += ids
			}
		}
		if got >= want {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("%d of %d %s arrived", got, want, eventType)
		}
	}
}

func (r *receiver) yaml(events string) string {
	return fmt.Sprintf("webhooks: [{url: %q, secret: %q, events: [%s]}]\n", r.url, gatewaytest.WebhookSecret, events)
}

func TestKillingWhileAReceiverIsDownLosesNoEvent(t *testing.T) {
	for name, database := range map[string]func(*testing.T) string{
		"SQLite":     func(*testing.T) string { return "" },
		"PostgreSQL": func(t *testing.T) string { return pgtest.Start(t).URL() },
		"PgBouncer": func(t *testing.T) string {
			postgres := pgtest.Start(t)
			return postgres.StartPooler(t, pgtest.Transaction).Before(postgres.URL())
		},
	} {
		t.Run(name, func(t *testing.T) { loseNoEvent(t, database(t)) })
	}
}

func loseNoEvent(t *testing.T, databaseURL string) {
	r := startReceiver(t)
	s := start(t, busyConfig+r.yaml("user.created, user.deleted, user.disabled, user.sign_in_failed"), servertest.OnPostgres(databaseURL))
	gone, failing := s.SignUp(t, "gone@example.com"), s.SignUp(t, jo)
	s.Client(t).Create("login").Identify(jo).Password("wrong").Refused("InvalidCredentials")
	newRun(t, s).killUnderLoad(len(errands), 0)
	s.MustRun(t, "users", "delete", gone.ID)
	s.MustRun(t, "users", "disable", failing.ID)

	// Whoever is stored must be told of, even if the kill came before their signup was answered.
	want := []string{"user.created " + gone.ID, "user.deleted " + gone.ID, "user.sign_in_failed " + failing.ID, "user.disabled " + failing.ID}
	for _, id := range storedUsers(t, s) {
		want = append(want, "user.created "+id)
	}
	r.up.Store(true)
	s.Restart()
	r.expect(t, want)
}
