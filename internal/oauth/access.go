package oauth

import (
	"cmp"
	"context"
	"slices"
	"time"

	"authflow/crypto"
	"authflow/internal/session"
	"authflow/store"
)

const purposeRevoked crypto.Purpose = "access-token-revoked"

// BrowserCookie is the amr of a request that was answered by the session cookie.
const BrowserCookie = "browser_cookie"

// accessClaims is the payload of an access token (RFC 9068). A client's own token has no session or grant.
type accessClaims struct {
	registeredClaims
	sessionClaims
	ID       string   `json:"jti,omitempty"`
	ClientID string   `json:"client_id,omitempty"`
	Scope    Scope    `json:"scope,omitempty"`
	Groups   []string `json:"groups,omitzero"`
	GrantID  string   `json:"grant,omitempty"`
	Consent  int64    `json:"consent,omitempty"`
	// ForResource says that the audience is one of oauth.resources, and so not this server.
	ForResource  bool         `json:"for_resource,omitempty"`
	Confirmation confirmation `json:"cnf,omitzero"`
}

// Access is a live access token.
type Access struct {
	// Client holds the token. A ThirdParty must get no more than its Scope says.
	Client *Client
	Scope  Scope
	// Session and User are nil if the client acts for itself.
	Session *session.Session
	User    *store.User
	// ByCookie is that of the request which led to the token.
	ByCookie bool

	claims *accessClaims
}

func (o *Server) newAccessClaims(client *Client, scope Scope) *accessClaims {
	now := o.Now()
	return &accessClaims{
		registeredClaims: registeredClaims{
			Issuer: o.Issuer, Subject: client.ID, Audience: cmp.Or(client.Audience, o.Issuer),
			IssuedAt: now.Unix(), Expires: now.Add(o.Settings.AccessTokenLifetime).Unix(),
		},
		ID: newID(), ClientID: client.ID, Scope: scope,
	}
}

func (c *accessClaims) onBehalfOf(user *store.User, g *grant) {
	c.Subject, c.Expires = user.ID, min(c.Expires, g.Session.Expires)
	c.sessionClaims, c.Groups = claimsOf(&g.Session), groupsOf(user, c.Scope)
	c.GrantID, c.Consent = g.ID, g.Consent
	if g.ByCookie {
		c.AMR = slices.Insert(c.AMR, 0, BrowserCookie)
	}
}

// confined returns the claims of a token that counts only at a resource, if there is one, and only with a proof's key.
func (c accessClaims) confined(resource *Resource, proof possession) *accessClaims {
	if c.Confirmation.Thumbprint = proof.thumbprint; resource != nil {
		c.Audience, c.Scope, c.ForResource = resource.URI, resource.own(c.Scope), true
	}
	return &c
}

func (c *accessClaims) tokenType() string {
	if c.Confirmation.Thumbprint != "" {
		return SchemeDPoP
	}
	return bearer
}

func (o *Server) accessToken(client *Client, claims *accessClaims, amend amender) (*Tokens, error) {
	token, err := sign(o, client, typeAccess, *claims, amend, func(c *accessClaims) { c.Groups = nil })
	if err != nil {
		return nil, err
	}
	return &Tokens{AccessToken: token, TokenType: claims.tokenType(), ExpiresIn: claims.Expires - claims.IssuedAt, Scope: claims.Scope}, nil
}

// CheckAccess returns what a live bearer token stands for, or ErrEnded. One that is bound to a key, or is for a resource, is none.
func (o *Server) CheckAccess(ctx context.Context, token string) (*Access, error) {
	return o.checkOwnAccess(ctx, token, "")
}

func (o *Server) checkOwnAccess(ctx context.Context, token, thumbprint string) (*Access, error) {
	claims, err := verify[accessClaims](o, typeAccess, token)
	if err != nil || claims.ForResource || claims.Confirmation.Thumbprint != thumbprint {
		return nil, session.ErrEnded
	}
	return o.liveAccess(ctx, claims)
}

// liveAccess does not ask who presents the token, or where.
func (o *Server) liveAccess(ctx context.Context, claims *accessClaims) (*Access, error) {
	access := &Access{Client: o.Client(claims.ClientID), Scope: claims.Scope, claims: claims}
	if access.Client == nil || claims.ForResource && o.Settings.Resource(claims.Audience) == nil || o.Now().Unix() >= claims.Expires {
		return nil, session.ErrEnded
	}
	o = o.forRequest(o.revokedKey(claims))
	if claims.GrantID != "" {
		access.Session = claims.session(claims.Subject, claims.ClientID)
		access.Session.AuthTime, access.Session.Methods = claims.AuthTime, session.MethodsIn(claims.AMR)
		access.ByCookie = slices.Contains(claims.AMR, BrowserCookie)
		g := grant{ID: claims.GrantID, ClientID: claims.ClientID, Scope: claims.Scope, Session: *access.Session, Consent: claims.Consent}
		var err error
		if access.User, _, err = o.checkGrant(ctx, &g); err != nil {
			return nil, err
		}
		access.Session.Version = g.Session.Version
	}
	switch _, revoked, err := o.Store.Counter(ctx, o.revokedKey(claims), o.Now()); {
	case err != nil:
		return nil, err
	case revoked:
		return nil, session.ErrEnded
	}
	return access, nil
}

func (o *Server) revokedKey(claims *accessClaims) store.Key {
	return o.Keys.MAC(purposeRevoked, claims.ID)
}

// Subject is the ID of the token's user, or of a client that acts for itself.
func (a *Access) Subject() string { return a.claims.Subject }

// Expiry is when the token ends by itself.
func (a *Access) Expiry() time.Time { return time.Unix(a.claims.Expires, 0) }
