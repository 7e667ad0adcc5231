package oauth

import (
	"context"
	"errors"
	"net/netip"

	"authflow/internal/session"
	"authflow/store"
)

// ScopeFullAccess is what Authgear's SDKs ask for. It gives all claims, and opens the user's settings.
const ScopeFullAccess = "https://authgear.com/scopes/full-access"

// isOwnFrontEnd reports whether the client is the operator's and runs on the user's device. No other has full access.
func (c *Client) isOwnFrontEnd() bool { return c.Public() && c.Type != ThirdParty }

// hasFullAccess also asks the client, whose type may have changed since the scope was granted.
func (c *Client) hasFullAccess(scope Scope) bool {
	return c != nil && c.isOwnFrontEnd() && scope.Has(ScopeFullAccess)
}

// HadFullAccess reports whether a token, live or not, is an access token of ours with full access.
func (o *Server) HadFullAccess(token string) bool {
	claims, err := verify[accessClaims](o, typeAccess, token)
	return err == nil && o.Settings.Client(claims.ClientID).hasFullAccess(claims.Scope)
}

// IDTokenFor returns an ID token that says of the sign-in what a live access token of the client says,
// and expires no later. Otherwise it returns ErrEnded.
func (o *Server) IDTokenFor(ctx context.Context, client *Client, accessToken string, from netip.Addr) (string, error) {
	if err := client.requireOwnFrontEnd(); err != nil {
		return "", err
	}
	access, err := o.CheckAccess(ctx, accessToken)
	if err != nil {
		return "", err
	}
	if access.Client.ID != client.ID || access.User == nil || !access.Scope.Has(ScopeOpenID) {
		return "", session.ErrEnded
	}
	claims := *access.claims
	claims.IssuedAt, claims.Version, claims.Scope = o.Now().Unix(), access.User.Version, client.grantable(access.Scope)
	return o.idToken(client, access.User, &claims, "", accessToken, o.amenderFor(ctx, client, access.User, from))
}

// IDTokenOfVisit returns an ID token for a browser's session, or ErrEnded if the visit is empty.
func (o *Server) IDTokenOfVisit(ctx context.Context, client *Client, visit *session.Visit, from netip.Addr) (string, error) {
	if err := client.requireOwnFrontEnd(); err != nil {
		return "", err
	}
	if visit.Session == nil {
		return "", session.ErrEnded
	}
	r := &Request{ClientID: client.ID, Scope: ScopeOpenID + " " + ScopeFullAccess}
	if err := o.permit(r, visit.Session, visit.User); err != nil {
		return "", err
	}
	if client.LogoutURI != "" {
		if err := o.Store.Write(ctx, func(tx *store.Tx) error { return o.Sessions.Reach(ctx, tx, visit.Session, client.ID) }); err != nil {
			return "", err
		}
	}
	g := newGrant(r, visit.Session, visit.User)
	claims := o.newAccessClaims(client, r.Scope)
	claims.onBehalfOf(visit.User, &g)
	return o.idToken(client, visit.User, claims, "", "", o.amenderFor(ctx, client, visit.User, from))
}

func (c *Client) requireOwnFrontEnd() error {
	if !c.isOwnFrontEnd() {
		return Refuse(UnauthorizedClient, "this grant is for the operator's own clients that have no secret")
	}
	return c.require(GrantCode)
}

// PublicHolderOf reports whether a token is ours, and returns its client if that needs no credentials.
func (o *Server) PublicHolderOf(ctx context.Context, token string) (client *Client, ours bool) {
	holder := o.holderOf(token)
	if holder == nil {
		return nil, false
	}
	client, _ = o.Authenticate(ctx, holder.ID, "") // One that does need them is nil.
	return client, true
}

func (o *Server) holderOf(token string) *Client {
	if t, err := o.openRefresh(token); err == nil {
		return o.Client(t.ClientID)
	}
	if claims, err := verify[accessClaims](o, typeAccess, token); err == nil {
		return o.Client(claims.ClientID)
	}
	return nil
}

// signOutBy ends the session of a live grant with full access, as revoking is all that such an app does to log out.
func (o *Server) signOutBy(ctx context.Context, client *Client, g *grant, from netip.Addr) error {
	if !client.hasFullAccess(g.Scope) {
		return nil
	}
	switch _, _, err := o.checkGrant(ctx, g); {
	case errors.Is(err, session.ErrEnded):
		return nil
	case err != nil:
		return err
	}
	return o.Sessions.SignOut(ctx, g.heldSession(), from)
}

// heldSession returns the grant's session as one that only its client's token vouches for.
func (g *grant) heldSession() *session.Session {
	s := g.Session
	s.Client = g.ClientID
	return &s
}

// UserInfoOfVisit returns the claims of a browser's own session, which has full access.
func (o *Server) UserInfoOfVisit(user *store.User) *UserInfo {
	return o.userInfo(user, &Client{}, ScopeFullAccess)
}
