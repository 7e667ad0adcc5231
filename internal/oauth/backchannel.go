package oauth

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"authflow/internal/outbound/outbox"
	"authflow/internal/session"
	"authflow/store"
)

const (
	typeLogout     = "logout+jwt"
	logoutLifetime = 2 * time.Minute

	// logoutPrefix and a client's ID stand for its address in the outbox.
	logoutPrefix      = "logout:"
	logoutMessageType = "backchannel_logout"
	maxWaitingLogouts = 1_000_000
)

// logoutClaims is the payload of a logout token (OpenID Connect Back-Channel Logout).
type logoutClaims struct {
	registeredClaims
	SessionID string `json:"sid"`
	ID        string `json:"jti,omitempty"`
	Events    struct {
		Logout struct{} `json:"http://schemas.openid.net/event/backchannel-logout"`
	} `json:"events"`
}

// HasLogoutListeners reports whether any client wants to hear when a session ends.
func (s *Settings) HasLogoutListeners() bool {
	return slices.ContainsFunc(s.Clients, func(c Client) bool { return c.LogoutURI != "" })
}

type logoutNotices struct {
	*Server
	shelf outbox.Shelf
}

// LogoutNotices returns what tells the clients that have a backchannel_logout_uri.
func (o *Server) LogoutNotices() session.Apps {
	return &logoutNotices{Server: o, shelf: outbox.Shelf{Name: "logout", Room: maxWaitingLogouts}}
}

func (n *logoutNotices) Listens(clientID string) bool {
	client := n.Settings.Client(clientID)
	return client != nil && client.LogoutURI != ""
}

func (n *logoutNotices) Tell(ctx context.Context, tx *store.Tx, userID string, ended store.Reach) error {
	target, err := url.Parse(n.Settings.Client(ended.ClientID).LogoutURI)
	if err != nil {
		return err
	}
	body, err := json.Marshal(logoutClaims{registeredClaims: registeredClaims{Subject: userID}, SessionID: ended.SessionID})
	if err != nil {
		return err
	}
	return n.Sessions.Events.Outbox.Put(ctx, tx, outbox.Message{
		ID: newID(), Type: logoutMessageType, Host: target.Host, Address: logoutPrefix + ended.ClientID, Body: string(body), Insist: true,
	}, &n.shelf)
}

// PrepareLogout signs a waiting notice anew for each attempt, since a logout token lasts two minutes and is tried for a day.
// It leaves other messages as they are.
func (o *Server) PrepareLogout(m outbox.Message) (outbox.Message, error) {
	clientID, ours := strings.CutPrefix(m.Address, logoutPrefix)
	if !ours {
		return m, nil
	}
	client := o.Settings.Client(clientID)
	if client == nil || client.LogoutURI == "" {
		return m, errors.New("the client is gone, or has no backchannel_logout_uri")
	}
	var claims logoutClaims
	if err := json.Unmarshal([]byte(m.Body), &claims); err != nil {
		return m, err
	}
	now := o.Now()
	claims.Issuer, claims.Audience, claims.ID = o.Issuer, client.ID, newID()
	claims.IssuedAt, claims.Expires = now.Unix(), now.Add(logoutLifetime).Unix()
	payload, err := json.Marshal(claims)
	if err != nil {
		return m, err
	}
	token, err := o.Keys.SignJWT(client.algorithm(), typeLogout, payload)
	m.Address, m.PublicOnly, m.Body = client.LogoutURI, client.PublicOnly, url.Values{"logout_token": {token}}.Encode()
	m.Header = http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}
	return m, err
}
