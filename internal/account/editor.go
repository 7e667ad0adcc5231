package account

import (
	"context"
	"fmt"
	"reflect"
	"slices"

	"authflow/flow"
	"authflow/internal/outbound/events"
	"authflow/internal/outbound/notify"
	"authflow/internal/session"
	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
	"authflow/store"
)

// Editor makes the changes that users may make to themselves. For a user, as opposed to an
// operator, it demands a recent sign-in for all that touches credentials, keeps a way to sign in,
// and sends a notice.
type Editor struct {
	flows  *flow.Engine
	userID string
	by     Operator
	// session is nil for an operator.
	session   *session.Session
	languages string
}

// Result is what a change leaves.
type Result struct {
	User *store.User
	// Session takes the place of the one that made the change. It is nil for an operator.
	Session *session.Session
}

// change is a user being edited, and what is to be announced if the edit is saved.
type change struct {
	*store.User
	events  []events.Event
	notices []notice
}

type notice struct {
	kind   notify.Kind
	detail string
}

func (c *change) emit(eventType events.Type, method string) {
	c.events = append(c.events, events.Event{Type: eventType, Method: method})
}

func (c *change) notify(kind notify.Kind, detail string) {
	c.notices = append(c.notices, notice{kind, detail})
}

// endSessions outdates every token that names the user.
func (c *change) endSessions() { c.Version++ }

// apply runs edit on the user inside a transaction. An edit that emits no event saves nothing.
func (e *Editor) apply(ctx context.Context, edit func(*change) error) (*Result, error) {
	var c change
	var before store.User
	err := e.write(ctx, func(tx *store.Tx, user *store.User) error {
		c, before = change{User: user}, *user
		// A notice also goes to an address that the edit removes.
		before.Identities = slices.Clone(user.Identities)
		if err := edit(&c); err != nil || len(c.events) == 0 {
			return err
		}
		user.UpdatedAt = e.flows.Now().UTC()
		return tx.SaveUser(ctx, user)
	})
	if err != nil {
		return nil, err
	}
	e.announce(&c, &before)
	result := &Result{User: c.User}
	if e.session != nil {
		reissued := *e.session
		reissued.Version = c.Version
		result.Session = &reissued
	}
	return result, nil
}

// write runs work on the user as of the transaction, provided that the session, if any, is live.
func (e *Editor) write(ctx context.Context, work func(*store.Tx, *store.User) error) error {
	if e.session != nil {
		if _, err := e.flows.Sessions.Check(ctx, e.session); err != nil {
			return refusal(err)
		}
	}
	return refusal(e.flows.Store.Write(ctx, func(tx *store.Tx) error {
		user, err := tx.User(ctx, e.userID)
		if err != nil {
			return err
		}
		if e.session != nil && user.Version != e.session.Version {
			return session.ErrEnded
		}
		return work(tx, user)
	}))
}

func (e *Editor) announce(c *change, recipient *store.User) {
	for _, event := range c.events {
		e.flows.Events.Emit(e.by.sign(event, e.userID))
	}
	if e.session == nil {
		return
	}
	for _, n := range c.notices {
		e.flows.Notify(recipient, n.kind, n.detail, e.languages)
	}
}

func (e *Editor) requireRecent() error {
	if e.session == nil {
		return nil
	}
	return e.flows.RequireRecent(e.session)
}

// SetProfile sets standard claims. An empty value clears one.
func (e *Editor) SetProfile(ctx context.Context, attributes []flow.Attribute) (*Result, error) {
	return e.apply(ctx, func(c *change) error {
		// Custom attributes are the operator's, who may keep a plan or a role in one.
		if i := slices.IndexFunc(attributes, func(a flow.Attribute) bool { return c.Profile.Field(a.Pointer) == nil }); i >= 0 {
			return fault.Validation("only standard claims can be set", shape.Format(fmt.Sprintf("/attributes/%d/pointer", i), "json-pointer"))
		}
		before := c.Profile
		err := flow.SetAttributes(&c.Profile, attributes)
		if !reflect.DeepEqual(before, c.Profile) {
			c.emit(events.UserUpdated, "")
		}
		return err
	})
}

// EndSessions signs the user out everywhere, but for the reissued session.
func (e *Editor) EndSessions(ctx context.Context) (*Result, error) {
	return e.apply(ctx, func(c *change) error {
		c.endSessions()
		c.emit(events.SessionsEnded, "")
		return nil
	})
}

// Delete removes the user and their records for good.
func (e *Editor) Delete(ctx context.Context) error {
	if err := e.requireRecent(); err != nil {
		return err
	}
	var c change
	err := e.write(ctx, func(tx *store.Tx, user *store.User) error {
		c.User = user
		return tx.DeleteUser(ctx, user.ID)
	})
	if err != nil {
		return err
	}
	c.emit(events.UserDeleted, "")
	c.notify(notify.AccountDeleted, "")
	e.announce(&c, c.User)
	return nil
}
