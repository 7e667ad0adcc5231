package session

import (
	"context"
	"time"

	"authflow/crypto"
	"authflow/internal/outbound/events"
	"authflow/store"
)

// Manager makes and checks one tenant's sessions.
type Manager struct {
	Settings *Settings
	Keys     *crypto.Keys
	Store    *store.Store
	Events   *events.Recorder
	Now      func() time.Time
	// Apps, if set, are told when a session that gave them tokens ends.
	Apps Apps
}

// On returns the manager with a request's store in place of its own.
func (m *Manager) On(s *store.Store) *Manager {
	bound := *m
	bound.Store = s
	return &bound
}

func newID() string { return crypto.RandomText(26) }

// Mark records, until a time, something that happens once, and reports whether this was the first time.
func (m *Manager) Mark(ctx context.Context, purpose crypto.Purpose, id string, until time.Time) (first bool, err error) {
	err = m.Store.Write(ctx, func(tx *store.Tx) (err error) {
		_, first, err = tx.Take(ctx, m.Keys.MAC(purpose, id), 1, m.Now(), until)
		return err
	})
	return first, err
}

// Marked reports whether a Mark stands.
func (m *Manager) Marked(ctx context.Context, purpose crypto.Purpose, id string) (bool, error) {
	_, found, err := m.Store.Counter(ctx, m.Keys.MAC(purpose, id), m.Now())
	return found, err
}
