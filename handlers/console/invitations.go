package console

import (
	"cmp"
	"errors"
	"strconv"
	"strings"

	"authflow/internal/access/invitation"
	"authflow/internal/account"
	"authflow/internal/account/activity"
	"authflow/internal/outbound/events"
	"authflow/internal/outbound/notify"
	"authflow/internal/wire/fault"
)

// listedInvitations is how many of the latest invitations are looked at. Only events tell of them.
const listedInvitations = 50

func invite(r *request) error {
	send := &field{Name: "send", Type: "checkbox", Label: "Send the link by mail", Value: ticked(true)}
	if !r.Tenant.Settings.Notify.Delivers(notify.Email) {
		send.Value, send.Locked = "", "Mail is not set up, so pass the link on yourself."
	}
	f := r.newForm("invitation", "Create invitation",
		&field{Name: "email", Type: "email", Label: "Email address", Hint: "They must sign up with it. Leave it empty for a link that anyone can use once."},
		send, groupsField(nil),
		&field{Name: "expires_in", Type: "select", Label: "Good for", Half: true, Value: "604800", Options: []option{
			{Value: "86400", Label: "1 day"}, {Value: "604800", Label: "7 days"}, {Value: "2592000", Label: "30 days"},
		}},
	)
	open, err := r.openInvitations()
	if err != nil {
		return err
	}
	p := &page{
		Title: "Invite someone", Lead: "An invitation lets one person sign up, even while signup is closed.", Back: r.backToUsers(),
		Blocks: blocks{&card{Blocks: blocks{f}}},
	}
	if len(open.Rows) > 0 {
		p.Blocks = append(p.Blocks, &card{Title: "Not used yet", Lead: "Of the latest " + number(listedInvitations) + " invitations.", Blocks: blocks{open}})
	}
	return r.submit(p, r.createInvitation)
}

func (r *request) createInvitation() error {
	fields := account.NewInvitation{Email: r.value("email"), Send: r.checked("send"), Groups: split(r.value("groups"), ",")}
	var err error
	if fields.ExpiresIn, err = strconv.Atoi(r.value("expires_in")); err != nil {
		return &fieldError{"expires_in", "choose one"}
	}
	if fields.Send && fields.Email == "" {
		return &fieldError{"email", "give an address to send the link to, or untick the box below"}
	}
	made, err := r.Tenant.Accounts.Invite(r.Ctx(), fields, r.by())
	if fault.Is(err, fault.DeliveryFailed) {
		r.Refuse(err)
		return &fieldError{"send", "the mail could not be sent, so there is no invitation; check the mail settings, or untick this and pass the link on yourself"}
	} else if err != nil {
		return besideLoginID(err)
	}
	outcome := "The invitation is ready. Pass its link on."
	if made.Sent {
		outcome = "The invitation was mailed to " + made.Email + "."
	}
	return r.show(&page{
		Title: "Invitation", Back: r.backToUsers(), Actions: []button{{Label: "Invite another", URL: r.link(invitationsPath)}},
		Blocks: blocks{note{Tone: good, Text: outcome}, &card{Blocks: blocks{facts{
			{Label: "Invitation link", Value: made.URL, Copy: true, Hint: "It works once, and is not shown again."},
			{Label: "For", Value: cmp.Or(made.Email, "Anyone with the link")},
			{Label: "Groups", Value: cmp.Or(strings.Join(made.Groups, ", "), "None")},
			{Label: "Expires", Time: made.ExpiresAt},
		}}}},
	})
}

func (r *request) openInvitations() (*table, error) {
	made, err := r.Tenant.Activity.Search(r.Ctx(), activity.Query{Type: string(events.InvitationCreated), Limit: listedInvitations})
	if err != nil {
		return nil, err
	}
	list := &table{Caption: "Open invitations", Columns: []string{"For", "Groups", "Created", ""}}
	for _, e := range made.Events {
		terms, err := r.Tenant.Flows.Invitations().Read(r.Ctx(), e.Method, r.Tenant.Now())
		if errors.Is(err, invitation.ErrGone) {
			continue
		} else if err != nil {
			return nil, err
		}
		who, revoke := cmp.Or(terms.Email, "Anyone with the link"), r.postButton("Revoke", r.link(invitationsPath+"/"+e.Method+"/revoke"))
		revoke.Style, revoke.Description = risky, "Revoke: "+who
		list.Rows = append(list.Rows, []cell{{Text: who}, {Badges: groupBadges(terms.Groups)}, {Time: e.Time}, {Actions: []button{revoke}}})
	}
	return list, nil
}

func revokeInvitation(r *request) error {
	if err := r.Tenant.Accounts.RevokeInvitation(r.Ctx(), r.Param("invitation"), r.by()); err != nil {
		return err
	}
	return r.done(r.link(invitationsPath), "The invitation was revoked.")
}
