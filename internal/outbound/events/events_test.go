package events

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"authflow/internal/base/validate"
	"authflow/internal/dev/testkit/gatewaytest"
	"authflow/internal/dev/testkit/inbox"
	"authflow/store"
)

type call struct {
	id   string
	Type Type
	Data map[string]string
}

// receiver is an endpoint that checks signatures; respond is given each call's number, from 1.
type receiver struct {
	hook  Webhook
	calls inbox.Inbox[call]
}

func listen(t *testing.T, respond func(n int64, w http.ResponseWriter, r *http.Request)) *receiver {
	t.Helper()
	rec := &receiver{}
	var count atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			return
		}
		c := call{id: r.Header.Get("Webhook-Id")}
		if json.Unmarshal(body, &c) != nil || !gatewaytest.VerifySignature(r.Header, body) {
			t.Errorf("faulty call: %v %s", r.Header, body)
		}
		n := count.Add(1)
		rec.calls.Add("", c)
		respond(n, w, r)
	}))
	t.Cleanup(server.Close)
	rec.hook = Webhook{URL: server.URL + "/hunter2", Secret: gatewaytest.WebhookSecret}
	return rec
}

func answering(statuses ...int) func(int64, http.ResponseWriter, *http.Request) {
	return func(n int64, w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(statuses[min(int(n), len(statuses))-1])
	}
}

func hanging(_ int64, _ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }

// logLines files each line under its message.
type logLines struct{ inbox.Inbox[string] }

func (l *logLines) Write(line []byte) (int, error) {
	var fields struct{ Msg string }
	err := json.Unmarshal(line, &fields)
	l.Add(fields.Msg, string(line))
	return len(line), err
}

// site is a hub on a database, with a clock that stands still.
type site struct {
	*testing.T
	*Recorder
	db    *store.DB
	log   *logLines
	nanos atomic.Int64
}

func start(t *testing.T, hooks ...Webhook) *site {
	t.Helper()
	db, err := store.Open(t.Context(), store.Options{Path: filepath.Join(t.TempDir(), "authflow.db")})
	s := &site{T: t, db: db, log: &logLines{}}
	s.must(err)
	t.Cleanup(func() { s.must(db.Close()) })
	s.nanos.Store(time.Now().UnixNano())
	s.Recorder = s.node(hooks...)
	return s
}

func (s *site) now() time.Time { return time.Unix(0, s.nanos.Load()) }

// node is a process that has just started.
func (s *site) node(hooks ...Webhook) *Recorder {
	hub := NewHub(slog.New(slog.NewJSONHandler(s.log, nil)), nil).Storing(s.db, s.now)
	s.Cleanup(func() { hub.Close(s.Context()) })
	r := hub.Tenant("shop", Settings{Webhooks: hooks})
	hub.Serve([]*Recorder{r})
	return r
}

// after moves the clock, and has a node look once for what is due. It returns the calls that a receiver has had by then.
func (s *site) after(wait time.Duration, rec *receiver) int {
	s.hub.Close(s.Context())
	s.nanos.Add(int64(wait))
	s.Recorder = s.node(rec.hook)
	s.hub.courier.SendDue(s.Context())
	s.hub.Close(s.Context())
	return rec.calls.Count("")
}

func (s *site) deliveries(state store.DeliveryState) []store.Delivery {
	found, err := s.store.Deliveries(s.Context(), state, 0, 10_000, s.now())
	s.must(err)
	return found
}

func (s *site) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func TestAnEventIsOneAuditLineAndIsObserved(t *testing.T) {
	var log bytes.Buffer
	var observed Type
	hub := NewHub(slog.New(slog.NewTextHandler(&log, nil)), func(t Type) { observed = t })
	hub.Tenant("shop", Settings{}).Emit(Event{Type: SignedIn, UserID: "u1", ClientID: "web", IP: "203.0.113.7", Detail: "a\nb"})
	want := `level=INFO msg=audit tenant=shop type=user.signed_in user=u1 client=web ip=203.0.113.7 detail="a\nb"` + "\n"
	if !strings.HasSuffix(log.String(), want) || observed != SignedIn {
		t.Errorf("observed %q, logged %s", observed, &log)
	}
}

