package oauth

import (
	"context"
	"crypto/sha256"
	"encoding/base64"

	"authflow/internal/session"
	"authflow/store"
)

// idClaims is the payload of an ID token.
type idClaims struct {
	registeredClaims
	sessionClaims
	userClaims
	Nonce           string `json:"nonce,omitempty"`
	AccessTokenHash string `json:"at_hash"`
}

// idToken returns the ID token that goes with an access token.
func (o *Server) idToken(client *Client, user *store.User, access *accessClaims, nonce, accessToken string) (string, error) {
	sum := sha256.Sum256([]byte(accessToken))
	claims := idClaims{
		registeredClaims: access.registeredClaims, sessionClaims: access.sessionClaims,
		userClaims: disclose(user, client, access.Scope),
		Nonce:      nonce, AccessTokenHash: base64.RawURLEncoding.EncodeToString(sum[:len(sum)/2]),
	}
	claims.Audience = client.ID
	return sign(o, client, typeID, claims, func(c *idClaims) { c.Profile, c.Groups = store.Profile{}, nil })
}

// FromIDToken returns the live session that one of our ID tokens names, or ErrEnded. The token may
// have expired, as it only says who is to be authenticated again; so the session has no methods.
func (o *Server) FromIDToken(ctx context.Context, token string) (*session.Session, error) {
	s, err := o.sessionIn(token)
	if err == nil {
		_, err = o.Sessions.Check(ctx, s)
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// sessionIn returns the session that an ID token names, live or not.
func (o *Server) sessionIn(idToken string) (*session.Session, error) {
	claims, err := verify[idClaims](o, typeID, idToken)
	if err != nil {
		return nil, err
	}
	return claims.session(claims.Subject, claims.Audience), nil
}
