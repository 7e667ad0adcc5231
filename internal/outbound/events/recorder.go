package events

import (
	"context"
	"encoding/json"
	"log/slog"
	"slices"
	"time"

	"authflow/internal/outbound/webhook"
)

// Recorder takes the events of one tenant. It is safe for concurrent use.
type Recorder struct {
	hub           *Hub
	tenant        string
	subscriptions []subscription
}

type subscription struct {
	patterns []string
	endpoint *endpoint
}

// Emit writes the audit line and queues the webhooks. It never waits for a receiver.
func (r *Recorder) Emit(e Event) {
	now := time.Now()
	r.audit(e, now)
	if r.hub.observe != nil {
		r.hub.observe(e.Type)
	}
	var d delivery
	for _, s := range r.subscriptions {
		if len(s.patterns) > 0 && !slices.ContainsFunc(s.patterns, e.Type.matches) {
			continue
		}
		if d.body == nil {
			d = delivery{id: webhook.NewID(), tenant: r.tenant, eventType: e.Type, body: r.payload(e, now)}
		}
		s.endpoint.add(d)
	}
}

// audit goes to the handler directly, which spares the login path the Logger's stack walk.
func (r *Recorder) audit(e Event, now time.Time) {
	ctx, handler := context.Background(), r.hub.log.Handler()
	if !handler.Enabled(ctx, slog.LevelInfo) {
		return
	}
	line := slog.NewRecord(now, slog.LevelInfo, "audit", 0)
	for _, field := range [...]struct{ key, value string }{
		{"tenant", r.tenant}, {"type", string(e.Type)}, {"user", e.UserID}, {"client", e.ClientID},
		{"ip", e.IP}, {"method", e.Method}, {"detail", e.Detail},
	} {
		if field.value != "" {
			line.AddAttrs(slog.String(field.key, field.value))
		}
	}
	_ = handler.Handle(ctx, line) // a failing log has nowhere to be reported
}

func (r *Recorder) payload(e Event, now time.Time) []byte {
	type data struct {
		Tenant string `json:"tenant,omitempty"`
		Event
	}
	body, _ := json.Marshal(struct { // strings always marshal
		Type      Type   `json:"type"`
		Timestamp string `json:"timestamp"`
		Data      data   `json:"data"`
	}{e.Type, now.UTC().Format("2006-01-02T15:04:05.000Z"), data{r.tenant, e}})
	return body
}
