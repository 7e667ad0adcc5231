package activity

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"authflow/internal/outbound/events"
	"authflow/internal/text/device"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// Event is something that happened.
type Event struct {
	ID       string      `json:"id"`
	Time     time.Time   `json:"time"`
	Type     events.Type `json:"type"`
	UserID   string      `json:"user_id,omitempty"`
	ClientID string      `json:"client_id,omitempty"`
	IP       string      `json:"ip,omitempty"`
	Method   string      `json:"method,omitempty"`
	Detail   string      `json:"detail,omitempty"`
	// ByOperator marks what an administrator, an admin key or a command did. Actor is the administrator's user ID.
	ByOperator bool          `json:"by_operator,omitempty"`
	Actor      string        `json:"actor,omitempty"`
	Device     device.Device `json:"device,omitzero"`
}

// Query selects events. Empty fields select all.
type Query struct {
	UserID, ClientID, IP string
	// Type is a type, or a prefix such as user.*.
	Type string
	// Since is included, and Until is not.
	Since, Until time.Time
	After        string
	// Limit is the size of the page. Zero means 100.
	Limit int
}

// Page is part of a list of events, newest first.
type Page struct {
	Events []Event `json:"events"`
	// Next is the After of the following page, and empty on the last. A short page need not be the last.
	Next string `json:"next,omitempty"`
}

// Search returns a page of the tenant's events.
func (s *Service) Search(ctx context.Context, q Query) (Page, error) {
	query, err := q.inStore(s.flows.Events.KeptSince())
	if err != nil {
		return Page{}, err
	}
	if q.UserID == "" {
		s.flows.Events.Flush(ctx)
	}
	stored, next, err := s.flows.Store.Events(ctx, query)
	if err != nil {
		return Page{}, fault.From(err)
	}
	page := Page{Events: []Event{}, Next: idOf(next)}
	for _, e := range stored {
		page.Events = append(page.Events, Event{
			ID: idOf(e.Serial), Time: e.Serial.Time(), Type: events.Type(e.Type), UserID: e.UserID, ClientID: e.ClientID, IP: e.IP,
			Method: e.Method, Detail: e.Detail, ByOperator: e.ByOperator, Actor: e.Actor, Device: device.Parse(e.UserAgent),
		})
	}
	return page, nil
}

func (q Query) inStore(keptSince time.Time) (query store.EventQuery, err error) {
	query = store.EventQuery{
		UserID: strings.TrimSpace(q.UserID), ClientID: strings.TrimSpace(q.ClientID), Type: strings.TrimSpace(q.Type),
		From: max(store.SerialAt(q.Since), store.SerialAt(keptSince)), Limit: q.Limit,
	}
	if query.Type != "" && !slices.ContainsFunc(events.Types(), func(t events.Type) bool { return t.Matches(query.Type) }) {
		return query, fault.New(fault.BadRequest, fmt.Sprintf("no event has the type %q; give one such as user.signed_in, or a prefix such as user.*", q.Type))
	}
	if typed := strings.TrimSpace(q.IP); typed != "" {
		address, err := netip.ParseAddr(typed)
		if err != nil {
			return query, fault.New(fault.BadRequest, "ip must be one IP address, such as 203.0.113.7")
		}
		query.IP = address.Unmap().String()
	}
	query.Before, err = cursor(q.After)
	if until := max(store.SerialAt(q.Until), 1); !q.Until.IsZero() && (query.Before == 0 || until < query.Before) {
		query.Before = until
	}
	return query, err
}

// Own returns a user's latest events as they may see them: without who an operator is, or where.
func (s *Service) Own(ctx context.Context, userID string, limit int) ([]Event, error) {
	page, err := s.Search(ctx, Query{UserID: userID, Limit: limit})
	for i := range page.Events {
		if e := &page.Events[i]; e.ByOperator {
			e.IP, e.Actor, e.Device = "", "", device.Device{}
		}
	}
	return page.Events, err
}
