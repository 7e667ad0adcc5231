package oauth

import (
	"context"
	"net/netip"
	"slices"

	"authflow/internal/outbound/events"
	"authflow/internal/session"
	"authflow/store"
)

// ConsentDue reports whether the user must be asked before a request is answered, and about which scopes.
// A third party needs consent to everything, even with no scope; the operator's own apps only to the legal scopes.
func (o *Server) ConsentDue(r *Request, user *store.User) (scopes []string, due bool) {
	scopes, required := o.consentTo(r)
	return scopes, o.lacksConsent(r, user) || (required && r.Prompt.Has(PromptConsent))
}

func (o *Server) consentTo(r *Request) (scopes []string, required bool) {
	if client := o.Settings.Client(r.ClientID); client != nil && client.Type == ThirdParty {
		return r.Scope.List(), true
	}
	scopes = r.Scope.keep(IsLegal).List()
	return scopes, len(scopes) > 0
}

func (o *Server) lacksConsent(r *Request, user *store.User) bool {
	scopes, required := o.consentTo(r)
	given := consentOf(user, r.ClientID)
	return required && (given == nil ||
		slices.ContainsFunc(scopes, func(scope string) bool { return !slices.Contains(given.Scopes, scope) }))
}

// grantConsent remembers that the user allows what ConsentDue lists, and returns the user as saved.
func (o *Server) grantConsent(ctx context.Context, r *Request, userID string, from netip.Addr) (*store.User, error) {
	scopes, _ := o.consentTo(r)
	return o.changeConsent(ctx, eventOf(events.ConsentGranted, userID, r.ClientID, from), func(user *store.User) error {
		if consentOf(user, r.ClientID) == nil {
			user.Consents = append(user.Consents, store.Consent{ClientID: r.ClientID, GrantedAt: o.Now().UTC()})
		}
		given := consentOf(user, r.ClientID)
		given.Scopes = union(given.Scopes, scopes)
		return nil
	})
}

// RevokeConsent forgets what the user allowed a client, which ends the tokens given under it.
// It returns store.ErrNotFound if there is no such user or consent.
func (o *Server) RevokeConsent(ctx context.Context, userID, clientID string, from netip.Addr) (*store.User, error) {
	return o.changeConsent(ctx, eventOf(events.ConsentRevoked, userID, clientID, from), func(user *store.User) error {
		if consentOf(user, clientID) == nil {
			return store.ErrNotFound
		}
		user.Consents = slices.DeleteFunc(user.Consents, func(c store.Consent) bool { return c.ClientID == clientID })
		return nil
	})
}

// changeConsent saves a change to the event's user together with the event, and returns the user.
func (o *Server) changeConsent(ctx context.Context, event events.Event, change func(*store.User) error) (user *store.User, err error) {
	err = o.Store.Write(ctx, func(tx *store.Tx) (err error) {
		if user, err = tx.User(ctx, event.UserID); err != nil {
			return err
		}
		if err := change(user); err != nil {
			return err
		}
		if err := tx.SaveUser(ctx, user); err != nil {
			return err
		}
		return o.Sessions.Events.Record(ctx, tx, event)
	})
	if err != nil {
		return nil, err
	}
	return user, nil
}

func eventOf(kind events.Type, userID, clientID string, from netip.Addr) events.Event {
	return session.Origin{IP: from, ClientID: clientID}.Sign(events.Event{Type: kind, UserID: userID})
}

func consentOf(user *store.User, clientID string) *store.Consent {
	if i := slices.IndexFunc(user.Consents, func(c store.Consent) bool { return c.ClientID == clientID }); i >= 0 {
		return &user.Consents[i]
	}
	return nil
}

// consentStamp tells one consent from a later one, so that consenting again revives no old token. It is 0 without one.
func consentStamp(user *store.User, clientID string) int64 {
	if given := consentOf(user, clientID); given != nil {
		return given.GrantedAt.UnixMicro()
	}
	return 0
}

func union[T comparable](first, second []T) []T {
	all := append([]T{}, first...)
	for _, item := range second {
		if !slices.Contains(all, item) {
			all = append(all, item)
		}
	}
	return all
}
