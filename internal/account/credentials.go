package account

import (
	"context"
	"slices"
	"strings"

	"authflow/internal/outbound/events"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const maxAuthenticatorNameBytes = 128

// RemoveIdentity removes the login ID or provider account that has this ID in the user's View.
func (e *Editor) RemoveIdentity(ctx context.Context, id string) (*Result, error) {
	return e.takeAway(ctx, func(c *change) error {
		i, err := c.identity(id)
		if err != nil {
			return err
		}
		c.removeIdentity(c.yieldPlace(i))
		return c.requireIdentity()
	})
}

func (c *change) removeIdentity(i int) { c.Identities = slices.Delete(c.Identities, i, i+1) }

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
		_, err := c.authenticator(id)
		c.removeAuthenticators(func(a store.Authenticator) bool { return a.ID == id })
		return err
	})
}

// LastSecondFactor is the kind of InvariantViolated for a user who removes a second factor that they must have.
const LastSecondFactor = "RemoveLastSecondaryAuthenticator"

func (c *change) removeAuthenticators(match func(store.Authenticator) bool) {
	if c.Authenticators = slices.DeleteFunc(c.Authenticators, match); !c.HasSecondFactor() {
		c.RecoveryCodes = nil
	}
}

// takeAway is apply for an edit that removes a way to sign in.
func (e *Editor) takeAway(ctx context.Context, edit func(*change) error) (*Result, error) {
	if err := e.requireRecent(); err != nil {
		return nil, err
	}
	return e.apply(ctx, func(c *change) error {
		switch err, rules := edit(c), e.flows.Policy(); {
		case err != nil || e.session == nil:
			return err
		case rules.Disarms(c.before, c.User):
			return fault.Invariant(LastSecondFactor, "a second factor is required, so the last one cannot be removed")
		case rules.Strands(c.before, c.User):
			return fault.Invariant(fault.LastWayToSignIn, "the last way to sign in needs this, so it cannot be removed")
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
