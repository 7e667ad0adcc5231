package handlers

import (
	"net/http"

	"authflow/internal/oauth"
)

// The account pages, and the parameters by which the authorization endpoint hands an errand to them.
const (
	SettingsPath = "/settings"
	ActionPath   = "/account/action"

	// AppSessionParam holds the ID of the browser's app session, which counts on no page that does not name it.
	AppSessionParam = "x_app_session"
	ErrandParam     = "x_errand"
)

const appSessionCookie = "app_session"

// AppSession returns the live session that an app has lent this browser, or session.ErrEnded.
func (c *Context) AppSession() (*oauth.AppSession, error) {
	return c.Tenant.OAuth.OpenAppSession(c.Ctx(), c.CookieValue(appSessionCookie))
}

// SetAppSession gives the browser the cookie, which no sibling host sees.
func (c *Context) SetAppSession(a *oauth.AppSession) error {
	value, err := c.Tenant.OAuth.SealAppSession(a)
	if err == nil {
		c.SetCookie(&http.Cookie{Name: appSessionCookie, Value: value}) //nolint:gosec // See SetCookie.
	}
	return err
}

// ClearAppSession removes the cookie.
func (c *Context) ClearAppSession() { c.ClearCookie(appSessionCookie) }

// FromSameSite reports whether a signed-in browser was sent here by a page of our own site.
func (c *Context) FromSameSite() bool {
	return c.CookieValue(sameSiteCookie) != "" && c.Request().Header.Get("Sec-Fetch-Site") != "cross-site"
}
