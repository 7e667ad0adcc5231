package session

import (
	"context"
	"time"

	"authflow/crypto"
	"authflow/internal/base/quickjson"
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
	// Until is when the session ends or Renew changes, if nothing else happens.
	Until time.Time
}

// SealCookie returns the value of the session cookie.
func (m *Manager) SealCookie(s *Session) (string, error) {
	now := m.Now()
	return crypto.SealJSON(m.Keys, purposeCookie, cookie{*s, now.Unix()}, now)
}

// OpenCookie returns the live session in a cookie, or ErrEnded.
func (m *Manager) OpenCookie(ctx context.Context, value string) (*Visit, error) {
	s, issued := m.unseal(value)
	if s == nil {
		return nil, ErrEnded
	}
	user, err := m.Check(ctx, s)
	if err != nil {
		return nil, err
	}
	visit := &Visit{Session: s, User: user, Until: issued.Add(m.step())}
	if visit.Renew = m.Now().After(visit.Until); visit.Renew {
		visit.Until = issued.Add(m.Settings.IdleTimeout)
	}
	if ends := time.Unix(s.Expires, 0); ends.Before(visit.Until) {
		visit.Until = ends
	}
	return visit, nil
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
func (m *Manager) unseal(value string) (s *Session, issued time.Time) {
	now := m.Now()
	var opened cookie
	payload, err := m.Keys.Reopen(purposeCookie, value, now)
	if err != nil || quickjson.Unmarshal(payload, &opened) != nil {
		return nil, issued
	}
	if issued = time.Unix(opened.Issued, 0); now.Sub(issued) >= m.Settings.IdleTimeout {
		return nil, issued
	}
	return &opened.Session, issued
}
