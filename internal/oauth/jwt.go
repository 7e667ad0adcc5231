package oauth

import (
	"encoding/json"
	"strconv"

	"authflow/internal/session"
)

// The typ header keeps the two kinds of JWT apart.
const (
	typeID     = "JWT"
	typeAccess = "at+jwt"

	// maxClaimsBytes keeps a signed JWT under crypto.MaxTokenBytes, past which we would refuse our own.
	maxClaimsBytes = 5600
)

// registeredClaims are in every JWT.
type registeredClaims struct {
	Issuer   string `json:"iss,omitempty"`
	Subject  string `json:"sub,omitempty"`
	Audience string `json:"aud,omitempty"`
	IssuedAt int64  `json:"iat,omitempty"`
	Expires  int64  `json:"exp,omitempty"`
}

// sessionClaims are in every JWT that names a user. The last two let us find the session again.
type sessionClaims struct {
	SessionID      string   `json:"sid,omitempty"`
	AuthTime       int64    `json:"auth_time,omitempty"`
	ACR            string   `json:"acr,omitempty"`
	AMR            []string `json:"amr,omitempty"`
	Version        int64    `json:"ver,omitempty"`
	SessionExpires int64    `json:"session_exp,omitempty"`
}

func claimsOf(s *session.Session) sessionClaims {
	return sessionClaims{
		SessionID: s.ID, AuthTime: s.AuthTime, ACR: strconv.Itoa(session.Level(s.Methods)), AMR: session.AMR(s.Methods),
		Version: s.Version, SessionExpires: s.Expires,
	}
}

// session returns the session that the claims name, with none of its proofs.
func (c *sessionClaims) session(userID, clientID string) *session.Session {
	return &session.Session{ID: c.SessionID, UserID: userID, Version: c.Version, Expires: c.SessionExpires, Client: clientID}
}

// sign signs the claims. If they are too long, shorten first drops those that userinfo also gives.
func sign[T amendable[T]](o *Server, client *Client, typ string, claims T, amend amender, shorten func(*T)) (string, error) {
	payload, err := json.Marshal(claims)
	if len(payload) > maxClaimsBytes {
		shorten(&claims)
		payload, err = json.Marshal(claims)
	}
	if ours := payload; err == nil && amend != nil {
		payload, err = amend(claims.event(), ours, func(amended []byte) error { return readsAlike[T](ours, amended) })
	}
	if err != nil {
		return "", err
	}
	return o.Keys.SignJWT(client.algorithm(), typ, payload)
}

// verify returns the claims of one of our JWTs, expired or not, or ErrEnded.
func verify[T any](o *Server, typ, token string) (*T, error) {
	claims := new(T)
	payload, err := o.Keys.VerifyJWT(typ, token, o.Now())
	if err != nil || json.Unmarshal(payload, claims) != nil {
		return nil, session.ErrEnded
	}
	return claims, nil
}
