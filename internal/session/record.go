package session

import (
	"context"
	"errors"
	"net/netip"
	"time"

	"authflow/crypto"
	"authflow/internal/outbound/events"
	"authflow/store"
)

// A record holds an empty token. When a restore or revoked keys end every session, that stops opening too.
const purposeWitness crypto.Purpose = "session-record"

// Origin is where a request came from, as far as that is known.
type Origin struct {
	IP                  netip.Addr
	UserAgent, ClientID string
}

// Sign adds to an event where it came from.
func (o Origin) Sign(e events.Event) events.Event {
	if o.IP.IsValid() {
		e.IP = o.IP.String()
	}
	if o.ClientID != "" {
		e.ClientID = o.ClientID
	}
	e.UserAgent = o.UserAgent
	return e
}

// step is how far a cookie's or a record's time of last use may lag.
func (m *Manager) step() time.Duration { return m.Settings.IdleTimeout / renewalsPerIdleTimeout }

// lapse is when nothing that hangs from a session last seen at that time can be used any more.
func (m *Manager) lapse(seen time.Time) time.Time {
	return seen.Add(m.Settings.IdleTimeout).Add(m.step())
}

// Remember writes the record by which a session is listed, in the transaction that begins or reissues it.
func (m *Manager) Remember(ctx context.Context, tx *store.Tx, s *Session, from Origin) error {
	record, err := m.recordOf(s, from)
	if err != nil {
		return err
	}
	return tx.PutSignIn(ctx, record)
}

func (m *Manager) recordOf(s *Session, from Origin) (record store.SignIn, err error) {
	now, ends := m.Now(), time.Unix(s.Expires, 0)
	record = store.SignIn{
		UserID: s.UserID, ID: s.ID, Version: s.Version, CreatedAt: time.Unix(s.AuthTime, 0), SeenAt: now, EndsAt: ends, ExpiresAt: ends,
		ClientID: from.ClientID, IP: from.Sign(events.Event{}).IP, UserAgent: from.UserAgent,
	}
	if lapse := m.lapse(now); lapse.Before(ends) {
		record.ExpiresAt = lapse
	}
	record.Witness, err = crypto.SealJSON(m.Keys, purposeWitness, 0, now)
	return record, err
}

// Seen keeps the record of a session whose cookie is sealed again. It writes only if that is behind or missing.
func (m *Manager) Seen(ctx context.Context, s *Session, from Origin) error {
	if behind, err := m.behind(m.Store.SignIn(ctx, s.UserID, s.ID, m.Now())); !behind {
		return err
	}
	return m.Store.Write(ctx, func(tx *store.Tx) error { return m.Remember(ctx, tx, s, from) })
}

// Refreshed is Seen inside the transaction that replaces a refresh token. That request is the app's, so it tells nothing of the device.
func (m *Manager) Refreshed(ctx context.Context, tx *store.Tx, s *Session, clientID string) error {
	record, err := m.recordOf(s, Origin{ClientID: clientID})
	if err != nil {
		return err
	}
	return tx.RenewSignIn(ctx, record, m.Now().Add(-m.step()))
}

func (m *Manager) behind(record store.SignIn, err error) (bool, error) {
	if errors.Is(err, store.ErrNotFound) {
		return true, nil
	}
	return err == nil && m.Now().Sub(record.SeenAt) >= m.step(), err
}

// Stands reports whether a record's session has outlived its user's changes, the idle timeout and the keys.
func (m *Manager) Stands(record store.SignIn, user *store.User) bool {
	now := m.Now()
	_, err := crypto.OpenJSON[int](m.Keys, purposeWitness, record.Witness, now)
	return err == nil && !user.Disabled && record.Version == user.Version && now.Before(m.lapse(record.SeenAt))
}

// List returns the records of a user's live sessions, the last seen first.
func (m *Manager) List(ctx context.Context, user *store.User) ([]store.SignIn, error) {
	records, err := m.Store.SignIns(ctx, user.ID, m.Now())
	if err != nil {
		return nil, err
	}
	var live []store.SignIn
	for _, record := range records {
		if !m.Stands(record, user) {
			continue
		}
		// A request that raced with the sign-out may have written the record again.
		if ended, err := m.Marked(ctx, purposeEnded, record.ID); err != nil {
			return nil, err
		} else if !ended {
			live = append(live, record)
		}
	}
	return live, nil
}

// End ends a session with all its tokens. The first time, it records the sign-out with what else event says.
func (m *Manager) End(ctx context.Context, tx *store.Tx, s *Session, event events.Event) error {
	if err := tx.DeleteSignIn(ctx, s.UserID, s.ID); err != nil {
		return err
	}
	if _, first, err := tx.Take(ctx, m.Keys.MAC(purposeEnded, s.ID), 1, m.Now(), time.Unix(s.Expires, 0)); !first || err != nil {
		return err
	}
	tx.Touch(s.UserID)
	if err := m.TellApps(ctx, tx, s.UserID, func(r store.Reach) bool { return r.SessionID == s.ID }); err != nil {
		return err
	}
	event.Type, event.UserID = events.SignedOut, s.UserID
	return m.Events.Record(ctx, tx, event)
}
