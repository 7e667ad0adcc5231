// Package account changes a user outside a flow: for an operator, through the admin API and the
// users commands, and for the user, through the account page.
//
// Each change reads, edits and saves the user in one transaction, and is announced once it is
// durable. A change that takes a credential away raises the credential version, which ends every
// session, token and flow of that user; only the session that made the change is reissued.
// Refusals are *fault.Error.
package account

import (
	"context"
	"errors"
	"net/netip"

	"authflow/flow"
	"authflow/internal/outbound/events"
	"authflow/internal/session"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// Service works on the users of one tenant.
type Service struct{ flows *flow.Engine }

// New returns the service of the engine's tenant.
func New(flows *flow.Engine) *Service { return &Service{flows: flows} }

// Operator says in the audit log where a change came from.
type Operator struct {
	// Via names the way in, such as admin_api.
	Via string
	IP  netip.Addr
	// Actor is the user ID of the administrator, if one is signed in.
	Actor string
	// Limited keeps someone who ranks below the administrators from taking over one's account.
	Limited bool
}

// Sign makes an event the operator's, and about a user unless userID is empty.
func (o Operator) Sign(e events.Event, userID string) events.Event {
	e.UserID, e.Actor, e.ByOperator = userID, o.Actor, true
	if o.Via != "" {
		e.Detail = o.Via
	}
	return session.Origin{IP: o.IP}.Sign(e)
}

// Own returns an editor for the user of a session.
func (s *Service) Own(visit *session.Session, caller flow.Caller) *Editor {
	return &Editor{flows: s.flows, userID: visit.UserID, session: visit, from: caller.Origin(), languages: caller.Languages}
}

// Manage returns an operator's editor for the user with that ID.
func (s *Service) Manage(userID string, by Operator) *Manager {
	return &Manager{Editor{flows: s.flows, userID: userID, by: by}}
}

// User returns the user with that ID.
func (s *Service) User(ctx context.Context, id string) (*store.User, error) {
	user, err := s.flows.Store.User(ctx, id)
	return user, refusal(err)
}

// Find returns the user whom an operator names by ID, email address, phone number or username.
func (s *Service) Find(ctx context.Context, name string) (*store.User, error) {
	user, err := s.flows.Store.User(ctx, name)
	for _, kind := range []loginid.Type{loginid.Email, loginid.Phone, loginid.Username} {
		id, malformed := s.flows.Settings.Identity.LoginID.Parse(kind, name)
		for _, key := range id.Keys() {
			if malformed == nil && errors.Is(err, store.ErrNotFound) {
				user, err = s.flows.Store.UserByIdentity(ctx, store.IdentityType(kind), key)
			}
		}
	}
	return user, refusal(err)
}

// refusal gives the store's errors their public face.
func refusal(err error) error {
	if taken, ok := errors.AsType[*store.DuplicateError](err); ok {
		refused := fault.Invariant(fault.DuplicatedIdentity, "another user has this "+string(taken.Type))
		refused.Info.LoginIDTypeIncoming = string(taken.Type)
		return refused
	}
	switch {
	case err == nil:
		return nil
	case errors.Is(err, store.ErrNotFound):
		return fault.New(fault.UserNotFound, "user not found")
	case errors.Is(err, store.ErrLastAdministrator):
		return fault.Invariant(LastAdministrator, err.Error())
	case errors.Is(err, session.ErrEnded):
		return fault.New(fault.Unauthorized, "the session has ended").Because(err)
	default:
		return fault.From(err)
	}
}
