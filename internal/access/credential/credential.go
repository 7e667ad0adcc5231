// Package credential is the one door through which a changed user is saved, by a flow, by the user
// or by an operator.
//
// It works out what happened from the user before and after. So no caller can forget to end the
// sessions, lift the lockout, record the event or tell the owner.
package credential

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"authflow/internal/outbound/events"
	"authflow/internal/outbound/notify"
	"authflow/store"
)

// Ledger saves the users of one tenant.
type Ledger struct {
	Events *events.Recorder
	Unlock func(ctx context.Context, tx *store.Tx, userID string) error
	// Outdated hears that all of a user's sessions have ended, but for the one kept.
	Outdated     func(ctx context.Context, tx *store.Tx, userID, kept string) error
	Notify       func(from notify.Origin, user *store.User, kind notify.Kind, detail string, languages ...string)
	ProviderName func(alias string) string
}

// Cause is who made a change, and how.
type Cause struct {
	// Sign adds to an event where it came from.
	Sign      func(events.Event) events.Event
	Languages []string
	From      notify.Origin
	// SessionID names the session that made the change, and is reissued.
	SessionID string
	// Operator marks a change that the user is not told of.
	Operator bool
	// Reset says that a new password was set without the old one, by someone who has the right to.
	Reset bool
	// Takeover says that the owner of an address has taken the account from whoever claimed it.
	Takeover bool
}

// Snapshot returns a copy of a user that edits to their credentials do not reach.
func Snapshot(user *store.User) *store.User {
	before := *user
	before.Identities, before.Authenticators = slices.Clone(user.Identities), slices.Clone(user.Authenticators)
	before.RecoveryCodes = slices.Clone(user.RecoveryCodes)
	return &before
}

// Differ reports whether a credential was added, removed, replaced or used up.
func Differ(before, after *store.User) bool { return len(compare(before, after, false)) > 0 }

// Save writes an edited user. The notices go out once the transaction is durable.
func (l *Ledger) Save(ctx context.Context, tx *store.Tx, before, after *store.User, cause Cause) error {
	changes := compare(before, after, cause.Reset)
	if cause.Takeover || slices.ContainsFunc(changes, func(c change) bool { return c.endsSessions }) {
		after.Version = before.Version + 1
	}
	for i := range after.Identities {
		if identity := &after.Identities[i]; identity.Verified {
			identity.Claimed, identity.MustVerify = false, false
		}
	}
	if cause.Reset || cause.Takeover {
		if err := l.Unlock(ctx, tx, after.ID); err != nil {
			return err
		}
	}
	if err := tx.SaveUser(ctx, after); err != nil {
		return err
	}
	if after.Version != before.Version {
		if err := l.Outdated(ctx, tx, after.ID, cause.SessionID); err != nil {
			return err
		}
	}
	tx.AfterCommit(func() { l.announce(changes, before, after, cause) })
	return l.Events.Record(ctx, tx, eventsOf(append(changes, changeOfRole(before, after)), cause)...)
}

// changeOfRole has no event if the role stays.
func changeOfRole(before, after *store.User) change {
	switch {
	case before.Administrator == after.Administrator:
		return change{}
	case after.Administrator:
		return change{event: events.AdministratorAdded}
	default:
		return change{event: events.AdministratorRemoved}
	}
}

func eventsOf(changes []change, cause Cause) (happened []events.Event) {
	for _, c := range changes {
		if c.event != "" {
			happened = append(happened, cause.Sign(events.Event{Type: c.event, Method: c.method}))
		}
	}
	if cause.Takeover {
		happened = append(happened, cause.Sign(events.Event{Type: events.SessionsEnded, Detail: "address_proved"}))
	}
	return happened
}

