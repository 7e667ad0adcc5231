package oauth

import (
	"context"
	"errors"
	"net/url"
	"slices"

	"authflow/internal/session"
	"authflow/store"
)

// Logout is a checked request from a client to sign its user out.
type Logout struct {
	// Client is nil if the request names none.
	Client *Client
	// Session is the one that id_token_hint names, live or not. It is nil if the token is void.
	Session *session.Session
	// ReturnTo is where the browser goes afterwards, with the client's state. It may be empty.
	ReturnTo string
	// Bare says that the request names an address to return to, and no client.
	Bare bool
}

// ParseLogout checks the parameters of OpenID Connect RP-Initiated Logout. An id_token_hint that
// cannot be verified counts as none: after a change of keys, it must not keep a user from signing out.
func (o *Server) ParseLogout(ctx context.Context, params url.Values) (*Logout, error) {
	logout, clientID, hint := new(Logout), params.Get("client_id"), params.Get("id_token_hint")
	if claims, err := verify[idClaims](o, typeID, hint); err == nil {
		if clientID != "" && clientID != claims.Audience {
			return nil, Refuse(InvalidRequest, "id_token_hint is not an ID token issued to this client")
		}
		clientID = claims.Audience
		switch user, err := o.Store.User(ctx, claims.Subject); {
		case errors.Is(err, store.ErrNotFound):
		case err != nil:
			return nil, err
		case !o.void(claims, user):
			logout.Session = claims.session(user.ID, clientID)
		}
	}
	logout.Client = o.Client(clientID)
	uri, state := params.Get("post_logout_redirect_uri"), params.Get("state")
	logout.Bare = uri != "" && clientID == "" && hint == ""
	registers := func(c Client) bool { return c.matches(c.PostLogoutRedirectURIs, uri) }
	switch {
	case uri == "":
	case logout.Bare && !slices.ContainsFunc(o.Settings.Clients, registers):
	case logout.Client == nil && hint != "":
		// The hint was to name the client. The user can sign out all the same, and is sent nowhere.
	case !logout.Bare && logout.Client == nil:
		return nil, Refuse(InvalidRequest, "post_logout_redirect_uri needs the id_token_hint or client_id of a known client")
	case !logout.Bare && !registers(*logout.Client):
		return nil, Refuse(InvalidRequest, "post_logout_redirect_uri is not one of the client's post_logout_redirect_uris")
	case len(state) > maxParameterBytes:
		return nil, Refuse(InvalidRequest, "state is longer than 2 KiB")
	case state == "":
		logout.ReturnTo = uri
	default:
		logout.ReturnTo = WithQuery(uri, url.Values{"state": {state}})
	}
	return logout, nil
}
