package handlers

import (
	"cmp"
	"errors"
	"net/http"

	"authflow/internal/session"
	"authflow/internal/tenant"
)

const (
	sameSiteCookie    = "same_site_strict"
	deviceTokenCookie = "mfa_device_token"

	// maxNamesakes bounds the work on cookies of one name: ours and an app's, each with a domain and without.
	maxNamesakes = 4
)

// cookieName keeps tenants apart where the path cannot: under one cookie_domain, or on two ports of a host.
func (c *Context) cookieName(name string) string {
	if c.Tenant.ID == tenant.DefaultID {
		return name
	}
	return c.Tenant.ID + "." + name
}

// Cookie returns one of the tenant's cookies.
func (c *Context) Cookie(name string) (*http.Cookie, error) {
	return c.Request().Cookie(c.cookieName(name))
}

// CookieValue returns the value of one of the tenant's cookies, or "".
func (c *Context) CookieValue(name string) string {
	cookie, err := c.Cookie(name)
	if err != nil {
		return ""
	}
	return cookie.Value
}

// SetCookie sets a cookie for the tenant alone, under its prefix. The cookie is always HttpOnly,
// Secure on HTTPS, and SameSite=Lax unless it says otherwise. Its name must have no dot.
func (c *Context) SetCookie(cookie *http.Cookie) {
	scoped := *cookie //nolint:gosec // The attributes follow.
	scoped.Name = c.cookieName(cookie.Name)
	if cookie.Domain == "" { // A sibling host has no prefix.
		scoped.Path = withoutTrailingSlash(c.Tenant.Prefix + cookie.Path)
	}
	scoped.HttpOnly = true
	scoped.Secure = cookie.Secure || c.Tenant.Settings.HTTP.PublicOrigin.IsHTTPS()
	scoped.SameSite = cmp.Or(cookie.SameSite, http.SameSiteLaxMode)
	http.SetCookie(c.Response(), &scoped)
}

// ClearCookie removes a cookie that was set with no path of its own.
func (c *Context) ClearCookie(name string) { c.SetCookie(&http.Cookie{Name: name, MaxAge: -1}) } //nolint:gosec // See SetCookie.

// Visit returns the browser's live session, or session.ErrEnded. It renews the cookie when that is due.
func (c *Context) Visit() (*session.Visit, error) {
	return c.VisitThrough(func(value string) (*session.Visit, bool, error) {
		visit, err := c.Tenant.Sessions.OpenCookie(c.Ctx(), value)
		return visit, true, err
	})
}

// VisitThrough is Visit with another way to open a cookie. Only a visit that is fresh from the database is noted there.
func (c *Context) VisitThrough(open func(value string) (visit *session.Visit, fresh bool, err error)) (*session.Visit, error) {
	err := session.ErrEnded
	for _, cookie := range c.sessionCookies() {
		visit, fresh, failure := open(cookie.Value)
		if err = failure; err != nil {
			continue
		}
		if visit.Renew || cookie.Name != c.cookieName(c.sessionCookie()) {
			// One cookie only: nginx from 1.23 joins two into one, with the attributes of the last.
			if err = c.sealSession(visit.Session); fresh {
				c.noteUse(visit.Session)
			}
		}
		return visit, err
	}
	return nil, err
}

func (c *Context) sessionCookie() string { return c.Tenant.Settings.Session.CookieName }

// sessionCookies may return several: after a change of cookie_domain or cookie_name, any may be the live one.
func (c *Context) sessionCookies() []*http.Cookie {
	return append(c.cookiesNamed(c.sessionCookie()), c.formerCookies()...)
}

// formerCookies are those under the default name, where another is set. They may be some app's.
func (c *Context) formerCookies() []*http.Cookie {
	if c.sessionCookie() == session.DefaultCookieName {
		return nil
	}
	return c.cookiesNamed(session.DefaultCookieName)
}

func (c *Context) cookiesNamed(name string) []*http.Cookie {
	cookies := c.Request().CookiesNamed(c.cookieName(name))
	return cookies[:min(len(cookies), maxNamesakes)]
}

// clearFormerCookie removes a session of ours under the default name, which would otherwise be back
// once the renamed cookie is gone.
func (c *Context) clearFormerCookie() {
	var ours, foreign bool
	for _, cookie := range c.formerCookies() {
		_, err := c.Tenant.Sessions.OpenCookie(c.Ctx(), cookie.Value)
		ended := errors.Is(err, session.ErrEnded)
		ours, foreign = ours || !ended, foreign || ended
	}
	if ours {
		c.setSessionCookie(session.DefaultCookieName, "", -1, http.SameSiteLaxMode)
	}
	// The domain may have come with the name.
	if ours && !foreign && c.Tenant.Settings.HTTP.CookieDomain != "" {
		c.ClearCookie(session.DefaultCookieName)
	}
}

// VisitIfAny returns the browser's live session, or an empty Visit.
func (c *Context) VisitIfAny() (*session.Visit, error) {
	visit, err := c.Visit()
	if errors.Is(err, session.ErrEnded) {
		return &session.Visit{}, nil
	}
	return visit, err
}

// SetSession gives the browser the cookie of a session that has just been begun or reissued, and so has its record.
func (c *Context) SetSession(s *session.Session) error {
	if err := c.sealSession(s); err != nil {
		return err
	}
	c.clearFormerCookie()
	c.setSessionCookie(sameSiteCookie, "true", c.secondsLeft(s), http.SameSiteStrictMode)
	return nil
}

func (c *Context) sealSession(s *session.Session) error {
	value, err := c.Tenant.Sessions.SealCookie(s)
	if err != nil {
		return err
	}
	c.setSessionCookie(c.sessionCookie(), value, c.secondsLeft(s), http.SameSiteLaxMode)
	return nil
}

// noteUse cannot fail: a session is valid without its record, so a database that takes no writes must not end the visit.
func (c *Context) noteUse(s *session.Session) {
	if err := c.Tenant.Sessions.Seen(c.Ctx(), s, c.Caller().Origin()); err != nil && c.Ctx().Err() == nil {
		c.Log().Warn("could not note the use of a session", "error", err)
	}
}

func (c *Context) secondsLeft(s *session.Session) int {
	return max(int(s.Expires-c.Tenant.Now().Unix()), 1)
}

// ClearSession removes the session's cookie. Ending the session itself is the caller's job.
func (c *Context) ClearSession() {
	c.clearFormerCookie()
	c.setSessionCookie(c.sessionCookie(), "", -1, http.SameSiteLaxMode)
	c.setSessionCookie(sameSiteCookie, "", -1, http.SameSiteStrictMode)
}

func (c *Context) setSessionCookie(name, value string, maxAge int, sameSite http.SameSite) {
	c.SetCookie(&http.Cookie{ //nolint:gosec // See SetCookie.
		Name: name, Value: value, MaxAge: maxAge, SameSite: sameSite, Path: "/", Domain: c.Tenant.Settings.HTTP.CookieDomain,
	})
}

// SetDeviceToken has the browser remember that it need not be asked for the second factor.
func (c *Context) SetDeviceToken(token string) {
	lifetime := c.Tenant.Settings.Flow.DeviceTokenLifetime()
	c.SetCookie(&http.Cookie{ //nolint:gosec // See SetCookie.
		Name: deviceTokenCookie, Value: token, MaxAge: int(lifetime.Seconds()), SameSite: http.SameSiteStrictMode,
	})
}
