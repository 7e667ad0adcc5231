package oauth

import (
	"context"
	"errors"
	"time"

	"authflow/crypto"
	"authflow/internal/session"
	"authflow/store"
)

const (
	purposeRefresh crypto.Purpose = "refresh-token"

	// refreshGrace is how long a replaced refresh token still works, for tabs that refresh together and for a lost answer.
	refreshGrace = 15 * time.Second
)

var errReplaced = errors.New("the refresh token has been replaced")

// refreshToken is the payload of a refresh token.
type refreshToken struct {
	grant
	Generation int64 `json:"g"`
}

// Refresh replaces a refresh token and gives new tokens, for the scope asked or else all that was
// granted. A token that was replaced longer ago than the grace ends its whole family.
func (o *Server) Refresh(ctx context.Context, caller Caller, token string, asked Scope, resources ...string) (*Tokens, error) {
	t, i, err := o.readRefresh(caller, token, asked)
	if err != nil {
		return nil, err
	}
	i.resources, o = resources, o.forRequest(o.grantKey(&t.grant))
	user, err := o.grantor(ctx, &t.grant)
	if err == nil && o.hooksTokens() { // A revoked token is no news for a hook.
		_, _, err = o.checkGrant(ctx, &t.grant)
	}
	var tokens *Tokens
	if err == nil {
		tokens, err = o.tokens(ctx, caller, user, i)
	}
	if err == nil {
		err = o.Store.Write(ctx, func(tx *store.Tx) error {
			if err := o.handOut(ctx, tx, i); err != nil {
				return err
			}
			return o.rotate(ctx, tx, t)
		})
	}
	if errors.Is(err, errReplaced) {
		return nil, o.refuseReuse(ctx, &t.grant, caller.IP, "the refresh token has been used before")
	}
	if err != nil {
		return nil, asInvalidGrant(err)
	}
	return tokens, nil
}

// readRefresh checks all that needs no database, so that one who lacks the key cannot end a family by replaying its token.
func (o *Server) readRefresh(caller Caller, token string, asked Scope) (*refreshToken, issue, error) {
	if err := caller.require(GrantRefresh); err != nil {
		return nil, issue{}, err
	}
	t, err := o.openRefresh(token)
	switch {
	case token == "":
		return nil, issue{}, Refuse(InvalidRequest, "refresh_token is missing")
	case err != nil || t.ClientID != caller.ID:
		return nil, issue{}, Refuse(InvalidGrant, "the refresh token was not issued to this client")
	case t.Proved && caller.Public():
		return nil, issue{}, Refuse(InvalidClient, "the refresh token was issued for a client_assertion, and needs one")
	}
	i := issue{grant: &t.grant, generation: t.Generation + 1}
	if i.scope, err = t.Scope.narrow(asked); err != nil {
		return nil, i, err
	}
	if t.Resources == nil {
		i.scope = caller.grantable(i.scope)
	}
	i.proof, err = o.possessionFor(caller, &t.grant, t.BoundTo)
	return &t, i, err
}

// IssuedDirectly reports whether a refresh token descends from Issue rather than from a code.
func (o *Server) IssuedDirectly(token string) bool {
	t, err := o.openRefresh(token)
	return err == nil && t.Direct
}

func (o *Server) openRefresh(token string) (refreshToken, error) {
	return crypto.OpenJSON[refreshToken](o.Keys, purposeRefresh, token, o.Now())
}

// rotate succeeds if the generation after the token's is now the newest.
func (o *Server) rotate(ctx context.Context, tx *store.Tx, t *refreshToken) error {
	now := o.Now()
	counter, found, err := tx.Counter(ctx, o.grantKey(&t.grant), now)
	switch {
	case err != nil:
		return err
	case !found || counter.Count == endedGeneration || !now.Before(o.idleAt(counter)):
		return session.ErrEnded
	case t.Generation == counter.Count:
		if _, err := tx.Swap(ctx, counter, o.grantCounter(&t.grant, t.Generation+1, now)); err != nil {
			return err
		}
		return o.Sessions.Refreshed(ctx, tx, &t.Session, ShortID(t.ClientID))
	case t.inGrace(counter, now):
		return nil
	}
	return errReplaced
}

func (t *refreshToken) inGrace(counter store.Counter, now time.Time) bool {
	return t.Generation+1 == counter.Count && now.Sub(counter.TouchedAt) <= refreshGrace
}

// idleAt is when a grant's newest refresh token lapses if it is not used.
func (o *Server) idleAt(counter store.Counter) time.Time {
	return counter.TouchedAt.Add(o.Sessions.Settings.IdleTimeout)
}
