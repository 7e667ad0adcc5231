package console

import (
	"context"
	"net/http"
	"slices"

	"authflow/internal/account"
	"authflow/internal/outbound/events"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// userChange is something done to a user on a page of its own: a GET asks, a POST does it.
type userChange struct {
	path, icon string
	// title names the change, verb is its button in a list, effect says what it does, and done that it has.
	title, verb, effect, done string
	destructive, download     bool
	// applies, if set, says whether the user's page offers it.
	applies func(*store.User) bool
	fields  []*field
	// apply may answer the request itself.
	apply func(*subject) error
}

func userChanges() []userChange {
	return []userChange{{
		path: "/password", icon: "password", title: "Set a password", verb: "Set", done: "The password was set.",
		effect: "It replaces the one they have, and signs them out everywhere.", fields: passwordFields("New password", ""), apply: (*subject).setPassword,
	}, {
		path: "/unlock", icon: "clock", title: "Lift a lockout", verb: "Unlock", done: "Their wrong guesses are forgotten.",
		effect: "Their wrong guesses are forgotten, so they can try again at once.", apply: plainly((*account.Manager).Unlock),
	}, {
		path: "/second-factors", icon: "shield", title: "Reset second factors", verb: "Reset", done: "The second factors were removed.", destructive: true,
		effect:  "Every second factor and recovery code is removed. Make sure that it is the owner who asks.",
		applies: (*store.User).HasSecondFactor, apply: plainly((*account.Manager).ResetSecondFactors),
	}, {
		path: "/sign-out", icon: "leave", title: "Sign out everywhere", verb: "Sign out", done: "They were signed out everywhere.",
		effect: "All their sessions and refresh tokens end.", apply: plainly((*account.Manager).EndSessions),
	}, {
		path: "/data", icon: "download", title: "Download their data", verb: "Download", download: true,
		effect: "A JSON file of what is kept about them, without hashes or secrets.", apply: (*subject).download,
	}, {
		path: "/promote", icon: "passkey", title: "Make administrator", verb: "Grant", done: "They are an administrator.",
		effect:  "They can then do all that you can in this console, including removing you.",
		applies: func(u *store.User) bool { return !u.Administrator && !u.Disabled },
		apply:   func(s *subject) error { return s.manager.SetAdministrator(s.Ctx(), true) },
	}, {
		path: "/demote", icon: "passkey", title: "Remove as administrator", verb: "Remove", done: "They are no longer an administrator.", destructive: true,
		effect: "They lose the console, and keep their account.", applies: func(u *store.User) bool { return u.Administrator }, apply: (*subject).demote,
	}, {
		path: "/enable", icon: "check", title: "Enable this user", verb: "Enable", done: "The user was enabled.",
		effect: "They can sign in again.", applies: func(u *store.User) bool { return u.Disabled }, apply: plainly((*account.Manager).Enable),
	}, {
		path: "/disable", icon: "ban", title: "Disable this user", verb: "Disable", done: "The user was disabled.", destructive: true,
		effect:  "Their sessions end, and they cannot sign in until they are enabled.",
		fields:  []*field{{Name: "reason", Label: "Reason", Hint: "Optional. They see it when they try to sign in."}},
		applies: func(u *store.User) bool { return !u.Disabled },
		apply:   func(s *subject) error { return errorOf(s.manager.Disable(s.Ctx(), s.value("reason"))) },
	}, {
		path: "/delete", icon: "trash", title: "Delete this user", verb: "Delete", destructive: true,
		effect: "Their account, sessions and activity are erased. This cannot be undone.", apply: (*subject).erase,
	}}
}

func mountUserChanges(m routes) {
	for i, c := range userChanges() {
		// Each request gets fields of its own to fill.
		m.form(userPath+c.path, recent(aboutUser(func(s *subject) error { return s.confirm(userChanges()[i]) })))
	}
	m.form(userPath+"/identities/:identity/remove", recent(aboutUser((*subject).removeIdentity)))
	m.form(userPath+"/authenticators/:authenticator/remove", recent(aboutUser((*subject).removeAuthenticator)))
	m.action(userPath+"/sessions/:session/end", aboutUser((*subject).endSession))
}

func errorOf(_ *account.Result, err error) error { return err }

func plainly(change func(*account.Manager, context.Context) (*account.Result, error)) func(*subject) error {
	return func(s *subject) error { return errorOf(change(s.manager, s.Ctx())) }
}

func (s *subject) confirm(c userChange) error {
	f := s.newForm("confirm", c.title, c.fields...)
	if f.Download = c.download; c.destructive {
		f.Buttons[0].Style = danger
	}
	f.Buttons = append(f.Buttons, button{Label: "Cancel", URL: s.at("")})
	content := blocks{facts{{Label: "User", Value: s.user.Label()}}, paragraph(c.effect)}
	if s.user.ID == s.admin.ID {
		content = append(content, note{Tone: warning, Text: "This is your own account."})
	}
	return s.submit(&page{Title: c.title, Back: s.back(), Blocks: blocks{&card{Danger: c.destructive, Blocks: append(content, f)}}}, func() error {
		if err := c.apply(s); err != nil || s.Response().Committed {
			return err
		}
		return s.done(s.at(""), c.done)
	})
}

func (s *subject) setPassword() error {
	if s.form.Get("password") == "" {
		return &fieldError{"password", "fill this in"}
	}
	return errorOf(s.manager.SetPassword(s.Ctx(), s.password()))
}

func (s *subject) demote() error {
	if err := s.manager.SetAdministrator(s.Ctx(), false); err != nil || s.user.ID != s.admin.ID {
		return err
	}
	return s.redirect(s.link("/account"))
}

func (s *subject) erase() error {
	if err := s.manager.Delete(s.Ctx()); err != nil {
		return err
	}
	return s.done(s.link(usersPath), "The user was deleted.")
}

func (s *subject) download() error {
	data, err := s.Tenant.Accounts.Data(s.Ctx(), s.user)
	if err != nil {
		return err
	}
	s.Tenant.Events.Emit(s.by().Sign(events.Event{Type: events.UsersExported}, s.user.ID))
	s.Response().Header().Set("Content-Disposition", `attachment; filename="user.json"`)
	return s.JSON(http.StatusOK, data)
}

func (s *subject) removeIdentity() error {
	id := s.Param("identity")
	i := slices.IndexFunc(s.shown.Identities, func(identity account.Identity) bool { return identity.ID == id })
	if i < 0 {
		return errGone()
	}
	return s.confirm(removal(identityRow(s.shown.Identities[i]), func(s *subject) error { return errorOf(s.manager.RemoveIdentity(s.Ctx(), id)) }))
}

func (s *subject) removeAuthenticator() error {
	id := s.Param("authenticator")
	i := slices.IndexFunc(s.shown.Authenticators, func(held account.Authenticator) bool { return held.ID == id })
	if i < 0 {
		return errGone()
	}
	return s.confirm(removal(authenticatorRow(s.shown.Authenticators[i]), func(s *subject) error { return errorOf(s.manager.RemoveAuthenticator(s.Ctx(), id)) }))
}

func errGone() error { return fault.New(fault.NotFound, "the user does not have this any more") }

func removal(thing row, apply func(*subject) error) userChange {
	return userChange{
		title: "Remove a way to sign in", done: "It was removed.", destructive: true, apply: apply,
		effect: "They lose “" + joined(thing.Title, thing.Detail) + "”, and are signed out everywhere.",
	}
}

func (s *subject) endSession() error {
	if err := s.manager.EndSession(s.Ctx(), s.Param("session")); err != nil {
		return err
	}
	return s.done(s.at(""), "The session was ended.")
}
