package account

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"authflow/flow"
	"authflow/internal/outbound/events"
	"authflow/internal/outbound/notify"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const maxAuthenticatorNameBytes = 128

// RemoveIdentity removes the login ID or provider account that has this ID in the user's View.
func (e *Editor) RemoveIdentity(ctx context.Context, id string) (*Result, error) {
	return e.takeAway(ctx, func(c *change) error {
		i := slices.IndexFunc(c.Identities, func(identity store.Identity) bool { return identityID(identity) == id })
		if i < 0 {
			return fault.New(fault.NotFound, "identity not found")
		}
		c.removeIdentity(i)
		return c.requireIdentity()
	})
}

func (c *change) removeIdentity(i int) {
	identity := c.Identities[i]
	c.Identities = slices.Delete(c.Identities, i, i+1)
	c.endSessions()
	c.emit(events.IdentityRemoved, string(identity.Type))
	c.notify(notify.IdentityRemoved, cmp.Or(identity.Provider, identity.Value))
}

// requireIdentity holds for operators too: nobody could find, let alone recover, a user who has none.
func (c *change) requireIdentity() error {
	if len(c.Identities) == 0 {
		return fault.Invariant(fault.LastWayToSignIn, "a user needs an email address, phone number, username or provider account")
	}
	return nil
}

// RemoveAuthenticator removes a password, passkey or second factor. Recovery codes go with the last second factor.
func (e *Editor) RemoveAuthenticator(ctx context.Context, id string) (*Result, error) {
	return e.takeAway(ctx, func(c *change) error {
		i, err := c.authenticator(id)
		if err != nil {
			return err
		}
		removed := c.Authenticators[i]
		c.removeAuthenticator(i)
		required := e.flows.Settings.Authentication.SecondaryMode == flow.SecondFactorRequired
		if e.session != nil && required && removed.Method.IsSecondFactor() && !c.HasSecondFactor() {
			return fault.Invariant(LastSecondFactor, "a second factor is required, so the last one cannot be removed")
		}
		return nil
	})
}

// LastSecondFactor is the kind of InvariantViolated for a user who removes a second factor that they must have.
const LastSecondFactor = "RemoveLastSecondaryAuthenticator"

func (c *change) removeAuthenticator(i int) {
	removed := c.Authenticators[i]
	c.Authenticators = slices.Delete(c.Authenticators, i, i+1)
	c.endSessions()
	c.emit(events.AuthenticatorRemoved, string(removed.Method))
	switch {
	case removed.Method == store.PrimaryPasskey:
		c.notify(notify.PasskeyRemoved, removed.Name)
	case removed.Method.IsSecondFactor():
		c.notify(notify.SecondFactorRemoved, cmp.Or(removed.Name, removed.Target))
		if !c.HasSecondFactor() {
			c.RecoveryCodes = nil
		}
	default:
		c.notify(notify.PasswordChanged, "")
	}
}

// takeAway is apply for an edit that removes a way to sign in.
func (e *Editor) takeAway(ctx context.Context, edit func(*change) error) (*Result, error) {
	if err := e.requireRecent(); err != nil {
		return nil, err
	}
	return e.apply(ctx, func(c *change) error {
		if err := edit(c); err != nil {
			return err
		}
		if e.session != nil && !e.flows.CanSignIn(c.User) {
			return fault.Invariant(fault.LastWayToSignIn, "the last way to sign in cannot be removed")
		}
		return nil
	})
}

// RenameAuthenticator sets the name under which a passkey or second factor is listed.
func (e *Editor) RenameAuthenticator(ctx context.Context, id, name string) (*Result, error) {
	name = strings.TrimSpace(name)
	if err := checkText("/name", name, maxAuthenticatorNameBytes); err != nil {
		return nil, err
	}
	return e.apply(ctx, func(c *change) error {
		i, err := c.authenticator(id)
		if err == nil && c.Authenticators[i].Name != name {
			c.Authenticators[i].Name = name
			c.emit(events.UserUpdated, string(c.Authenticators[i].Method))
		}
		return err
	})
}

func (c *change) authenticator(id string) (int, error) {
	i := slices.IndexFunc(c.Authenticators, func(a store.Authenticator) bool { return a.ID == id })
	if i < 0 {
		return 0, fault.New(fault.NotFound, "authenticator not found")
	}
	return i, nil
}
