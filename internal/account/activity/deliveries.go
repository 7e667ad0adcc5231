package activity

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"authflow/internal/outbound/outbox"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// Delivery is one message on its way to one receiver.
type Delivery struct {
	ID        string `json:"id"`
	WebhookID string `json:"webhook_id"`
	Type      string `json:"type"`
	// Host stands for the URL, the rest of which is often a secret.
	Host          string              `json:"host"`
	State         store.DeliveryState `json:"state"`
	Attempts      int                 `json:"attempts"`
	CreatedAt     time.Time           `json:"created_at"`
	LastAttemptAt time.Time           `json:"last_attempt_at,omitzero"`
	NextAttemptAt time.Time           `json:"next_attempt_at,omitzero"`
	// Outcome is how the last attempt ended.
	Outcome string `json:"outcome,omitempty"`
}

// DeliveryQuery selects deliveries. An empty State selects all, and a Limit of zero means 100.
type DeliveryQuery struct {
	State store.DeliveryState
	After string
	Limit int
}

// DeliveryPage is part of a list of deliveries, newest first.
type DeliveryPage struct {
	Deliveries []Delivery `json:"deliveries"`
	// Next is the After of the following page, and empty on the last.
	Next string `json:"next,omitempty"`
}

// Deliveries returns a page of the tenant's deliveries.
func (s *Service) Deliveries(ctx context.Context, q DeliveryQuery) (DeliveryPage, error) {
	if !slices.Contains([]store.DeliveryState{"", store.Pending, store.Delivered, store.Failed}, q.State) {
		return DeliveryPage{}, fault.New(fault.BadRequest, "state must be pending, delivered or failed")
	}
	before, err := cursor(q.After)
	if err != nil {
		return DeliveryPage{}, err
	}
	size := cmp.Or(max(q.Limit, 0), defaultPageSize)
	stored, err := s.flows.Store.Deliveries(ctx, q.State, before, size+1, s.flows.Now())
	if err != nil {
		return DeliveryPage{}, fault.From(err)
	}
	page := DeliveryPage{Deliveries: []Delivery{}}
	if len(stored) > size {
		stored, page.Next = stored[:size], idOf(stored[size-1].Serial)
	}
	for _, d := range stored {
		m, _ := outbox.MessageOf(d) // The outcome tells of one that cannot be read.
		shown := Delivery{
			ID: idOf(d.Serial), WebhookID: m.ID, Type: m.Type, Host: m.Host, State: d.State, Attempts: d.Attempts,
			CreatedAt: d.Serial.Time(), LastAttemptAt: d.AttemptedAt, Outcome: d.Outcome,
		}
		if d.State == store.Pending {
			shown.NextAttemptAt = d.DueAt
		}
		page.Deliveries = append(page.Deliveries, shown)
	}
	return page, nil
}

// Retry sends a delivery again under the same webhook-id, whatever its state. It does not wait for the receiver.
func (s *Service) Retry(ctx context.Context, id string) error {
	err := store.ErrNotFound
	if serial, ok := serialOf(id); ok {
		err = s.flows.Events.Outbox.Retry(ctx, serial)
	}
	switch {
	case errors.Is(err, store.ErrNotFound):
		return fault.New(fault.NotFound, "delivery not found")
	case err != nil:
		return fault.From(err)
	}
	return nil
}
