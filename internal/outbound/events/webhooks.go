package events

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"authflow/internal/outbound/outbox"
	"authflow/internal/outbound/webhook"
	"authflow/store"
)

const addressPrefix = "webhook:"

// endpoint is a webhook as the outbox knows it.
type endpoint struct {
	Webhook
	// address stands for the URL in the database, which holds neither that nor the secret.
	address, host    string
	failures, others *outbox.Shelf
}

func endpointsOf(hooks []Webhook) (endpoints []*endpoint) {
	repeats := map[string]int{}
	for _, hook := range hooks {
		digest := sha256.Sum256([]byte(hook.URL))
		e := &endpoint{
			Webhook: hook, address: fmt.Sprintf("%s%x.%d", addressPrefix, digest[:12], repeats[hook.URL]),
			failures: &outbox.Shelf{Name: "failure", Room: 1000}, others: &outbox.Shelf{Name: "other", Room: 100_000},
		}
		if u, err := url.Parse(hook.URL); err == nil {
			e.host = u.Host
		}
		repeats[hook.URL]++
		endpoints = append(endpoints, e)
	}
	return endpoints
}

func (e *endpoint) wants(t Type) bool {
	return len(e.Events) == 0 || slices.ContainsFunc(e.Events, t.Matches)
}

// post puts an event in the outbox for each endpoint that asks for it.
func (r *Recorder) post(ctx context.Context, tx *store.Tx, e Event, now time.Time) error {
	var m outbox.Message
	for _, to := range r.endpoints {
		if !to.wants(e.Type) {
			continue
		}
		if m.ID == "" {
			m = outbox.Message{ID: webhook.NewID(), Type: string(e.Type), Body: r.payload(e, now)}
		}
		m.Address, m.Host = to.address, to.host
		shelf := to.others
		if e.Type.isFailure() {
			shelf = to.failures
		}
		if err := r.Outbox.Put(ctx, tx, m, shelf); err != nil {
			return err
		}
	}
	return nil
}

// prepare addresses and signs a webhook, so a changed secret applies to those that wait too.
func (r *Recorder) prepare(m outbox.Message) (_ outbox.Message, err error) {
	switch {
	case strings.HasPrefix(m.Address, addressPrefix):
	case r.PrepareOther != nil:
		return r.PrepareOther(m)
	default:
		return m, nil
	}
	i := slices.IndexFunc(r.endpoints, func(to *endpoint) bool { return to.address == m.Address })
	if i < 0 {
		return m, errors.New("no webhook with this URL is configured")
	}
	to := r.endpoints[i]
	m.Address, m.PublicOnly = to.URL, to.PublicOnly
	m.Header, err = webhook.Header(to.Secret, m.ID, []byte(m.Body), time.Now())
	return m, err
}

func (r *Recorder) payload(e Event, now time.Time) string {
	type data struct {
		Tenant string `json:"tenant,omitempty"`
		Event
	}
	body, _ := json.Marshal(struct { // strings always marshal
		Type      Type   `json:"type"`
		Timestamp string `json:"timestamp"`
		Data      data   `json:"data"`
	}{e.Type, now.UTC().Format("2006-01-02T15:04:05.000Z"), data{r.tenant, e}})
	return string(body)
}
