package oauth

import (
	"context"
	"net/netip"
	"net/url"
	"strings"

	"authflow/crypto"
	"authflow/internal/session"
	"authflow/store"
)

// Tokens is the answer of the token endpoint.
type Tokens struct {
	AccessToken  string `json:"access_token"`
	TokenType    string `json:"token_type"`
	ExpiresIn    int64  `json:"expires_in"`
	RefreshToken string `json:"refresh_token,omitempty"`
	IDToken      string `json:"id_token,omitempty"`
	Scope        Scope  `json:"scope,omitempty"`
}

const bearer = "Bearer"

// issue is one handing out of tokens under a grant.
type issue struct {
	grant *grant
	// scope may be less than the grant's.
	scope      Scope
	generation int64
	nonce      string
	from       netip.Addr
}

// Exchange answers the form that an authenticated client posts to a token endpoint.
func (o *Server) Exchange(ctx context.Context, client *Client, form url.Values, from netip.Addr) (*Tokens, error) {
	switch GrantType(form.Get("grant_type")) {
	case GrantCode:
		return o.Redeem(ctx, client, RedemptionIn(form), from)
	case GrantRefresh:
		return o.Refresh(ctx, client, form.Get("refresh_token"), Scope(form.Get("scope")), from)
	case GrantClientCredentials:
		return o.ClientCredentials(client, Scope(form.Get("scope")))
	case "":
		return nil, Refuse(InvalidRequest, "grant_type is missing")
	default:
		return nil, Refuse(UnsupportedGrantType, "grant_type must be authorization_code, refresh_token or client_credentials")
	}
}

// Issue gives a client tokens for a live session, with no code between. As anywhere, an ID token needs
// the scope openid and a refresh token offline_access. Scopes that the client cannot have are dropped.
func (o *Server) Issue(ctx context.Context, client *Client, s *session.Session, asked Scope) (*Tokens, error) {
	user, err := o.Sessions.Check(ctx, s)
	if err != nil {
		return nil, asInvalidGrant(err)
	}
	r := &Request{ClientID: client.ID, Scope: client.grantable(asked)}
	if err := o.permit(r, s, user); err != nil {
		return nil, err
	}
	g := newGrant(client.ID, r.Scope, s, user)
	g.Direct = true
	tokens, err := o.tokens(ctx, client, user, issue{grant: &g, scope: g.Scope, generation: firstGeneration})
	if err == nil {
		_, err = o.beginGrant(ctx, &g)
	}
	if err != nil {
		return nil, err
	}
	return tokens, nil
}

// ClientCredentials gives a client an access token of its own, for the scope asked or else all of its scopes. It writes nothing.
func (o *Server) ClientCredentials(client *Client, asked Scope) (*Tokens, error) {
	if err := client.require(GrantClientCredentials); err != nil {
		return nil, err
	}
	scope, err := Scope(strings.Join(client.APIScopes, " ")).narrow(asked)
	if err != nil {
		return nil, err
	}
	return o.accessToken(client, o.newAccessClaims(client, scope), nil)
}

// tokens makes them before anything is spent on them, so that a hook's failure costs nothing.
func (o *Server) tokens(ctx context.Context, client *Client, user *store.User, i issue) (*Tokens, error) {
	claims := o.newAccessClaims(client, i.scope)
	claims.onBehalfOf(user, i.grant)
	amend := o.amenderFor(ctx, client, user, i.from)
	tokens, err := o.accessToken(client, claims, amend)
	if err == nil && i.scope.Has(ScopeOpenID) {
		tokens.IDToken, err = o.idToken(client, user, claims, i.nonce, tokens.AccessToken, amend)
	}
	if err == nil && i.grant.Scope.Has(ScopeOffline) {
		tokens.RefreshToken, err = crypto.SealJSON(o.Keys, purposeRefresh, refreshToken{*i.grant, i.generation}, o.Now())
	}
	if err != nil {
		return nil, err
	}
	return tokens, nil
}
