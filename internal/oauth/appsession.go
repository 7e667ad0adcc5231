package oauth

import (
	"context"
	"errors"
	"net/netip"
	"strconv"
	"time"

	"authflow/crypto"
	"authflow/internal/session"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const (
	purposeAppSessionToken crypto.Purpose = "app-session-token"
	purposeAppSessionSpent crypto.Purpose = "app-session-token-spent"
	purposeAppSession      crypto.Purpose = "app-session"
	purposeReissued        crypto.Purpose = "grant-reissued"

	appSessionTokenLifetime = 5 * time.Minute
	appSessionLifetime      = time.Hour
)

// AppSession lends the sign-in behind a refresh token to a browser, for the account pages alone.
// It has that sign-in's proofs and their age, and ends with the token's grant.
type AppSession struct {
	ID      string `json:"id"`
	Expires int64  `json:"x"`
	Grant   grant  `json:"g"`
	// User is as of the last check.
	User *store.User `json:"-"`
}

// Visit returns the session as the pages take it.
func (a *AppSession) Visit() *session.Visit {
	return &session.Visit{Session: a.Grant.heldSession(), User: a.User}
}

// AppSessionToken returns a token that opens an AppSession once, and when it expires. The refresh token is left as it is.
func (o *Server) AppSessionToken(ctx context.Context, refreshToken string, from netip.Addr) (string, time.Time, error) {
	t, err := o.liveRefresh(ctx, refreshToken, from)
	if _, refused := errors.AsType[*Error](asInvalidGrant(err)); refused {
		err = fault.New(fault.InvalidGrant, "the refresh token is invalid, has expired or has been revoked")
	}
	if err != nil {
		return "", time.Time{}, err
	}
	if client := o.Settings.Client(t.ClientID); !client.hasFullAccess(t.Scope) || !client.Allows(GrantRefresh) {
		return "", time.Time{}, fault.New(fault.Forbidden, "the refresh token lacks the scope "+ScopeFullAccess)
	}
	now := o.Now()
	lent := AppSession{ID: newID(), Expires: min(now.Add(appSessionTokenLifetime).Unix(), t.Session.Expires), Grant: t.grant}
	token, err := crypto.SealJSON(o.Keys, purposeAppSessionToken, lent, now)
	return token, time.Unix(lent.Expires, 0).UTC(), err
}

// liveRefresh returns a refresh token that Refresh would take. Like Refresh, it ends the family of one that is reused.
func (o *Server) liveRefresh(ctx context.Context, token string, from netip.Addr) (*refreshToken, error) {
	t, err := o.openRefresh(token)
	if err != nil || t.BoundTo != "" { // This endpoint takes no proof.
		return nil, session.ErrEnded
	}
	_, counter, err := o.checkGrant(ctx, &t.grant)
	switch now := o.Now(); {
	case err != nil:
		return nil, err
	case !now.Before(o.idleAt(counter)):
		return nil, session.ErrEnded
	case t.Generation != counter.Count && !t.inGrace(counter, now):
		return nil, o.refuseReuse(ctx, &t.grant, from, "the refresh token has been used before")
	}
	return &t, nil
}

// spendAppSessionToken returns the session that a token opens, once, or ErrEnded.
func (o *Server) spendAppSessionToken(ctx context.Context, r *Request, token string) (*AppSession, error) {
	a, err := o.openLent(ctx, purposeAppSessionToken, token)
	if err != nil {
		return nil, err
	}
	if !r.admits(a.Grant.heldSession()) {
		return nil, session.ErrEnded
	}
	// The mark outlasts the token on a node whose clock is behind.
	first, err := o.Sessions.Mark(ctx, purposeAppSessionSpent, a.ID, time.Unix(a.Expires, 0).Add(appSessionTokenLifetime))
	if err == nil && !first {
		return nil, session.ErrEnded
	}
	a.Expires = o.Now().Add(appSessionLifetime).Unix()
	if a.User.Administrator {
		// With a recent proof, whoever may add an app could add a passkey to an administrator who signs in to it.
		a.Grant.Session = *a.Grant.Session.Backdated(o.Now().Add(-appSessionLifetime).Unix())
	}
	return a, err
}

// SealAppSession returns the value of the cookie.
func (o *Server) SealAppSession(a *AppSession) (string, error) {
	return crypto.SealJSON(o.Keys, purposeAppSession, a, o.Now())
}

// OpenAppSession returns the live session in a cookie, or ErrEnded.
func (o *Server) OpenAppSession(ctx context.Context, cookie string) (*AppSession, error) {
	return o.openLent(ctx, purposeAppSession, cookie)
}

func (o *Server) openLent(ctx context.Context, purpose crypto.Purpose, text string) (*AppSession, error) {
	a, err := crypto.OpenJSON[AppSession](o.Keys, purpose, text, o.Now())
	if err != nil || o.Now().Unix() >= a.Expires || !o.Settings.Client(a.Grant.ClientID).hasFullAccess(a.Grant.Scope) {
		return nil, session.ErrEnded
	}
	// A copy is checked, since a reissued grant does not revive what was lent from it before.
	checked := a.Grant
	user, counter, err := o.checkGrant(ctx, &checked)
	if err != nil {
		return nil, err
	}
	if user.Version != a.Grant.Session.Version || !o.Now().Before(o.idleAt(counter)) {
		return nil, session.ErrEnded
	}
	a.User = user
	return &a, nil
}

// RenewAppSession takes in what its own session has become by a further proof or a change. If that
// change ended the user's other sessions, the app that opened the pages stays signed in, with the proofs that it had.
func (o *Server) RenewAppSession(ctx context.Context, a *AppSession, renewed *session.Session) error {
	moved := renewed.Version != a.Grant.Session.Version
	a.Grant.Session = *a.Grant.Session.Joined(renewed)
	if !moved {
		return nil
	}
	a.Grant.Session.Version = renewed.Version
	until := o.grantCounter(&a.Grant, firstGeneration, o.Now()).ExpiresAt
	_, err := o.Sessions.Mark(context.WithoutCancel(ctx), purposeReissued, reissueOf(&a.Grant, renewed.Version), until)
	return err
}

// reissued moves a grant to its user's present credential version if its own AppSession brought that about, and returns the user.
func (o *Server) reissued(ctx context.Context, g *grant) (*store.User, error) {
	user, err := o.Store.User(ctx, g.Session.UserID)
	if errors.Is(err, store.ErrNotFound) {
		return nil, session.ErrEnded
	}
	if err != nil {
		return nil, err
	}
	switch marked, err := o.Sessions.Marked(ctx, purposeReissued, reissueOf(g, user.Version)); {
	case err != nil:
		return nil, err
	case !marked:
		return nil, session.ErrEnded
	}
	g.Session.Version = user.Version
	return o.Sessions.Check(ctx, &g.Session)
}

func reissueOf(g *grant, version int64) string { return g.ID + " " + strconv.FormatInt(version, 10) }
