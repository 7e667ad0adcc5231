// Package activity reads what has happened in a tenant: the overview, events, sessions and webhook
// deliveries. It serves the account page, the console and the admin API alike. Refusals are *fault.Error.
package activity

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"authflow/flow"
	"authflow/internal/text/device"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const (
	// MaxDays is how far back an overview can go.
	MaxDays = store.TallyDays

	defaultPageSize = 100
)

// Service reads the activity of one tenant.
type Service struct{ flows *flow.Engine }

// New returns the service of the engine's tenant.
func New(flows *flow.Engine) *Service { return &Service{flows: flows} }

// Overview is a tenant in numbers. Its Tally is the sum of its days.
type Overview struct {
	Users    int `json:"users"`
	Disabled int `json:"disabled"`
	store.Tally
	Days []Day `json:"days"`
}

// Day is one day in UTC.
type Day struct {
	Date string `json:"date"`
	store.Tally
}

// Overview covers a number of days that end with today, oldest first.
func (s *Service) Overview(ctx context.Context, days int) (*Overview, error) {
	if days < 1 || days > MaxDays {
		return nil, fault.New(fault.BadRequest, fmt.Sprintf("days must be a number from 1 to %d", MaxDays))
	}
	s.flows.Events.Flush(ctx)
	o, now := &Overview{}, s.flows.Now().UTC()
	tallies, err := s.flows.Store.Tallies(ctx, now, days)
	if err == nil {
		o.Users, err = s.flows.Store.CountUsers(ctx)
	}
	if err == nil {
		o.Disabled, err = s.flows.Store.CountDisabledUsers(ctx)
	}
	if err != nil {
		return nil, fault.From(err)
	}
	for i, tally := range tallies {
		o.Tally = o.Plus(tally)
		o.Days = append(o.Days, Day{Date: now.AddDate(0, 0, i+1-days).Format(time.DateOnly), Tally: tally})
	}
	return o, nil
}

// Session is a live sign-in.
type Session struct {
	ID        string    `json:"id"`
	CreatedAt time.Time `json:"created_at"`
	// LastSeenAt lags by up to a thirtieth of session.idle_timeout.
	LastSeenAt time.Time `json:"last_seen_at"`
	// ExpiresAt is when it is over at the latest, unless it is used again.
	ExpiresAt time.Time `json:"expires_at"`
	// ClientID is the app for which the user first signed in.
	ClientID  string        `json:"client_id,omitempty"`
	IP        string        `json:"ip,omitempty"`
	UserAgent string        `json:"user_agent,omitempty"`
	Device    device.Device `json:"device,omitzero"`
}

// Sessions returns a user's live sessions, the last used first.
func (s *Service) Sessions(ctx context.Context, user *store.User) ([]Session, error) {
	records, err := s.flows.Sessions.List(ctx, user)
	if err != nil {
		return nil, fault.From(err)
	}
	sessions := []Session{}
	for _, r := range records {
		sessions = append(sessions, Session{
			ID: r.ID, CreatedAt: r.CreatedAt, LastSeenAt: r.SeenAt, ExpiresAt: r.ExpiresAt,
			ClientID: r.ClientID, IP: r.IP, UserAgent: r.UserAgent, Device: device.Parse(r.UserAgent),
		})
	}
	return sessions, nil
}

// idOf spells a serial as text, since JavaScript would round the number. Zero is "".
func idOf(serial store.Serial) string {
	if serial == 0 {
		return ""
	}
	return strconv.FormatInt(int64(serial), 10)
}

func serialOf(id string) (store.Serial, bool) {
	serial, err := strconv.ParseInt(id, 10, 64)
	return store.Serial(serial), err == nil && serial > 0
}

// cursor reads the After of a query.
func cursor(after string) (store.Serial, error) {
	serial, ok := serialOf(after)
	if !ok && after != "" {
		return 0, fault.New(fault.BadRequest, "after must be the next of the page before")
	}
	return serial, nil
}
