package oidc

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"

	"authflow/handlers"
	"authflow/handlers/view"
	"authflow/internal/oauth"
	"authflow/internal/tenant"
	"authflow/internal/wire/fault"
)

const (
	userCodeField = "user_code"
	maxTypedBytes = 64
)

func hasDevices(t *tenant.Tenant) bool { return t.Settings.OAuth.OffersDeviceGrant() }

func authorizeDevice(c *handlers.Context) error {
	client, form, err := c.ReadClientForm()
	if err == nil {
		err = c.Tenant.Flows.LimitMarks(c.IP, "DeviceAuthorizationPerIP", 1)
	}
	if err != nil {
		return err
	}
	answer, err := c.Tenant.OAuth.AuthorizeDevice(c.Ctx(), client, form)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, answer)
}

// askUserCode only fills in a code that a link brings, so that opening one guesses nothing and approves nothing.
func askUserCode(c *handlers.Context) error {
	return userCodePage(view.New(c), http.StatusOK, oauth.ParseUserCode(c.QueryParam(userCodeField)), "")
}

func userCodePage(v *view.View, status int, typed, problem string) error {
	field := &view.Field{
		Name: userCodeField, Label: v.Text("device.code"), Value: typed, Error: problem, Autocomplete: "off", Style: "user-code", Verbatim: true, Focus: true,
	}
	page := &view.Page{Name: "device", Icon: "app", Title: v.Text("device.title"), Lead: v.Text("device.lead")}
	if typed != "" && problem == "" {
		page.Lead = v.Text("device.lead.filled")
	}
	action := v.URL(oauth.DevicePath)
	if languages := v.QueryParam("ui_locales"); languages != "" {
		action = oauth.WithQuery(action, url.Values{"ui_locales": {languages}})
	}
	page.Forms = []*view.Form{v.Form(action, view.Button{Label: v.Text("page.continue"), Style: view.Primary}).Asking(field)}
	return v.Render(status, page)
}

func takeUserCode(c *handlers.Context) error {
	form, err := view.ReadForm(c)
	if err != nil {
		return err
	}
	visit, err := c.VisitIfAny()
	if err != nil {
		return err
	}
	var userID string
	if visit.User != nil {
		userID = visit.User.ID
	}
	v, typed := view.New(c), form.Get(userCodeField)
	if len(typed) > maxTypedBytes {
		typed = ""
	}
	request, err := c.Tenant.OAuth.FindDevice(c.Ctx(), typed, c.IP, userID)
	switch {
	case err == nil:
		request.Languages = v.Language()
		return pursue(c, request, "")
	case errors.Is(err, oauth.ErrMalformedUserCode):
		return userCodePage(v, http.StatusBadRequest, typed, v.Text("device.malformed"))
	case errors.Is(err, oauth.ErrUnknownUserCode):
		return userCodePage(v, http.StatusBadRequest, typed, v.Text("device.unknown"))
	case errors.Is(err, oauth.ErrSignInFirst):
		back := oauth.WithQuery(c.URL(oauth.DevicePath), url.Values{userCodeField: {oauth.ParseUserCode(typed)}})
		return view.Redirect(c, oauth.WithQuery(c.URL(loginPath), url.Values{"return_to": {back}}))
	case fault.From(err).Reason == fault.RateLimited:
		refusal := c.Refuse(err)
		return userCodePage(v, refusal.Status, typed, v.Explain(refusal.Error))
	}
	return err
}

// showDeviceOutcome is the redirect URI of a device's request. It says what the database says, whatever the query claims.
func showDeviceOutcome(c *handlers.Context) error {
	state, err := c.Tenant.OAuth.DeviceOutcome(c.Ctx(), c.QueryParam("state"))
	if err != nil {
		return err
	}
	v, outcome := view.New(c), "expired"
	switch {
	case state == oauth.DeviceDenied:
		outcome = "denied"
	case state == oauth.DevicePending:
		outcome = "unfinished"
	case state != oauth.DeviceGone && c.QueryParam("error") == "":
		outcome = "approved"
	}
	page := &view.Page{
		Name: "device-" + outcome, Icon: cmp.Or(map[string]string{"approved": "check", "expired": "clock"}[outcome], "alert"),
		Title: v.Text("device." + outcome + ".title"), Lead: v.Text("device." + outcome + ".lead"),
	}
	if outcome != "approved" {
		page.Forms = []*view.Form{view.LinkButton(view.Button{Label: v.Text("device.again"), URL: c.URL(oauth.DevicePath)})}
	}
	return v.Render(http.StatusOK, page)
}
