package oauth

import (
	"context"
	"net/netip"
	"reflect"
	"slices"

	"authflow/internal/outbound/events"
	"authflow/internal/session"
	"authflow/store"
)

// maxUnverifiedConsents bounds a user's row, as some clients register anew for each connection. The oldest give way.
const maxUnverifiedConsents = 30

// ConsentDue reports whether the user must be asked before a request is answered, and about which scopes.
// A third party or a device needs consent to everything, even with no scope; the operator's own apps only to the legal scopes.
func (o *Server) ConsentDue(r *Request, user *store.User) (scopes []string, due bool) {
	scopes, required := o.consentTo(r)
	return scopes, o.lacksConsent(r, user) || (required && r.Prompt.Has(PromptConsent))
}

// Question returns the scopes and resources that a consent page must list. A consent has one destination,
// so a new one takes over all that the client was allowed before, however little the request asks for.
func (o *Server) Question(r *Request, user *store.User) (scopes []string, resources []*Resource) {
	scopes, _ = o.consentTo(r)
	uris, given := r.Resources, consentOf(user, r.ClientID)
	if given != nil && given.Unverified != nil && r.UserCode == "" && given.Unverified.Destination != destinationOf(r.RedirectURI) {
		scopes = union(scopes, given.Scopes)
		for _, at := range given.Resources {
			if o.Settings.Resource(at.URI) != nil {
				scopes, uris = union(scopes, at.Scopes), union(uris, []string{at.URI})
			}
		}
	}
	for _, uri := range uris {
		if resource := o.Settings.Resource(uri); resource != nil {
			resources = append(resources, resource)
		}
	}
	if len(scopes)+len(resources) == 0 {
		scopes = []string{ScopeOpenID} // Even a token with no scope says who the user is.
	}
	return scopes, resources
}

func (o *Server) asksAboutAll(r *Request) bool {
	client := o.Client(r.ClientID)
	return r.UserCode != "" || client != nil && client.Type == ThirdParty
}

func (o *Server) consentTo(r *Request) (scopes []string, required bool) {
	if o.asksAboutAll(r) {
		return r.Scope.List(), true
	}
	scopes = r.Scope.keep(IsLegal).List()
	return scopes, len(scopes) > 0
}

// wanted returns the consent that a request needs. Two resources may give one name to different powers, so each has its own scopes.
func (o *Server) wanted(r *Request) store.Consent {
	scopes, _ := o.consentTo(r)
	wanted := store.Consent{ClientID: ShortID(r.ClientID), Scopes: scopes}
	if o.Client(r.ClientID).SelfRegistered() {
		wanted.Unverified = &store.UnverifiedClient{Name: r.ClientName}
		if r.UserCode == "" {
			wanted.Unverified.Destination = destinationOf(r.RedirectURI)
		}
	}
	if r.Resources == nil || !o.asksAboutAll(r) {
		return wanted
	}
	wanted.Scopes = slices.DeleteFunc(scopes, func(scope string) bool { return !slices.Contains(StandardScopes(), scope) })
	for _, uri := range r.Resources {
		if resource := o.Settings.Resource(uri); resource != nil {
			wanted.Resources = append(wanted.Resources, store.ResourceConsent{URI: resource.URI, Scopes: resource.own(r.Scope).List()})
		}
	}
	return wanted
}

func (o *Server) lacksConsent(r *Request, user *store.User) bool {
	if _, required := o.consentTo(r); !required {
		return false
	}
	given, wanted := consentOf(user, r.ClientID), o.wanted(r)
	// The user is asked again before a client that nobody vouches for sends them somewhere new.
	return given == nil || !reflect.DeepEqual(given.Unverified, wanted.Unverified) || !includes(given.Scopes, wanted.Scopes) ||
		slices.ContainsFunc(wanted.Resources, func(at store.ResourceConsent) bool {
			i := indexOfResource(given, at.URI)
			return i < 0 || !includes(given.Resources[i].Scopes, at.Scopes)
		})
}

func indexOfResource(c *store.Consent, uri string) int {
	return slices.IndexFunc(c.Resources, func(at store.ResourceConsent) bool { return at.URI == uri })
}

// grantConsent remembers that the user allows what ConsentDue lists, and returns the user as saved.
func (o *Server) grantConsent(ctx context.Context, r *Request, userID string, from netip.Addr) (*store.User, error) {
	wanted := o.wanted(r)
	return o.changeConsent(ctx, eventOf(events.ConsentGranted, userID, r.ClientID, from), func(_ *store.Tx, user *store.User) error {
		if consentOf(user, r.ClientID) == nil {
			user.Consents = append(user.Consents, store.Consent{ClientID: wanted.ClientID, GrantedAt: o.Now().UTC()})
		}
		given := consentOf(user, r.ClientID)
		given.Scopes, given.Unverified = union(given.Scopes, wanted.Scopes), wanted.Unverified
		given.Resources = slices.DeleteFunc(given.Resources, func(at store.ResourceConsent) bool { return o.Settings.Resource(at.URI) == nil })
		for _, at := range wanted.Resources {
			if i := indexOfResource(given, at.URI); i >= 0 {
				given.Resources[i].Scopes = union(given.Resources[i].Scopes, at.Scopes)
			} else {
				given.Resources = append(given.Resources, at)
			}
		}
		user.Consents = withoutOldestUnverified(user.Consents)
		return nil
	})
}

func withoutOldestUnverified(consents []store.Consent) []store.Consent {
	kept := 0
	for i, consent := range slices.Backward(consents) {
		if consent.Unverified == nil {
			continue
		}
		if kept++; kept > maxUnverifiedConsents {
			consents = slices.Delete(consents, i, i+1)
		}
	}
	return consents
}

// RevokeConsent forgets what the user allowed a client, which ends the tokens given under it.
// It returns store.ErrNotFound if there is no such user or consent.
func (o *Server) RevokeConsent(ctx context.Context, userID, clientID string, from netip.Addr) (*store.User, error) {
	return o.changeConsent(ctx, eventOf(events.ConsentRevoked, userID, clientID, from), func(tx *store.Tx, user *store.User) error {
		if consentOf(user, clientID) == nil {
			return store.ErrNotFound
		}
		user.Consents = slices.DeleteFunc(user.Consents, func(c store.Consent) bool { return c.ClientID == ShortID(clientID) })
		return o.Sessions.TellApps(ctx, tx, userID, func(r store.Reach) bool { return r.ClientID == clientID })
	})
}

// changeConsent saves a change to the event's user together with the event, and returns the user.
func (o *Server) changeConsent(ctx context.Context, event events.Event, change func(*store.Tx, *store.User) error) (user *store.User, err error) {
	err = o.Store.Write(ctx, func(tx *store.Tx) (err error) {
		if user, err = tx.User(ctx, event.UserID); err != nil {
			return err
		}
		if err := change(tx, user); err != nil {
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
	return session.Origin{IP: from, ClientID: ShortID(clientID)}.Sign(events.Event{Type: kind, UserID: userID})
}

func consentOf(user *store.User, clientID string) *store.Consent {
	if i := slices.IndexFunc(user.Consents, func(c store.Consent) bool { return c.ClientID == ShortID(clientID) }); i >= 0 {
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

func includes(all, some []string) bool {
	return !slices.ContainsFunc(some, func(item string) bool { return !slices.Contains(all, item) })
}
