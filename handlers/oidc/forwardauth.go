package oidc

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"authflow/handlers"
	"authflow/internal/oauth"
	"authflow/internal/session"
	"authflow/store"
)

// maxReturnBytes keeps the answer's headers within the 4 KiB that nginx has for them.
const maxReturnBytes = 2 << 10

// visitor is who a proxy's request comes from. A client that acts for itself has no user or session.
type visitor struct {
	user     *store.User
	session  *session.Session
	clientID string
}

// forwardAuth tells a proxy whether to let a request through, and whose it is.
func forwardAuth(c *handlers.Context) error {
	q := readQuestion(c)
	who, err := identify(c)
	if errors.Is(err, session.ErrEnded) {
		return turnAway(c, q)
	}
	if err != nil {
		return err
	}
	lists, err := q.demands()
	if err != nil {
		// nginx shows a page of its own, so only the log tells the operator.
		c.Log().Warn("forward-auth lets nobody in by this address", "cause", err.Error())
		return c.String(http.StatusForbidden, "The proxy's question to the sign-in server is refused: "+err.Error()+".\n")
	}
	if !who.meets(lists) {
		return c.String(http.StatusForbidden, "You are signed in, but not in a group that may see this page.\n")
	}
	who.describe(c.Response().Header())
	return c.NoContent(http.StatusOK)
}

// identify tries the cookie first, since a guarded site may use the Authorization header for tokens of its own.
func identify(c *handlers.Context) (visitor, error) {
	visit, err := c.Visit()
	if err == nil {
		return visitor{user: visit.User, session: visit.Session}, nil
	}
	token := c.BearerToken()
	if token == "" || !errors.Is(err, session.ErrEnded) {
		return visitor{}, err
	}
	access, err := c.Tenant.OAuth.CheckAccess(c.Ctx(), token)
	if err != nil {
		return visitor{}, err
	}
	// No user has agreed that a third party may enter the operator's sites in their name.
	if access.Client.Type == oauth.ThirdParty {
		return visitor{}, session.ErrEnded
	}
	return visitor{user: access.User, session: access.Session, clientID: access.Client.ID}, nil
}

// meets reports whether the user is in one group of each comma-separated list.
func (v visitor) meets(lists []string) bool {
	for _, list := range lists {
		if v.user == nil || !slices.ContainsFunc(strings.Split(list, ","), func(group string) bool {
			return slices.Contains(v.user.Groups, strings.TrimSpace(group))
		}) {
			return false
		}
	}
	return true
}

// describe sets every header, even if empty, so that a proxy overwrites any that the visitor sent.
func (v visitor) describe(header http.Header) {
	var id, email, name, groups, level string
	if user := v.user; user != nil {
		id, email, name = headerText(user.ID, ""), headerText(user.ReliableEmail(), ""), headerText(nameOf(user), "")
		groups, level = groupList(user.Groups), strconv.Itoa(session.Level(v.session.Methods))
	}
	values := [...]string{id, email, name, groups, level, v.clientID}
	for i, name := range [...]string{"Remote-User", "Remote-Email", "Remote-Name", "Remote-Groups", "Remote-Acr", "Remote-Client"} {
		header[name] = values[i : i+1 : i+1]
	}
}

func nameOf(user *store.User) string {
	if user.Profile.Name != "" {
		return user.Profile.Name
	}
	return strings.TrimSpace(user.Profile.GivenName + " " + user.Profile.FamilyName)
}

func groupList(groups []string) string {
	escaped := make([]string, len(groups))
	for i, group := range groups {
		escaped[i] = headerText(group, ", ")
	}
	return strings.Join(escaped, ",")
}

// headerText percent-encodes what is not printable ASCII, the percent sign, and any reserved character.
func headerText(text, reserved string) string {
	unsafe := func(r rune) bool { return r < ' ' || r > '~' || r == '%' || strings.ContainsRune(reserved, r) }
	if !strings.ContainsFunc(text, unsafe) {
		return text
	}
	var escaped strings.Builder
	for _, b := range []byte(text) {
		if unsafe(rune(b)) {
			fmt.Fprintf(&escaped, "%%%02X", b)
		} else {
			escaped.WriteByte(b)
		}
	}
	return escaped.String()
}

// turnAway says where to sign in. Most proxies pass the answer on, so there a browser is
// redirected; nginx takes only a 401, and redirects by itself.
func turnAway(c *handlers.Context, q question) error {
	request, header := c.Request(), c.Response().Header()
	login, message := c.URL(loginPath), "Sign in to see this page.\n"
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
