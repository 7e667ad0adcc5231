package oidc

import (
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"authflow/handlers"
	"authflow/internal/access/site"
	"authflow/internal/oauth"
	"authflow/internal/session"
)

// maxReturnBytes keeps the answer's headers within the 4 KiB that nginx has for them.
const maxReturnBytes = 2 << 10

// forwardAuth tells a proxy whether to let a request through, and whose it is.
func (d doorman) forwardAuth(c *handlers.Context) error {
	q := readQuestion(c)
	lists, unknown := q.demands()
	var demand site.Demand
	if rules := &c.Tenant.Settings.ForwardAuth; len(rules.Rules) > 0 {
		var err error
		if demand, err = rules.DemandOf(readings(c)); err != nil {
			return refuseQuestion(c, err)
		}
	}
	who, err := d.identify(c, q)
	unproved, isRefusal := errors.AsType[*oauth.Error](err)
	stranger, guarded := isRefusal || errors.Is(err, session.ErrEnded), !demand.Public || lists != nil || unknown != nil
	switch {
	case isRefusal && guarded:
		_ = challenge(c, oauth.SchemeDPoP, unproved) // Only the header is wanted.
		// nginx sends every 401 there, and fails without it.
		c.Response().Header().Set("Location", c.URL(loginPath))
		return c.String(http.StatusUnauthorized, unproved.Description+"\n")
	case stranger && guarded:
		return turnAway(c, q, loginPath, demand.Level)
	case err != nil && !stranger:
		return err
	case unknown != nil:
		return refuseQuestion(c, unknown)
	case stranger:
		who = &visitor{}
	}
	for _, list := range lists {
		demand.Groups = append(demand.Groups, strings.Split(list, ","))
	}
	switch {
	case !who.meets(demand.Groups):
		return c.String(http.StatusForbidden, "You are signed in, but not in a group that may see this page.\n")
	case who.level < demand.Level:
		return askForMore(c, q, who, demand.Level)
	}
	who.describe(c.Response().Header())
	return c.NoContent(http.StatusOK)
}

func refuseQuestion(c *handlers.Context, why error) error {
	// nginx shows a page of its own, so only the log tells the operator.
	c.Log().Warn("forward-auth lets nobody in by this address", "cause", why.Error())
	return c.String(http.StatusForbidden, "The proxy's question to the sign-in server is refused: "+why.Error()+".\n")
}

// askForMore answers a visitor whose sign-in is too weak. Their authenticators are not kept in memory.
func askForMore(c *handlers.Context, q question, who *visitor, level int) error {
	if who.visit != nil {
		switch user, err := c.Tenant.Sessions.Check(c.Ctx(), who.visit.Session); {
		case errors.Is(err, session.ErrEnded):
			return turnAway(c, q, loginPath, level)
		case err != nil:
			return err
		case c.Tenant.Flows.CanStepUp(user, who.visit.Session):
			return turnAway(c, q, reauthPath, level)
		}
	}
	return c.String(http.StatusForbidden, "This page needs a stronger sign-in. Add a passkey or a second factor at "+c.URL("/account")+", and sign in with it.\n")
}

// turnAway says where to sign in. Most proxies pass the answer on, so there a browser is
// redirected; nginx takes only a 401, and redirects by itself.
func turnAway(c *handlers.Context, q question, page string, level int) error {
	request, header := c.Request(), c.Response().Header()
	login, message := c.URL(page), "Sign in to see this page.\n"
	if level > 0 {
		login += "?acr_values=" + strconv.Itoa(level)
	}
	returnTo := c.Tenant.ReturnAddress(q.page)
	if !withinCookiePath(c, returnTo) {
		returnTo = "" // The visitor would go round between the site and the login page.
	}
	if returnTo != "" {
		login = oauth.WithQuery(login, url.Values{"return_to": {shortened(returnTo)}})
	} else if q.page != "" {
		message = "This site is outside http.cookie_domain, so the session cookie does not reach it.\n"
	}
	if q.relayed && returnTo != "" && q.isPageLoad(request.Header) {
		return c.Redirect(http.StatusFound, login)
	}
	header.Set("Location", login)
	header.Set("WWW-Authenticate", "Bearer")
	return c.String(http.StatusUnauthorized, message)
}

// withinCookiePath is false beside a tenant's prefix, where only a cookie with a domain goes.
func withinCookiePath(c *handlers.Context, address string) bool {
	u, err := url.Parse(address)
	return err == nil && (c.Tenant.Settings.HTTP.CookieDomain != "" || strings.HasPrefix(u.Path+"/", c.Tenant.Prefix+"/"))
}

// shortened falls back on the site's front page for an address that is too long to carry.
func shortened(address string) string {
	if u, err := url.Parse(address); err == nil && len(url.QueryEscape(address)) > maxReturnBytes {
		return u.Scheme + "://" + u.Host + "/"
	}
	return address
}
