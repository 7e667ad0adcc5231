package oauth

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"time"

	"authflow/internal/session"
	"authflow/store"
)

// idClaims is the payload of an ID token.
type idClaims struct {
	registeredClaims
	sessionClaims
	userClaims
	standingClaims
	Nonce           string `json:"nonce,omitempty"`
	AccessTokenHash string `json:"at_hash,omitempty"`
	Consent         int64  `json:"consent,omitempty"`
}

// idToken returns the ID token that goes with an access token, or with only the claims of one.
func (o *Server) idToken(client *Client, user *store.User, access *accessClaims, nonce, accessToken string, amend amender) (string, error) {
	claims := idClaims{
		registeredClaims: access.registeredClaims, sessionClaims: access.sessionClaims,
		userClaims: disclose(user, client, access.Scope), standingClaims: o.standingOf(user, client, access.Scope), Nonce: nonce,
	}
	if accessToken != "" {
		sum := sha256.Sum256([]byte(accessToken))
		claims.AccessTokenHash = base64.RawURLEncoding.EncodeToString(sum[:len(sum)/2])
	}
	if o.Settings.Claims == ClaimsAsAuthgear && client.isOwnFrontEnd() {
		claims.userClaims = userClaims{Groups: claims.Groups}
		claims.Expires = min(claims.Expires, o.Now().Add(briefIDToken).Unix())
	}
	claims.Audience, claims.Consent = client.ID, access.Consent
	return sign(o, client, typeID, claims, amend, func(c *idClaims) { c.Profile, c.Groups = store.Profile{}, nil })
}

// FromIDToken returns the live session that one of our ID tokens names, or ErrEnded. The token may
// have expired, as it only says who is to be authenticated again; so the session has no methods.
// It is void once its client's consent is withdrawn.
func (o *Server) FromIDToken(ctx context.Context, token string) (*session.Session, error) {
	claims, err := verify[idClaims](o, typeID, token)
	if err != nil {
		return nil, err
	}
	return o.liveSessionOf(ctx, claims)
}

// liveSessionOf returns the live session of an ID token that is not void, or ErrEnded.
func (o *Server) liveSessionOf(ctx context.Context, claims *idClaims) (*session.Session, error) {
	s := claims.session(claims.Subject, claims.Audience)
	user, err := o.Sessions.Check(ctx, s)
	if err != nil {
		return nil, err
	}
	if o.void(claims, user) {
		return nil, session.ErrEnded
	}
	return s, nil
}

// checkSubject returns ErrEnded once a request's session has ended, or a third party that named it by
// an ID token has lost its consent. Otherwise a request made beforehand would outlast the token.
func (o *Server) checkSubject(ctx context.Context, r *Request) error {
	user, err := o.Sessions.Check(ctx, r.Subject)
	hint := idClaims{registeredClaims: registeredClaims{Audience: r.Subject.Client, IssuedAt: r.Issued}}
	if err == nil && hint.Audience != "" && o.void(&hint, user) {
		return session.ErrEnded
	}
	return err
}

// void reports whether an ID token's client is gone, or the user has withdrawn the consent that it was issued under.
func (o *Server) void(claims *idClaims, user *store.User) bool {
	client, current := o.Client(claims.Audience), consentStamp(user, claims.Audience)
	switch {
	case client == nil:
		return true
	case claims.Consent != 0:
		return claims.Consent != current
	}
	// Release 1 stamped no ID token. A third party's was issued under a consent, which cannot be a later one.
	return client.Type == ThirdParty && (current == 0 || time.UnixMicro(current).Unix() > claims.IssuedAt)
}
