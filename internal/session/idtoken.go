package session

import (
	"context"
	"encoding/json"
)

// FromIDToken returns the live session that one of our ID tokens names, or ErrEnded. The token may
// have expired, as it only says who is to be authenticated again; so the session has no methods.
func (m *Manager) FromIDToken(ctx context.Context, token string) (*Session, error) {
	payload, err := m.Keys.VerifyJWT("JWT", token, m.Now())
	var claims struct {
		Subject   string `json:"sub"`
		SessionID string `json:"sid"`
		Version   int64  `json:"ver"`
		Expires   int64  `json:"session_exp"`
	}
	if err != nil || json.Unmarshal(payload, &claims) != nil {
		return nil, ErrEnded
	}
	s := &Session{ID: claims.SessionID, UserID: claims.Subject, Version: claims.Version, Expires: claims.Expires}
	if _, err := m.Check(ctx, s); err != nil {
		return nil, err
	}
	return s, nil
}
