package oauth

import (
	"context"
	"errors"
	"time"

	"authflow/crypto"
	"authflow/internal/outbound/events"
	"authflow/internal/session"
	"authflow/store"
)

const (
	purposeGrant crypto.Purpose = "grant"

	// A grant's counter holds the generation of its newest refresh token. It is set to
	// endedGeneration rather than dropped, as it also says that the grant's code is spent.
	endedGeneration = 0
	firstGeneration = 1
)

// grant is what one session has given one client. A code, and the whole family of tokens that come from it, share one.
type grant struct {
	ID       string          `json:"id"`
	ClientID string          `json:"c"`
	Scope    Scope           `json:"sc,omitempty"`
	Session  session.Session `json:"s"`
	Consent  int64           `json:"ok,omitempty"`
	// Direct marks a grant that began with no code.
	Direct bool `json:"d,omitempty"`
	// ByCookie is the request's.
	ByCookie bool `json:"k,omitempty"`
}

func newGrant(clientID string, scope Scope, s *session.Session, user *store.User) grant {
	return grant{ID: newID(), ClientID: clientID, Scope: scope, Session: *s, Consent: consentStamp(user, clientID)}
}

func (o *Server) grantKey(g *grant) store.Key { return o.Keys.MAC(purposeGrant, g.ID) }

// grantor returns the grant's user while the session is live, the consent stands and the client admits them, or ErrEnded.
func (o *Server) grantor(ctx context.Context, g *grant) (*store.User, error) {
	user, err := o.Sessions.Check(ctx, &g.Session)
	if errors.Is(err, session.ErrEnded) && g.Scope.Has(ScopeFullAccess) {
		user, err = o.reissued(ctx, g)
	}
	if err == nil && ((g.Consent != 0 && g.Consent != consentStamp(user, g.ClientID)) || !o.Settings.Client(g.ClientID).admits(user)) {
		return nil, session.ErrEnded
	}
	return user, err
}

// checkGrant returns the user and counter of a grant that has begun and not ended, or ErrEnded.
func (o *Server) checkGrant(ctx context.Context, g *grant) (*store.User, store.Counter, error) {
	counter, found, err := o.Store.Counter(ctx, o.grantKey(g), o.Now())
	if err != nil {
		return nil, counter, err
	}
	if !found || counter.Count == endedGeneration {
		return nil, counter, session.ErrEnded
	}
	user, err := o.grantor(ctx, g)
	return user, counter, err
}

// grantCounter returns the counter of a grant that gives out tokens now. It outlasts all of them, and the code.
func (o *Server) grantCounter(g *grant, generation int64, now time.Time) store.Counter {
	lifetime := max(o.Settings.AccessTokenLifetime, codeLifetime) + time.Minute
	if g.Scope.Has(ScopeOffline) {
		lifetime = max(lifetime, o.Sessions.Settings.IdleTimeout)
	}
	return store.Counter{Key: o.grantKey(g), Count: generation, TouchedAt: now, ExpiresAt: now.Add(lifetime)}
}

// beginGrant reports false if the grant has been begun before.
func (o *Server) beginGrant(ctx context.Context, g *grant) (begun bool, err error) {
	now := o.Now()
	err = o.Store.Write(ctx, func(tx *store.Tx) (err error) {
		_, begun, err = tx.Start(ctx, o.grantCounter(g, firstGeneration, now), now)
		return err
	})
	return begun, err
}

// endGrant ends every token of a grant, and records the events if it was live until now.
func (o *Server) endGrant(ctx context.Context, g *grant, why ...events.Event) error {
	return o.Store.Write(ctx, func(tx *store.Tx) error {
		counter, found, err := tx.Counter(ctx, o.grantKey(g), o.Now())
		if err != nil || !found || counter.Count == endedGeneration {
			return err
		}
		next := counter
		next.Count = endedGeneration
		if ended, err := tx.Swap(ctx, counter, next); !ended || err != nil {
			return err
		}
		return o.Sessions.Events.Record(ctx, tx, why...)
	})
}

// asInvalidGrant words ErrEnded for the token endpoint.
func asInvalidGrant(err error) error {
	if errors.Is(err, session.ErrEnded) {
		return Refuse(InvalidGrant, "the session has ended, or the grant has been revoked")
	}
	return err
}
