package pages

import (
	"net/http"
	"net/url"

	"authflow/flow"
	"authflow/handlers"
	"authflow/handlers/view"
	"authflow/internal/wire/fault"
)

const (
	approvalField = "x_oob_otp_code"
	// journeyCookie lets a recovery link, opened in the browser that asked for it, lead back to the app.
	journeyCookie = "recovery"
)

// offerApproval spends nothing, as mail scanners open every link.
func offerApproval(c *handlers.Context) error {
	v, code := view.New(c), c.QueryParam("code")
	if err := c.Tenant.Flows.CheckLink(c.Ctx(), c.Caller(), code); err != nil {
		return deadLink(v, err, nil)
	}
	return v.Render(http.StatusOK, &view.Page{
		Name: "approve", Icon: "email", Title: v.Text("approve.title"), Lead: v.Text("approve.lead"),
		Forms: []*view.Form{{
			Action: c.Tenant.Prefix + flow.ApprovalPath, Hidden: url.Values{approvalField: {code}},
			Buttons: []view.Button{{Label: v.Text("approve.confirm"), Style: view.Primary}},
		}},
	})
}

// approve needs no CSRF token: the code is the proof, and the browser gains nothing by sending it.
func approve(c *handlers.Context) error {
	v := view.New(c)
	form, err := c.ReadForm()
	if err != nil {
		return err
	}
	if err := c.Tenant.Flows.ApproveLink(c.Ctx(), c.Caller(), form.Get(approvalField)); err != nil {
		return deadLink(v, err, nil)
	}
	return v.Render(http.StatusOK, &view.Page{Name: "approved", Icon: "check", Title: v.Text("approved.title"), Lead: v.Text("approved.lead")})
}

func deadLink(v *view.View, err error, onward []*view.Form) error {
	refusal := fault.From(err)
	if refusal.Internal() || refusal.Status == http.StatusTooManyRequests {
		return err
	}
	return v.Render(refusal.Status, &view.Page{
		Name: "dead-link", Icon: "clock", Title: v.Text("dead_link.title"), Lead: v.Text("dead_link.lead"), Forms: onward,
	})
}

func (d *driver) rememberJourney() {
	lifetime := d.Tenant.Settings.Flow.ForgotPassword.ValidPeriods.Link
	d.keep(journeyCookie, d.link(recoveryPath), lifetime)
}

// openRecoveryLink spends nothing either: only the new password uses the code up.
func openRecoveryLink(c *handlers.Context) error {
	j, err := newJourney(c, recall(c, journeyCookie).Query())
	if err != nil {
		return err
	}
	answer := flow.Answer{AccountRecoveryCode: c.QueryParam("code")}
	result, err := c.Tenant.Flows.Recover(c.Ctx(), j.caller(), answer.Input())
	if err != nil {
		again := view.Button{Label: j.Text("dead_link.again"), URL: j.link(recoveryPath), Style: view.Primary}
		return deadLink(j.View, err, []*view.Form{view.LinkButton(again)})
	}
	return j.redirect(j.link(recoveryPath, tokenParam, result.Token))
}
