package events

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"authflow/internal/base/validate"
	"authflow/internal/dev/testkit/gatewaytest"
	"authflow/internal/dev/testkit/inbox"
)

type call struct {
	id   string
	at   time.Time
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
		c := call{id: r.Header.Get("Webhook-Id"), at: time.Now()}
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

func start(t *testing.T, hooks ...Webhook) (*Hub, *Recorder, *logLines) {
	t.Helper()
	log := &logLines{}
	hub := NewHub(slog.New(slog.NewJSONHandler(log, nil)), nil)
	hub.policy.retries = []time.Duration{time.Millisecond, time.Millisecond}
	t.Cleanup(func() { hub.Close(t.Context()) })
	return hub, hub.Tenant("shop", Settings{Webhooks: hooks}), log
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
	hub, recorder, _ := start(t, all.hook, some.hook)
	for _, eventType := range Types() {
		recorder.Emit(Event{Type: eventType, UserID: "u1"})
	}
	hub.Close(t.Context())
	for _, want := range []Type{UserDeleted, PasswordChanged, PasswordReset} {
		if got := some.calls.Wait(t, ""); got.Type != want || got.Data["tenant"] != "shop" || got.Data["user_id"] != "u1" {
			t.Errorf("got %+v, want %s", got, want)
		}
	}
	if all.calls.Count("") != len(Types()) || some.calls.Count("") != 3 {
		t.Errorf("%d and %d calls", all.calls.Count(""), some.calls.Count(""))
	}
}

func TestRetriesKeepTheIDAndEnd(t *testing.T) {
	rec := listen(t, answering(500))
	_, recorder, log := start(t, rec.hook)
	recorder.Emit(Event{Type: UserCreated})
	line := log.Wait(t, "webhook not delivered")
	for range 3 {
		if id := rec.calls.Wait(t, "").id; !strings.Contains(line, id) {
			t.Errorf("ID %s is not that of %s", id, line)
		}
	}
	if rec.calls.Count("") != 3 || strings.Contains(line, "hunter2") {
		t.Errorf("%d calls; logged %s", rec.calls.Count(""), line)
	}
}

func TestRetryAfterIsHonoured(t *testing.T) {
	rec := listen(t, func(n int64, w http.ResponseWriter, _ *http.Request) {
		if n == 1 {
			w.Header().Set("Retry-After", "1")
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	})
	_, recorder, _ := start(t, rec.hook)
	recorder.Emit(Event{Type: UserCreated})
	recorder.Emit(Event{Type: SignedIn})
	first, second := rec.calls.Wait(t, ""), rec.calls.Wait(t, "")
	if gap := second.at.Sub(first.at); gap < time.Second {
		t.Errorf("called again after %s", gap)
	}
}

func TestGoneTurnsTheEndpointOff(t *testing.T) {
	rec := listen(t, answering(http.StatusGone))
	hub, recorder, log := start(t, rec.hook)
	recorder.Emit(Event{Type: UserCreated})
	log.Wait(t, "webhook answered 410 Gone; it is off until the next start")
	recorder.Emit(Event{Type: SignedIn})
	hub.Close(t.Context())
	if rec.calls.Count("") != 1 {
		t.Errorf("%d calls", rec.calls.Count(""))
	}
}

func TestADeadEndpointFillsOnlyItsOwnQueue(t *testing.T) {
	dead, alive := listen(t, hanging), listen(t, answering(200))
	hub, recorder, log := start(t, dead.hook, alive.hook)
	hub.policy.capacity = 5
	for range 20 {
		recorder.Emit(Event{Type: SignedIn})
		alive.calls.Wait(t, "")
	}
	dead.calls.Wait(t, "")
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	hub.Close(ended)
	if line := log.Wait(t, "webhook events dropped"); !strings.Contains(line, `"count":19`) {
		t.Errorf("logged %s", line)
	}
	if full := log.Count("webhook queue is full; dropping new events"); full != 1 {
		t.Errorf("%d warnings", full)
	}
}

func TestAFailedEventHoldsUpNoneAndCloseTriesItAgain(t *testing.T) {
	rec := listen(t, answering(500, 200))
	hub, recorder, _ := start(t, rec.hook)
	hub.policy.retries = []time.Duration{time.Hour}
	recorder.Emit(Event{Type: UserCreated})
	recorder.Emit(Event{Type: SignedIn})
	failed, next := rec.calls.Wait(t, ""), rec.calls.Wait(t, "")
	hub.Close(t.Context())
	recorder.Emit(Event{Type: SignedOut})
	if last := rec.calls.Wait(t, ""); next.Type != SignedIn || last.id != failed.id || rec.calls.Count("") != 3 {
		t.Errorf("got %+v, %+v, %+v", failed, next, last)
	}
}

func TestRacingEventsEachArriveOnce(t *testing.T) {
	const tenants, each = 8, 50
	rec := listen(t, answering(200))
	hub, _, _ := start(t)
	var emitters sync.WaitGroup
	for i := range tenants {
		emitters.Go(func() {
			recorder := hub.Tenant(strconv.Itoa(i), Settings{Webhooks: []Webhook{rec.hook}})
			for range each {
				recorder.Emit(Event{Type: SignedIn})
			}
		})
	}
	emitters.Wait()
	hub.Close(t.Context())
	ids := map[string]bool{}
	for range rec.calls.Count("") {
		ids[rec.calls.Wait(t, "").id] = true
	}
	if len(ids) != tenants*each || rec.calls.Count("") != tenants*each {
		t.Errorf("%d IDs in %d calls", len(ids), rec.calls.Count(""))
	}
}

func TestIdleTenantsHaveNoGoroutines(t *testing.T) {
	rec := listen(t, answering(200))
	hub, _, _ := start(t)
	before := runtime.NumGoroutine()
	for i := range 1000 {
		hub.Tenant(strconv.Itoa(i), Settings{Webhooks: []Webhook{{URL: rec.hook.URL + strconv.Itoa(i)}}})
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
