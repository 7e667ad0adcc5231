package oauth

import (
	"context"
	"net/netip"
	"net/url"
	"slices"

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

// Caller is an authenticated client that asks for tokens.
type Caller struct {
	*Client
	IP    netip.Addr
	Proof Proof
}

// issue is one handing out of tokens under a grant.
type issue struct {
	grant *grant
	// scope may be less than the grant's.
	scope Scope
	// resources are those that the token request names.
	resources  []string
	generation int64
	nonce      string
	// thumbprint is the key that the code demands, and proof the one that the caller has shown.
	thumbprint string
	proof      possession
}

// Exchange answers the form that a client posts to a token endpoint.
func (o *Server) Exchange(ctx context.Context, caller Caller, form url.Values) (*Tokens, error) {
	switch GrantType(form.Get("grant_type")) {
	case GrantCode:
		return o.Redeem(ctx, caller, RedemptionIn(form))
	case GrantRefresh:
		return o.Refresh(ctx, caller, form.Get("refresh_token"), Scope(form.Get("scope")), form["resource"]...)
	case GrantClientCredentials:
		return o.ClientCredentials(ctx, caller, Scope(form.Get("scope")), form["resource"]...)
	case GrantDevice:
		return o.pollDevice(ctx, caller, form)
	case "":
		return nil, Refuse(InvalidRequest, "grant_type is missing")
	default:
		return nil, Refuse(UnsupportedGrantType, "grant_type must be authorization_code, refresh_token, client_credentials or "+string(GrantDevice))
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
	g := newGrant(r, s, user)
	g.Direct = true
	return o.begin(ctx, Caller{Client: client}, issue{grant: &g}, nil)
}

// ClientCredentials gives a client an access token of its own, for the scope asked or else all of its scopes.
// It writes nothing, unless it spends a proof.
func (o *Server) ClientCredentials(ctx context.Context, caller Caller, asked Scope, resources ...string) (*Tokens, error) {
	if err := caller.require(GrantClientCredentials); err != nil {
		return nil, err
	}
	resource, err := o.target(caller.Client, o.named(resources), resources)
	if err != nil {
		return nil, err
	}
	scope := scopeOf(caller.APIScopes)
	if resource != nil {
		// No user agrees to this token, so the client's own entry must say that it has business there.
		if scope = resource.own(scope); scope == "" && o.Settings.Resource(caller.Audience) != resource {
			return nil, Refuse(InvalidTarget, "the client's scopes include none of this resource's, and its audience is another")
		}
	}
	if scope, err = scope.narrow(asked); err != nil {
		return nil, err
	}
	proof, err := o.possessionOf(caller, scope)
	if err == nil && proof.thumbprint != "" {
		err = o.Store.Write(ctx, func(tx *store.Tx) error { return o.spendProof(ctx, tx, proof) })
	}
	if err != nil {
		return nil, err
	}
	return o.accessToken(caller.Client, o.newAccessClaims(caller.Client, scope).confined(resource, proof), nil)
}

// named leaves out the URIs that name no resource.
func (o *Server) named(uris []string) []string {
	return slices.DeleteFunc(slices.Clone(uris), func(uri string) bool { return o.Settings.Resource(uri) == nil })
}

// tokens makes them before anything is spent on them, so that a hook's failure costs nothing.
func (o *Server) tokens(ctx context.Context, caller Caller, user *store.User, i issue) (*Tokens, error) {
	client := caller.Client
	resource, err := o.target(client, i.grant.Resources, i.resources)
	if err != nil {
		return nil, err
	}
	claims := o.newAccessClaims(client, i.scope)
	claims.onBehalfOf(user, i.grant)
	access := claims.confined(resource, i.proof)
	if resource != nil {
		access.Scope = access.Scope.keep(client.scopesAt(resource).Has) // The client's list may have shrunk.
	}
	amend := o.amenderFor(ctx, client, user, caller.IP)
	tokens, err := o.accessToken(client, access, amend)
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
