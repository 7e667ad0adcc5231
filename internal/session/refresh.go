package session

import (
	"context"
	"errors"
	"net/netip"
	"time"

	"authflow/crypto"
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
func (m *Manager) Refresh(ctx context.Context, client *Client, token string, asked Scope, from netip.Addr) (*Tokens, error) {
	if err := client.require(GrantRefresh); err != nil {
		return nil, err
	}
	if token == "" {
		return nil, Refuse(InvalidRequest, "refresh_token is missing")
	}
	t, err := m.openRefresh(token)
	if err != nil || t.ClientID != client.ID {
		return nil, Refuse(InvalidGrant, "the refresh token was not issued to this client")
	}
	scope, err := t.Scope.narrow(asked)
	if err != nil {
		return nil, err
	}
	user, err := m.grantor(ctx, &t.grant)
	if err == nil {
		err = m.Store.Write(ctx, func(tx *store.Tx) error { return m.rotate(ctx, tx, &t) })
	}
	if errors.Is(err, errReplaced) {
		return nil, m.refuseReuse(ctx, &t.grant, from, "the refresh token has been used before")
	}
	if err != nil {
		return nil, asInvalidGrant(err)
	}
	return m.tokens(client, user, issue{grant: &t.grant, scope: client.grantable(scope), generation: t.Generation + 1})
}

// IssuedDirectly reports whether a refresh token descends from Issue rather than from a code.
func (m *Manager) IssuedDirectly(token string) bool {
	t, err := m.openRefresh(token)
	return err == nil && t.Direct
}

func (m *Manager) openRefresh(token string) (refreshToken, error) {
	return crypto.OpenJSON[refreshToken](m.Keys, purposeRefresh, token, m.Now())
}

// rotate succeeds if the generation after the token's is now the newest.
func (m *Manager) rotate(ctx context.Context, tx *store.Tx, t *refreshToken) error {
	now := m.Now()
	counter, found, err := tx.Counter(ctx, m.grantKey(&t.grant), now)
	switch {
	case err != nil:
		return err
	case !found || counter.Count == endedGeneration || !now.Before(m.idleAt(counter)):
		return ErrEnded
	case t.Generation == counter.Count:
		_, err = tx.Swap(ctx, counter, m.grantCounter(&t.grant, t.Generation+1, now))
		return err
	case t.Generation+1 == counter.Count && now.Sub(counter.TouchedAt) <= refreshGrace:
		return nil
	}
	return errReplaced
}

// idleAt is when a grant's newest refresh token lapses if it is not used.
func (m *Manager) idleAt(counter store.Counter) time.Time {
	return counter.TouchedAt.Add(m.Settings.Session.IdleTimeout)
}
