package oidc

import (
	"cmp"
	"net/url"

	"authflow/handlers"
	"authflow/handlers/view"
	"authflow/internal/oauth"
	"authflow/internal/session"
)

const confirmLogoutPath = endSessionPath + "/confirm"

// endSession signs out at once if the client shows an ID token of the browser's session, or if a page of
// our own site names no client, as Authgear's SDK does. Otherwise any site could have sent the browser here,
// and the user is asked.
func endSession(c *handlers.Context) error {
	params, err := c.ReadParams()
	if err != nil {
		return err
	}
	logout, visit, err := readLogout(c, params)
	switch {
	case err != nil:
		return err
	case lacksCookies(c):
		return view.Redirect(c, oauth.WithQuery(c.URL(endSessionPath), params))
	case visit.Session == nil || (logout.Session != nil && logout.Session.ID == visit.Session.ID) || (logout.Bare && c.FromSameSite()):
		return signOut(c, logout, visit, params)
	}
	hidden := url.Values{}
	for _, name := range []string{"id_token_hint", "client_id", "post_logout_redirect_uri", "state", "ui_locales"} {
		if params.Has(name) {
			hidden.Set(name, params.Get(name))
		}
	}
	return view.Logout(c, view.LogoutPage{
		User: visit.User.Label(), Action: c.URL(confirmLogoutPath), Hidden: hidden, Languages: params.Get("ui_locales"),
	})
}

func confirmLogout(c *handlers.Context) error {
	form, err := view.ReadForm(c)
	if err != nil {
		return err
	}
	logout, visit, err := readLogout(c, form)
	switch {
	case err != nil:
		return err
	case view.Allowed(form):
		return signOut(c, logout, visit, form)
	}
	return view.Redirect(c, cmp.Or(logout.ReturnTo, c.URL("/")))
}

func readLogout(c *handlers.Context, params url.Values) (*oauth.Logout, *session.Visit, error) {
	logout, err := c.Tenant.OAuth.ParseLogout(c.Ctx(), params)
	if err != nil {
		return nil, nil, err
	}
	if logout.Bare && logout.ReturnTo == "" {
		logout.ReturnTo = c.URL(handlers.SettingsPath)
	}
	visit, err := c.VisitIfAny()
	return logout, visit, err
}

// signOut ends the session that the client named and the browser's, which are mostly the same.
func signOut(c *handlers.Context, logout *oauth.Logout, visit *session.Visit, params url.Values) error {
	for _, s := range []*session.Session{logout.Session, visit.Session} {
		if s == nil {
			continue
		}
		if err := c.Tenant.Sessions.SignOut(c.Ctx(), s, c.IP); err != nil {
			return err
		}
	}
	if visit.Session != nil {
		c.ClearSession()
	}
	if logout.ReturnTo == "" {
		return view.SignedOut(c, params.Get("ui_locales"))
	}
	return view.Redirect(c, logout.ReturnTo)
}
