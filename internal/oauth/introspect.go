package oauth

import (
	"context"
	"errors"
	"net/netip"
	"time"

	"authflow/internal/session"
	"authflow/store"
)

// Introspection is the answer of the introspection endpoint (RFC 7662).
type Introspection struct {
	Active bool `json:"active"`
	// TokenType is Bearer or DPoP for an access token. A refresh token has none, as no API should take it.
	TokenType string `json:"token_type,omitempty"`
	accessClaims
}

// Introspect describes a live token to the client that holds it, and an access token also to the
// client that is its audience or its resource's. To anyone else every token is inactive.
func (o *Server) Introspect(ctx context.Context, client *Client, token string) (*Introspection, error) {
	if client.Public() {
		return nil, Refuse(InvalidClient, "introspection is for clients with a secret or keys")
	}
	answer, err := o.describe(ctx, client, token)
	if errors.Is(err, session.ErrEnded) {
		return &Introspection{}, nil
	}
	return answer, err
}

func (o *Server) describe(ctx context.Context, client *Client, token string) (*Introspection, error) {
	if t, err := o.openRefresh(token); err == nil {
		return o.describeRefresh(ctx, client, &t)
	}
	claims, err := verify[accessClaims](o, typeAccess, token)
	if err != nil || claims.ClientID != client.ID && !o.isAudience(client, claims) {
		return nil, session.ErrEnded
	}
	if _, err := o.liveAccess(ctx, claims); err != nil {
		return nil, err
	}
	return &Introspection{Active: true, TokenType: claims.tokenType(), accessClaims: *claims}, nil
}

// isAudience is false of a client that registered itself, which could publish its document at an API's address.
func (o *Server) isAudience(client *Client, claims *accessClaims) bool {
	resource := o.Settings.Resource(claims.Audience)
	return !client.SelfRegistered() && (claims.Audience == client.ID || resource != nil && resource.ClientID == client.ID)
}

func (o *Server) describeRefresh(ctx context.Context, client *Client, t *refreshToken) (*Introspection, error) {
	user, counter, err := o.checkGrant(ctx, &t.grant)
	if err != nil {
		return nil, err
	}
	if t.ClientID != client.ID || t.Generation != counter.Count || !o.Now().Before(o.idleAt(counter)) {
		return nil, session.ErrEnded
	}
	claims := accessClaims{ClientID: client.ID, Scope: t.Scope, Confirmation: confirmation{t.BoundTo}}
	claims.Issuer, claims.IssuedAt, claims.Expires = o.Issuer, counter.TouchedAt.Unix(), o.idleAt(counter).Unix()
	claims.onBehalfOf(user, &t.grant)
	return &Introspection{Active: true, accessClaims: claims}, nil
}

// Revoke ends one access token, or the whole family of a refresh token (RFC 7009). What is no token of ours is ignored.
func (o *Server) Revoke(ctx context.Context, client *Client, token string, from netip.Addr) error {
	foreign := Refuse(UnauthorizedClient, "the token was not issued to this client")
	if t, err := o.openRefresh(token); err == nil {
		if t.ClientID != client.ID {
			return foreign
		}
		if err := o.signOutBy(ctx, client, &t.grant, from); err != nil {
			return err
		}
		return o.endGrant(ctx, &t.grant)
	}
	if claims, err := verify[accessClaims](o, typeAccess, token); err == nil && o.Now().Unix() < claims.Expires {
		if claims.ClientID != client.ID {
			return foreign
		}
		return o.Store.Write(ctx, func(tx *store.Tx) error {
			tx.Touch(claims.Subject)
			_, _, err := tx.Take(ctx, o.revokedKey(claims), 1, o.Now(), time.Unix(claims.Expires, 0))
			return err
		})
	}
	return nil
}
