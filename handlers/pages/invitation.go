package pages

import (
	"net/http"

	"authflow/flow"
	"authflow/handlers/view"
)

const invitationParam = "code"

// invitation is the secret with which the visitor came to sign up, if any.
func (d *driver) invitation() string {
	if d.flowType != flow.Signup {
		return ""
	}
	return d.query.Get(invitationParam)
}

// invitedAddress is what the invitation's first screen fills in.
func (d *driver) invitedAddress() string {
	if d.invitation() == "" {
		return ""
	}
	book := d.Tenant.Flows.Invitations()
	terms, err := book.Read(d.Ctx(), book.IDOf(d.invitation()), d.Tenant.Now())
	if err != nil {
		return "" // The flow has just read it too, and reports what is wrong.
	}
	return terms.Email
}

func (d *driver) deadInvitation() error {
	return d.Render(http.StatusGone, &view.Page{
		Name: "dead-link", Icon: "clock", Title: d.Text("dead_link.title"), Lead: d.Text("dead_link.invitation"),
		Forms: []*view.Form{view.LinkButton(view.Button{Label: d.Text("login.title"), URL: d.link(loginPath), Style: view.Primary})},
	})
}
