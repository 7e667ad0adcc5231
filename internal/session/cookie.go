package session

import (
	"context"
	"encoding/json"
	"time"

	"authflow/crypto"
	"authflow/store"
)

// renewalsPerIdleTimeout trades Set-Cookie headers against how exactly the idle timeout falls.
const renewalsPerIdleTimeout = 30

type cookie struct {
	Session
	Issued int64 `json:"i"`
}

// Visit is a live session as a browser presented it.
type Visit struct {
	Session *Session
	User    *store.User
	// Renew says that the cookie should be sealed again, which is what holds off the idle timeout.
	Renew bool
}

// SealCookie returns the value of the session cookie.
func (m *Manager) SealCookie(s *Session) (string, error) {
	now := m.Now()
	return crypto.SealJSON(m.Keys, purposeCookie, cookie{*s, now.Unix()}, now)
}

// OpenCookie returns the live session in a cookie, or ErrEnded.
func (m *Manager) OpenCookie(ctx context.Context, value string) (*Visit, error) {
	s, idle := m.unseal(value)
	if s == nil {
		return nil, ErrEnded
	}
	user, err := m.Check(ctx, s)
	if err != nil {
		return nil, err
	}
	return &Visit{Session: s, User: user, Renew: idle > m.Settings.IdleTimeout/renewalsPerIdleTimeout}, nil
}

// Renewed returns what a cookie's session has become now that a flow has renewed it, or nil if the
// cookie holds another. Its earlier proofs still count. The flow may have moved the credential
// version, so the cookie need not be live, unless the flow knew the session only from a token.
func (m *Manager) Renewed(value string, by *Session) *Session {
	held, _ := m.unseal(value)
	if held == nil || held.ID != by.ID || (by.Client != "" && held.Version != by.Version) {
		return nil
	}
	renewed := held.Joined(by)
	renewed.Version = by.Version
	return renewed
}

// unseal returns nil for a cookie that is not ours, or has been idle for too long.
func (m *Manager) unseal(value string) (s *Session, idle time.Duration) {
	now := m.Now()
	var opened cookie
	payload, err := m.Keys.Reopen(purposeCookie, value, now)
	if err != nil || json.Unmarshal(payload, &opened) != nil {
		return nil, 0
	}
	if idle = now.Sub(time.Unix(opened.Issued, 0)); idle >= m.Settings.IdleTimeout {
		return nil, 0
	}
	return &opened.Session, idle
}