func TestEndpointsGetTheTypesTheyAskedFor(t *testing.T) {
	all, some := listen(t, answering(200)), listen(t, answering(204))
	some.hook.Events = []string{"password.*", "user.deleted"}
	s := start(t, all.hook, some.hook)
	for _, eventType := range Types() {
		s.Emit(Event{Type: eventType, UserID: "u1"})
	}
	s.hub.Close(t.Context())
	for _, want := range []Type{UserDeleted, PasswordChanged, PasswordReset} {
		if got := some.calls.Wait(t, ""); got.Type != want || got.Data["tenant"] != "shop" || got.Data["user_id"] != "u1" {
			t.Errorf("got %+v, want %s", got, want)
		}
	}
	if all.calls.Count("") != len(Types()) || some.calls.Count("") != 3 {
		t.Errorf("%d and %d calls", all.calls.Count(""), some.calls.Count(""))
	}
}

func TestAnEventThatIsUndoneIsNeitherLoggedNorSent(t *testing.T) {
	rec := listen(t, answering(200))
	s := start(t, rec.hook)
	err := s.store.Write(t.Context(), func(tx *store.Tx) error {
		return errors.Join(s.Record(t.Context(), tx, Event{Type: UserCreated}), io.EOF)
	})
	if calls := s.after(time.Hour, rec); !errors.Is(err, io.EOF) || calls != 0 || s.log.Count("audit") != 0 {
		t.Errorf("%v, %d calls", err, calls)
	}
}

func TestRetriesKeepTheIDForADayAndCanBeResumed(t *testing.T) {
	rec := listen(t, answering(500))
	s := start(t, rec.hook)
	s.Emit(Event{Type: UserCreated})
	began := s.now()
	for pending := s.deliveries(store.Pending); len(pending) > 0; pending = s.deliveries(store.Pending) {
		s.after(0, rec)
		if pending = s.deliveries(store.Pending); len(pending) > 0 {
			s.after(pending[0].DueAt.Sub(s.now())+time.Millisecond, rec)
		}
	}
	line, calls := s.log.Wait(t, "webhook not delivered"), rec.calls.Count("")
	if tried := s.now().Sub(began); tried < 24*time.Hour || tried > 26*time.Hour || calls < 25 || calls > 40 || strings.Contains(line, "hunter2") {
		t.Errorf("%d calls in %s; logged %s", calls, tried, line)
	}
	failed := s.deliveries(store.Failed)[0]
	s.must(s.Outbox.Retry(t.Context(), failed.Serial))
	if s.after(0, rec) != calls+1 || len(s.deliveries(store.Pending)) != 1 || bytes.Contains(failed.Message, []byte("hunter2")) {
		t.Errorf("after a retry of %s: %d calls", failed.Message, rec.calls.Count(""))
	}
	for range calls + 1 {
		if id := rec.calls.Wait(t, "").id; !strings.Contains(line, id) {
			t.Errorf("ID %s is not that of %s", id, line)
		}
	}
}

func TestWhatWaitsIsSignedWithTheSecretInForce(t *testing.T) {
	rec := listen(t, answering(200))
	s := start(t, Webhook{URL: rec.hook.URL, Secret: "the one before"})
	s.hub.Close(t.Context())
	s.Emit(Event{Type: UserCreated})
	if calls := s.after(0, rec); calls != 1 {
		t.Errorf("%d calls", calls)
	}
}

