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
	ByCookie  bool     `json:"k,omitempty"`
	Resources []string `json:"rs,omitempty"`
	// BoundTo is the thumbprint of the key without which a public client's refresh token is useless.
	BoundTo string `json:"b,omitempty"`
	// Proved says that a client which registered itself began the grant with a secret or key, and so must go on with one.
	Proved bool `json:"p,omitempty"`
}

func newGrant(r *Request, s *session.Session, user *store.User) grant {
	return grant{
		ID: newID(), ClientID: r.ClientID, Scope: r.Scope, Resources: r.Resources, ByCookie: r.ByCookie,
		Session: *s, Consent: consentStamp(user, r.ClientID),
	}
}

func (o *Server) grantKey(g *grant) store.Key { return o.Keys.MAC(purposeGrant, g.ID) }

// grantor returns the grant's user while the session is live, the consent stands and the client admits them, or ErrEnded.
func (o *Server) grantor(ctx context.Context, g *grant) (*store.User, error) {
	user, err := o.Sessions.Check(ctx, &g.Session)
	if errors.Is(err, session.ErrEnded) && g.Scope.Has(ScopeFullAccess) {
		user, err = o.reissued(ctx, g)
	}
	if err == nil && ((g.Consent != 0 && g.Consent != consentStamp(user, g.ClientID)) || !o.Client(g.ClientID).admits(user)) {
		return nil, session.ErrEnded
	}
	return user, err
}

// checkGrant returns the user and counter of a grant that has begun and not ended, or ErrEnded.
func (o *Server) checkGrant(ctx context.Context, g *grant) (*store.User, store.Counter, error) {
	key := o.grantKey(g)
	o.Store.Foresee(key)
	user, err := o.grantor(ctx, g)
	if err != nil {
		return nil, store.Counter{}, err
	}
	counter, found, err := o.Store.Counter(ctx, key, o.Now())
	if err == nil && (!found || counter.Count == endedGeneration) {
		err = session.ErrEnded
	}
	if err != nil {
		return nil, counter, err
	}
	return user, counter, nil
}

// grantCounter returns the counter of a grant that gives out tokens now. It outlasts all of them, and the code.
func (o *Server) grantCounter(g *grant, generation int64, now time.Time) store.Counter {
	lifetime := max(o.Settings.AccessTokenLifetime, codeLifetime) + time.Minute
	if g.Scope.Has(ScopeOffline) {
		lifetime = max(lifetime, o.Sessions.Settings.IdleTimeout)
	}
	return store.Counter{Key: o.grantKey(g), Count: generation, TouchedAt: now, ExpiresAt: now.Add(lifetime)}
}

var errBegun = errors.New("the grant has been begun before")

// begin gives a grant's first tokens, or errBegun. Whatever else they use up, spend does in the same transaction.
func (o *Server) begin(ctx context.Context, caller Caller, i issue, spend func(*store.Tx) error) (*Tokens, error) {
	g := i.grant
	i.scope, i.generation, g.Proved = g.Scope, firstGeneration, caller.SelfRegistered() && !caller.Public()
	o = o.forRequest(o.grantKey(g))
	user, err := o.grantor(ctx, g)
	if err != nil {
		return nil, asInvalidGrant(err)
	}
	if i.proof, err = o.possessionFor(caller, g, i.thumbprint); err != nil {
		return nil, err
	}
	tokens, err := o.tokens(ctx, caller, user, i)
	if err != nil {
		return nil, err
	}
	now := o.Now()
	err = o.Store.Write(ctx, func(tx *store.Tx) error {
		switch _, first, err := tx.Start(ctx, o.grantCounter(g, firstGeneration, now), now); {
		case err != nil:
			return err
		case !first:
			return errBegun
		}
		if spend != nil {
			if err := spend(tx); err != nil {
				return err
			}
		}
		return o.handOut(ctx, tx, i)
	})
	if err != nil {
		return nil, asInvalidGrant(err)
	}
	return tokens, nil
}

// handOut is the part of a transaction that all issues of tokens share.
func (o *Server) handOut(ctx context.Context, tx *store.Tx, i issue) error {
	if err := o.spendProof(ctx, tx, i.proof); err != nil {
		return err
	}
	return o.Sessions.Reach(ctx, tx, &i.grant.Session, i.grant.ClientID)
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
		tx.Touch(g.Session.UserID)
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
