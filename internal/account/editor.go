package account

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"authflow/flow"
	"authflow/internal/access/credential"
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
	from      session.Origin
	languages string
}

// Result is what a change leaves.
type Result struct {
	User *store.User
	// Session takes the place of the one that made the change. It is nil for an operator.
	Session *session.Session
}

// change is a user being edited. What it does to credentials, the ledger works out.
type change struct {
	*store.User
	before *store.User
	events []events.Event
	// reset says that the edit sets a password in place of one that may be locked.
	reset bool
	// literals are the spellings, as typed, of the login IDs that the edit adds in mended form.
	literals []store.Identity
}

func (c *change) emit(eventType events.Type, method string) {
	c.events = append(c.events, events.Event{Type: eventType, Method: method})
}

// altersSignIn also counts what is no credential: a verified address opens recovery, and a grace period waives a factor.
func (c *change) altersSignIn() bool {
	return credential.Differ(c.before, c.User) || !slices.Equal(c.before.Identities, c.Identities) || !c.before.GraceEnd.Equal(c.GraceEnd)
}

// endSessions outdates every token that names the user.
func (c *change) endSessions() { c.Version++ }

// apply runs edit on the user inside a transaction. An edit that touches no credential and emits no event saves nothing.
func (e *Editor) apply(ctx context.Context, edit func(*change) error) (*Result, error) {
	var result *Result
	err := e.write(ctx, func(tx *store.Tx, user *store.User) error {
		result = &Result{User: user}
		c := &change{User: user, before: credential.Snapshot(user)}
		if err := edit(c); err != nil || (len(c.events) == 0 && !credential.Differ(c.before, user)) {
			return err
		}
		if e.by.Limited && user.Administrator && c.altersSignIn() {
			return fault.New(fault.Forbidden, "this user is an operator, so only one of admin.operator_keys, the console or a command changes how they sign in")
		}
		return e.save(ctx, tx, c)
	})
	if err != nil {
		return nil, err
	}
	result.Session = e.reissued(result.User)
	return result, nil
}

func (e *Editor) save(ctx context.Context, tx *store.Tx, c *change) error {
	if err := c.checkLiterals(ctx, tx); err != nil {
		return err
	}
	c.UpdatedAt = e.flows.Now().UTC()
	cause := credential.Cause{Sign: e.sign, Languages: []string{e.languages}, From: e.device(), Operator: e.session == nil, Reset: c.reset}
	if e.session != nil {
		cause.SessionID = e.session.ID
	}
	err := e.flows.Credentials.Save(ctx, tx, c.before, c.User, cause)
	if err == nil && e.session != nil {
		err = e.flows.Sessions.Remember(ctx, tx, e.reissued(c.User), e.from)
	}
	if err != nil {
		return err
	}
	for i := range c.events {
		c.events[i] = e.sign(c.events[i])
	}
	return e.flows.Events.Record(ctx, tx, c.events...)
}

// reissued returns the editor's session under the user's credential version, or nil for an operator.
func (e *Editor) reissued(user *store.User) *session.Session {
	if e.session == nil {
		return nil
	}
	s := *e.session
	s.Version = user.Version
	return &s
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

func (e *Editor) sign(event events.Event) events.Event {
	if e.session == nil {
		return e.by.Sign(event, e.userID)
	}
	event.UserID = e.userID
	return e.from.Sign(event)
}

func (e *Editor) device() notify.Origin {
	return notify.Origin{IP: e.from.IP, UserAgent: e.from.UserAgent}
}

func (e *Editor) requireRecent() error {
	if e.session == nil {
		return nil
	}
	return e.flows.RequireRecent(e.session)
}

// SetProfile sets standard claims. An empty value clears one.
func (e *Editor) SetProfile(ctx context.Context, attributes []flow.Attribute) (*Result, error) {
	return e.applyVetted(ctx, func(c *change) error {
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

// EndSession ends one of the sessions that are listed for the user, with its tokens.
func (e *Editor) EndSession(ctx context.Context, id string) error {
	return e.write(ctx, func(tx *store.Tx, user *store.User) error {
		record, err := tx.SignIn(ctx, user.ID, id, e.flows.Now())
		if errors.Is(err, store.ErrNotFound) || (err == nil && !e.flows.Sessions.Stands(record, user)) {
			return fault.New(fault.NotFound, "the user has no such session, or it has ended")
		}
		if err != nil {
			return err
		}
		listed := &session.Session{ID: record.ID, UserID: user.ID, Expires: record.EndsAt.Unix()}
		return e.flows.Sessions.End(ctx, tx, listed, e.sign(events.Event{}))
	})
}

// Delete removes the user with their records and activity for good.
func (e *Editor) Delete(ctx context.Context) error {
	if err := e.requireRecent(); err != nil {
		return err
	}
	var deleted *store.User
	err := e.write(ctx, func(tx *store.Tx, user *store.User) error {
		deleted = user
		if err := e.flows.Sessions.Outdated(ctx, tx, user.ID, ""); err != nil {
			return err
		}
		if err := tx.DeleteUser(ctx, user.ID); err != nil {
			return err
		}
		return e.flows.Events.Record(ctx, tx, e.sign(events.Event{Type: events.UserDeleted}))
	})
	if err != nil {
		return err
	}
	if e.session != nil {
		e.flows.NotifyFrom(e.device(), deleted, notify.AccountDeleted, "", e.languages)
	}
	return nil
}
