// Package session is what a finished flow becomes: one sign-in, its cookie, and its assurance level.
//
// A session is sealed into the cookie and the tokens that hang from it, names the user's credential
// version, and is live while that version stands and no counter marks it as ended. Its record in the
// database only lets it be listed, and ended from elsewhere.
package session

import (
	"context"
	"errors"
	"net/netip"

	"authflow/crypto"
	"authflow/internal/outbound/events"
	"authflow/store"
)

// ErrEnded means that a session or token is forged, expired, revoked or outdated. Callers are not told which.
var ErrEnded = errors.New("the session has ended")

const (
	purposeCookie crypto.Purpose = "session"
	purposeEnded  crypto.Purpose = "session-ended"
)

// Session is one sign-in of one user.
type Session struct {
	ID      string `json:"id"`
	UserID  string `json:"u"`
	Version int64  `json:"v"`
	// AuthTime is when the user last gave a proof, in Unix seconds.
	AuthTime int64 `json:"t"`
	Expires  int64 `json:"x"`
	// Methods are the proofs that count. Proofs is left out unless it says more than they and AuthTime do.
	Methods []store.Method `json:"m,omitempty"`
	Proofs  []Proof        `json:"p,omitempty"`
	// Client is set on a session that is known only from a token of that client. No other is granted it.
	Client string `json:"c,omitempty"`
}

// Begin returns a new session. It writes nothing.
func (m *Manager) Begin(user *store.User, methods []store.Method) *Session {
	now := m.Now()
	return &Session{
		ID: newID(), UserID: user.ID, Version: user.Version,
		AuthTime: now.Unix(), Expires: now.Add(m.Settings.Lifetime).Unix(), Methods: methods,
	}
}

// Check returns the user of a live session, or ErrEnded.
func (m *Manager) Check(ctx context.Context, s *Session) (*store.User, error) {
	now := m.Now()
	if now.Unix() >= s.Expires {
		return nil, ErrEnded
	}
	return s.userIfCurrent(m.Store.UserUnlessMarked(ctx, s.UserID, m.Keys.MAC(purposeEnded, s.ID), now))
}

// userIfCurrent takes the result of reading the session's user.
func (s *Session) userIfCurrent(user *store.User, err error) (*store.User, error) {
	if errors.Is(err, store.ErrNotFound) || (err == nil && (user.Version != s.Version || user.Disabled)) {
		return nil, ErrEnded
	}
	return user, err
}

// SignOut ends a session at the user's wish, and records that.
func (m *Manager) SignOut(ctx context.Context, s *Session, from netip.Addr) error {
	return m.Store.Write(ctx, func(tx *store.Tx) error {
		return m.End(ctx, tx, s, Origin{IP: from, ClientID: s.Client}.Sign(events.Event{}))
	})
}
