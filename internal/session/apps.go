package session

import (
	"context"
	"slices"

	"authflow/store"
)

const usersPerSweep = 200

// Apps are the clients that want to hear when a session ends.
type Apps interface {
	Listens(clientID string) bool
	// Tell stores a notice, which is sent at least once if the transaction commits.
	Tell(ctx context.Context, tx *store.Tx, userID string, ended store.Reach) error
}

// Reach notes that a session gives a client tokens. It returns ErrEnded if the session has ended since
// it was checked, as the client would never hear of that.
func (m *Manager) Reach(ctx context.Context, tx *store.Tx, s *Session, clientID string) error {
	if m.Apps == nil || !m.Apps.Listens(clientID) {
		return nil
	}
	now := m.Now()
	if _, err := s.userIfCurrent(tx.User(ctx, s.UserID)); err != nil {
		return err
	}
	switch _, ended, err := tx.Counter(ctx, m.Keys.MAC(purposeEnded, s.ID), now); {
	case err != nil:
		return err
	case ended:
		return ErrEnded
	}
	reached, err := tx.Reached(ctx, s.UserID, now)
	if err != nil || slices.ContainsFunc(reached, func(r store.Reach) bool { return r.SessionID == s.ID && r.ClientID == clientID }) {
		return err
	}
	return tx.PutReached(ctx, s.UserID, append(reached, store.Reach{SessionID: s.ID, ClientID: clientID, At: now.Unix(), Expires: s.Expires}))
}

// TellApps tells each client, once, of those of a user's sessions that have ended for it.
func (m *Manager) TellApps(ctx context.Context, tx *store.Tx, userID string, ended func(store.Reach) bool) error {
	if m.Apps == nil {
		return nil
	}
	reached, err := tx.Reached(ctx, userID, m.Now())
	if err != nil || !slices.ContainsFunc(reached, ended) {
		return err
	}
	for _, r := range reached {
		if !ended(r) || !m.Apps.Listens(r.ClientID) {
			continue
		}
		if err := m.Apps.Tell(ctx, tx, userID, r); err != nil {
			return err
		}
	}
	return tx.PutReached(ctx, userID, slices.DeleteFunc(reached, ended))
}

// Outdated is TellApps for a change that ends all of a user's sessions but the one kept, which may be none.
func (m *Manager) Outdated(ctx context.Context, tx *store.Tx, userID, kept string) error {
	return m.TellApps(ctx, tx, userID, func(r store.Reach) bool { return r.SessionID != kept })
}

// AllEnded is TellApps for every user, when new keys have ended the sessions that there were until a time.
func (m *Manager) AllEnded(ctx context.Context, untilUnix int64) error {
	for after := ""; ; {
		users, err := m.Store.UsersWithReach(ctx, after, usersPerSweep)
		if len(users) == 0 || err != nil {
			return err
		}
		after = users[len(users)-1]
		if err := m.Store.Write(ctx, func(tx *store.Tx) error {
			for _, id := range users {
				if err := m.TellApps(ctx, tx, id, func(r store.Reach) bool { return r.At <= untilUnix }); err != nil {
					return err
				}
			}
			return nil
		}); err != nil {
			return err
		}
	}
}
