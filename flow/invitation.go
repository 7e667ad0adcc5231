package flow

import (
	"errors"
	"slices"

	"authflow/internal/access/invitation"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// Invitations returns the tenant's invitations.
func (e *Engine) Invitations() invitation.Book { return invitation.Book{Keys: e.Keys, Store: e.Store} }

// readInvitation loads the terms of the invitation under which the flow began, if there is one.
func readInvitation(t *turn) (err error) {
	if t.token.Invitation != "" && t.token.Type != Login {
		t.invited, err = t.Invitations().Read(t.ctx, t.token.Invitation, t.now)
	}
	return asDeadInvitation(err)
}

func asDeadInvitation(err error) error {
	if errors.Is(err, invitation.ErrGone) {
		return fault.New(fault.InvalidCode, err.Error()).With(fault.Info{OTPForm: string(FormLink)}).Because(err)
	}
	return err
}

// parseNew is ParseNew but for the address that an invitation names, which no list of domains keeps out.
// proved says that the invitation was mailed there.
func parseNew(t *turn, kind loginid.Type, typed string) (id loginid.ID, proved bool, err error) {
	rules := &t.Settings.Identity.LoginID
	if kind != loginid.Email || t.invited == nil || t.invited.Email == "" || (t.user != nil && hasInvitedAddress(t.subject(), t.invited)) {
		id, err = rules.ParseNew(kind, typed)
		return id, false, InvalidLoginID("invalid login ID", "/login_id", err)
	}
	if id, err = rules.Parse(kind, typed); err != nil || id.Key != t.invited.EmailKey {
		return id, false, errNotInvited()
	}
	id.Value = t.invited.Email
	return id, t.invited.Mailed, nil
}

func hasInvitedAddress(user *store.User, terms *invitation.Terms) bool {
	return slices.ContainsFunc(user.Identities, func(i store.Identity) bool {
		return emailKeyOf(&i) == terms.EmailKey && (i.Type == store.ByEmail || i.Verified)
	})
}

// useInvitation spends the flow's invitation, if it has one, on the user who is about to be written.
func useInvitation(t *turn, c *commit, user *store.User) error {
	if t.invited == nil {
		return nil
	}
	terms, err := t.Invitations().Spend(t.ctx, c.Tx, t.token.Invitation, t.now)
	if err != nil {
		return asDeadInvitation(err)
	}
	if terms.Email != "" && !hasInvitedAddress(user, terms) {
		return errNotInvited()
	}
	user.Groups = terms.Groups
	return nil
}

func errNotInvited() error {
	return fault.Validation("the invitation is for another email address",
		fault.Cause{Location: "/login_id", Kind: loginid.KindBlocked, Details: fault.Details{Reason: NotInvited}})
}

// NotInvited is the reason for which an invited signup refuses any other address.
const NotInvited = "InvitedAddress"