func (l *Ledger) announce(changes []change, before, after *store.User, cause Cause) {
	for _, c := range changes {
		if c.provider != "" {
			c.detail = l.ProviderName(c.provider)
		}
		// The notice goes to the address that the user knew, even if the change has removed it.
		if !cause.Operator && !cause.Takeover {
			l.Notify(cause.From, before, c.notice, c.detail, cause.Languages...)
		}
	}
	if cause.Takeover {
		l.Notify(cause.From, after, notify.AccountClaimed, "", cause.Languages...)
	}
}

// change is one difference between two states of a user.
type change struct {
	event                    events.Type
	notice                   notify.Kind
	method, detail, provider string
	endsSessions             bool
}

func compare(before, after *store.User, reset bool) (changes []change) {
	sameIdentity := func(a, b store.Identity) bool { return a.Type == b.Type && a.Key == b.Key }
	for _, i := range missing(after.Identities, before.Identities, sameIdentity) {
		changes = append(changes, change{events.IdentityAdded, notify.IdentityAdded, string(i.Type), i.Value, i.Provider, false})
	}
	for _, i := range missing(before.Identities, after.Identities, sameIdentity) {
		changes = append(changes, change{events.IdentityRemoved, notify.IdentityRemoved, string(i.Type), i.Value, i.Provider, true})
	}

	sameAuthenticator := func(a, b store.Authenticator) bool { return a.ID == b.ID && a.Method == b.Method }
	added := missing(after.Authenticators, before.Authenticators, sameAuthenticator)
	for _, a := range added {
		changes = append(changes, addition(a, reset))
	}
	for _, a := range missing(missing(before.Authenticators, after.Authenticators, sameAuthenticator), added, replaces) {
		changes = append(changes, removal(a))
	}

	switch codes := string(store.RecoveryCode); {
	case len(missing(after.RecoveryCodes, before.RecoveryCodes, bytes.Equal)) == 0:
		if len(after.RecoveryCodes) < len(before.RecoveryCodes) && after.HasSecondFactor() {
			changes = append(changes, change{notice: notify.RecoveryCodeUsed})
		}
	case len(added) == 0: // Codes that come with a second factor are part of its news.
		changes = append(changes, change{event: events.AuthenticatorAdded, notice: notify.RecoveryCodesReplaced, method: codes, endsSessions: true})
	}
	return changes
}

func addition(a store.Authenticator, reset bool) change {
	c := change{event: events.AuthenticatorAdded, notice: notify.SecondFactorAdded, method: string(a.Method), endsSessions: true}
	switch {
	case a.Method == store.PrimaryPasskey:
		c.notice, c.detail, c.endsSessions = notify.PasskeyAdded, a.Name, false
	case a.Method.IsFirstFactorCode():
		c.notice, c.detail = notify.IdentityAdded, a.Target
	case isPassword(a) && reset:
		c.event, c.notice = events.PasswordReset, notify.PasswordChanged
	case isPassword(a):
		c.event, c.notice = events.PasswordChanged, notify.PasswordChanged
	}
	return c
}

func removal(a store.Authenticator) change {
	c := change{events.AuthenticatorRemoved, notify.SecondFactorRemoved, string(a.Method), cmp.Or(a.Name, a.Target), "", true}
	switch {
	case a.Method == store.PrimaryPasskey:
		c.notice = notify.PasskeyRemoved
	case a.Method.IsFirstFactorCode():
		c.notice = notify.IdentityRemoved
	case isPassword(a):
		c.notice = notify.PasswordChanged
	}
	return c
}

func isPassword(a store.Authenticator) bool {
	return a.Method == store.PrimaryPassword || a.Method == store.PrehashedPassword
}

// replaces reports whether a user can have only one of two authenticators.
func replaces(old, added store.Authenticator) bool {
	return (isPassword(old) && isPassword(added)) || (old.Method == added.Method && old.Passkey == nil && old.TOTP == nil && old.Target == added.Target)
}

// missing returns the items that have no match among the others.
func missing[T any](items, others []T, match func(item, other T) bool) (left []T) {
	for _, item := range items {
		if !slices.ContainsFunc(others, func(other T) bool { return match(item, other) }) {
			left = append(left, item)
		}
	}
	return left
}
