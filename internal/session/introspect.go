package session

import (
	"context"
	"errors"
	"time"
)

// Introspection is the answer of the introspection endpoint (RFC 7662).
type Introspection struct {
	Active bool `json:"active"`
	// TokenType is Bearer for an access token. A refresh token has none, as no API should take it.
	TokenType string `json:"token_type,omitempty"`
	accessClaims
}

// Introspect describes a live token to the client that holds it, and an access token also to the
// client that is its audience. To anyone else every token is inactive.
func (m *Manager) Introspect(ctx context.Context, client *Client, token string) (*Introspection, error) {
	if client.Public() {
		return nil, Refuse(InvalidClient, "introspection is for clients with a secret")
	}
	answer, err := m.describe(ctx, client, token)
	if errors.Is(err, ErrEnded) {
		return &Introspection{}, nil
	}
	return answer, err
}

func (m *Manager) describe(ctx context.Context, client *Client, token string) (*Introspection, error) {
	if t, err := m.openRefresh(token); err == nil {
		return m.describeRefresh(ctx, client, &t)
	}
	access, err := m.CheckAccess(ctx, token)
	if err != nil {
		return nil, err
	}
	if access.Client.ID != client.ID && access.claims.Audience != client.ID {
		return nil, ErrEnded
	}
	return &Introspection{Active: true, TokenType: bearer, accessClaims: *access.claims}, nil
}

func (m *Manager) describeRefresh(ctx context.Context, client *Client, t *refreshToken) (*Introspection, error) {
	user, counter, err := m.checkGrant(ctx, &t.grant)
	if err != nil {
		return nil, err
	}
	if t.ClientID != client.ID || t.Generation != counter.Count || !m.Now().Before(m.idleAt(counter)) {
		return nil, ErrEnded
	}
	claims := accessClaims{ClientID: client.ID, Scope: t.Scope}
	claims.Issuer, claims.IssuedAt, claims.Expires = m.Issuer, counter.TouchedAt.Unix(), m.idleAt(counter).Unix()
	claims.onBehalfOf(user, &t.grant)
	return &Introspection{Active: true, accessClaims: claims}, nil
}

// Revoke ends one access token, or the whole family of a refresh token (RFC 7009). What is no token of ours is ignored.
func (m *Manager) Revoke(ctx context.Context, client *Client, token string) error {
	foreign := Refuse(UnauthorizedClient, "the token was not issued to this client")
	if t, err := m.openRefresh(token); err == nil {
		if t.ClientID != client.ID {
			return foreign
		}
		_, err = m.endGrant(ctx, &t.grant)
		return err
	}
	if claims, err := verify[accessClaims](m, typeAccess, token); err == nil && m.Now().Unix() < claims.Expires {
		if claims.ClientID != client.ID {
			return foreign
		}
		_, err = m.mark(ctx, purposeRevoked, claims.ID, time.Unix(claims.Expires, 0))
		return err
	}
	return nil
}
