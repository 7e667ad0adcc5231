package session

import (
	"context"
	"errors"
	"time"

	"authflow/crypto"
	"authflow/store"
)

const (
	purposeGrant crypto.Purpose = "grant"

	// A grant's counter holds the generation of its newest refresh token. It is set to
	// endedGeneration rather than dropped, as it also says that the grant's code is spent.
	endedGeneration = 0
	firstGeneration = 1
)

// grant is what one session has given one client. A code, and the whole family of tokens that come from it, share one.
type grant struct {
	ID       string  `json:"id"`
	ClientID string  `json:"c"`
	Scope    Scope   `json:"sc,omitempty"`
	Session  Session `json:"s"`
	Consent  int64   `json:"ok,omitempty"`
	// Direct marks a grant that began with no code.
	Direct bool `json:"d,omitempty"`
}

func newGrant(clientID string, scope Scope, s *Session, user *store.User) grant {
	return grant{ID: newID(), ClientID: clientID, Scope: scope, Session: *s, Consent: consentStamp(user, clientID)}
}

func (m *Manager) grantKey(g *grant) store.Key { return m.Keys.MAC(purposeGrant, g.ID) }

// grantor returns the grant's user while the session is live and the consent stands, or ErrEnded.
func (m *Manager) grantor(ctx context.Context, g *grant) (*store.User, error) {
	user, err := m.Check(ctx, &g.Session)
	if err == nil && g.Consent != 0 && g.Consent != consentStamp(user, g.ClientID) {
		return nil, ErrEnded
	}
	return user, err
}

// checkGrant returns the user and counter of a grant that has begun and not ended, or ErrEnded.
func (m *Manager) checkGrant(ctx context.Context, g *grant) (*store.User, store.Counter, error) {
	counter, found, err := m.Store.Counter(ctx, m.grantKey(g), m.Now())
	if err != nil {
		return nil, counter, err
	}
	if !found || counter.Count == endedGeneration {
		return nil, counter, ErrEnded
	}
	user, err := m.grantor(ctx, g)
	return user, counter, err
}

// grantCounter returns the counter of a grant that gives out tokens now. It outlasts all of them, and the code.
func (m *Manager) grantCounter(g *grant, generation int64, now time.Time) store.Counter {
	lifetime := max(m.Settings.OAuth.AccessTokenLifetime, codeLifetime) + time.Minute
	if g.Scope.Has(ScopeOffline) {
		lifetime = max(lifetime, m.Settings.Session.IdleTimeout)
	}
	return store.Counter{Key: m.grantKey(g), Count: generation, TouchedAt: now, ExpiresAt: now.Add(lifetime)}
}

// beginGrant reports false if the grant has been begun before.
func (m *Manager) beginGrant(ctx context.Context, g *grant) (begun bool, err error) {
	now := m.Now()
	err = m.Store.Write(ctx, func(tx *store.Tx) (err error) {
		_, begun, err = tx.Start(ctx, m.grantCounter(g, firstGeneration, now), now)
		return err
	})
	return begun, err
}

// endGrant ends every token of a grant, and reports whether it was live until now.
func (m *Manager) endGrant(ctx context.Context, g *grant) (ended bool, err error) {
	err = m.Store.Write(ctx, func(tx *store.Tx) error {
		ended = false
		counter, found, err := tx.Counter(ctx, m.grantKey(g), m.Now())
		if err != nil || !found || counter.Count == endedGeneration {
			return err
		}
		next := counter
		next.Count = endedGeneration
		ended, err = tx.Swap(ctx, counter, next)
		return err
	})
	return ended, err
}

// asInvalidGrant words ErrEnded for the token endpoint.
func asInvalidGrant(err error) error {
	if errors.Is(err, ErrEnded) {
		return Refuse(InvalidGrant, "the session has ended, or the grant has been revoked")
	}
	return err
}