func TestRetryAfterPausesTheEndpoint(t *testing.T) {
	rec := listen(t, func(n int64, w http.ResponseWriter, _ *http.Request) {
		if n == 1 {
			w.Header().Set("Retry-After", "60")
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	})
	s := start(t, rec.hook)
	s.Emit(Event{Type: UserCreated})
	s.Emit(Event{Type: SignedIn})
	s.hub.Close(t.Context())
	if got := fmt.Sprint(rec.calls.Count(""), s.after(59*time.Second, rec), s.after(2*time.Second, rec)); got != "1 2 3" {
		t.Errorf("calls: %s", got)
	}
}

func TestGoneTurnsTheEndpointOffUntilARetry(t *testing.T) {
	rec := listen(t, answering(http.StatusGone, 200))
	s := start(t, rec.hook)
	s.Emit(Event{Type: UserCreated})
	s.log.Wait(t, "webhook answered 410 Gone; it is off until the next start")
	s.Emit(Event{Type: SignedIn})
	for len(s.deliveries(store.Failed)) < 2 {
		time.Sleep(time.Millisecond)
	}
	s.must(s.Outbox.Retry(t.Context(), s.deliveries(store.Failed)[0].Serial))
	if calls := s.after(time.Hour, rec); calls != 2 || len(s.deliveries(store.Delivered)) != 1 {
		t.Errorf("%d calls", calls)
	}
}

func TestADeadEndpointDelaysNoOtherAndAFloodFillsOnlyItsShelf(t *testing.T) {
	dead, alive := listen(t, hanging), listen(t, answering(200))
	alive.hook.Events = []string{"user.created"}
	s := start(t, dead.hook, alive.hook)
	s.Emit(Event{Type: UserCreated})
	alive.calls.Wait(t, "")
	s.must(s.store.Write(t.Context(), func(tx *store.Tx) error {
		return s.Record(t.Context(), tx, slices.Repeat([]Event{{Type: SignInFailed}}, 1501)...)
	}))
	s.log.Wait(t, "webhook queue is full; dropping its oldest events")
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	s.hub.Close(ended)
	pending := s.deliveries(store.Pending)
	if oldest := pending[len(pending)-1]; len(pending) > 1002 || !bytes.Contains(oldest.Message, []byte(UserCreated)) {
		t.Errorf("%d wait, the oldest being %s", len(pending), oldest.Message)
	}
}

func TestAFailedEventHoldsUpNone(t *testing.T) {
	rec := listen(t, answering(500, 200))
	s := start(t, rec.hook)
	s.Emit(Event{Type: UserCreated})
	s.Emit(Event{Type: SignedIn})
	failed, next := rec.calls.Wait(t, ""), rec.calls.Wait(t, "")
	if calls, last := s.after(2*time.Second, rec), rec.calls.Wait(t, ""); next.Type != SignedIn || last.id != failed.id || calls != 3 {
		t.Errorf("got %+v, %+v, %+v", failed, next, last)
	}
}

func TestRacingNodesSendEachEventOnce(t *testing.T) {
	const nodes, each = 4, 50
	rec := listen(t, answering(200))
	s := start(t)
	var emitters sync.WaitGroup
	for range nodes {
		node := s.node(rec.hook)
		emitters.Go(func() {
			for range each {
				node.Emit(Event{Type: SignedIn})
			}
			node.hub.Close(t.Context())
		})
	}
	emitters.Wait()
	ids := map[string]bool{}
	for range rec.calls.Count("") {
		ids[rec.calls.Wait(t, "").id] = true
	}
	if kept := len(s.deliveries("")); len(ids) != nodes*each || rec.calls.Count("") != nodes*each || kept != 100 {
		t.Errorf("%d IDs in %d calls, %d kept", len(ids), rec.calls.Count(""), kept)
	}
}

func TestIdleTenantsHaveNoGoroutines(t *testing.T) {
	rec := listen(t, answering(200))
	s := start(t)
	before := runtime.NumGoroutine()
	for i := range 1000 {
		s.hub.Tenant(strconv.Itoa(i), Settings{Webhooks: []Webhook{{URL: rec.hook.URL + strconv.Itoa(i)}}})
	}
	if after := runtime.NumGoroutine(); after > before+10 {
		t.Errorf("goroutines went from %d to %d", before, after)
	}
}

func TestCheck(t *testing.T) {
	settings := Settings{Webhooks: []Webhook{
		{URL: "https://example.com/hook", Secret: "plain", Events: []string{"*", "user.*", "token.reused"}},
		{URL: "example.com", Events: []string{"user.made"}},
	}}
	var faults validate.Faults
	settings.Check(&faults)
	if len(faults) != 3 || faults[0].Key != "webhooks[1].url" || faults[1].Key != "webhooks[1].secret" || faults[2].Key != "webhooks[1].events[0]" {
		t.Errorf("got %v", faults)
	}
}

func BenchmarkEmit(b *testing.B) {
	recorder := NewHub(slog.New(slog.NewJSONHandler(io.Discard, nil)), nil).Tenant("shop", Settings{})
	b.ReportAllocs()
	for b.Loop() {
		recorder.Emit(Event{Type: SignedIn, UserID: "u1", ClientID: "web", IP: "203.0.113.7"})
	}
}
