package account

import (
	"context"
	"math"
	"time"

	"authflow/internal/account/activity"
	"authflow/store"
)

// Data is all that is kept about a user, secrets apart.
type Data struct {
	View
	Records  []Record           `json:"records"`
	Sessions []activity.Session `json:"sessions"`
	Activity []activity.Event   `json:"activity"`
}

// Record is data that an app has stored for the user.
type Record struct {
	Name      string    `json:"name"`
	Data      []byte    `json:"data"`
	ExpiresAt time.Time `json:"expires_at,omitzero"`
}

// Data returns a user's data, for them to download.
func (s *Service) Data(ctx context.Context, user *store.User) (*Data, error) {
	records, err := s.flows.Store.Records(ctx, user.ID, s.flows.Now())
	if err != nil {
		return nil, refusal(err)
	}
	data, history := &Data{Records: []Record{}}, activity.New(s.flows)
	for _, r := range records {
		data.Records = append(data.Records, Record{Name: r.Name, Data: r.Data, ExpiresAt: r.ExpiresAt.UTC()})
	}
	if data.View, err = s.Show(ctx, user); err != nil {
		return nil, err
	}
	if data.Sessions, err = history.Sessions(ctx, user); err != nil {
		return nil, err
	}
	if data.Activity, err = history.Own(ctx, user.ID, math.MaxInt16); err != nil {
		return nil, err
	}
	return data, nil
}
