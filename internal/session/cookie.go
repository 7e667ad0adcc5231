package session

import (
	"context"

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
	now := m.Now()
	opened, err := crypto.OpenJSON[cookie](m.Keys, purposeCookie, value, now)
	idle, timeout := float64(now.Unix()-opened.Issued), m.Settings.Session.IdleTimeout.Seconds()
	if err != nil || idle >= timeout {
		return nil, ErrEnded
	}
	user, err := m.Check(ctx, &opened.Session)
	if err != nil {
		return nil, err
	}
	return &Visit{Session: &opened.Session, User: user, Renew: idle > timeout/renewalsPerIdleTimeout}, nil
}
