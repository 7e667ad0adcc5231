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
	"authflow/internal/access/site"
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
	lists, unknown := q.demands()
	var demand site.Demand
	if rules := &c.Tenant.Settings.ForwardAuth; len(rules.Rules) > 0 {
		var err error
		if demand, err = rules.DemandOf(readings(c)); err != nil {
			return refuseQuestion(c, err)
		}
	}
	who, err := identify(c, q)
	unproved, isRefusal := errors.AsType[*oauth.Error](err)
	stranger, guarded := isRefusal || errors.Is(err, session.ErrEnded), !demand.Public || lists != nil || unknown != nil
	switch {
	case isRefusal && guarded:
		_ = challenge(c, oauth.SchemeDPoP, unproved) // Only the header is wanted.
		return c.String(http.StatusUnauthorized, unproved.Description+"\n")
	case stranger && guarded:
		return turnAway(c, q, loginPath, demand.Level)
	case err != nil && !stranger:
		return err
	case unknown != nil:
		return refuseQuestion(c, unknown)
	}
	for _, list := range lists {
		demand.Groups = append(demand.Groups, strings.Split(list, ","))
	}
	switch {
	case !who.meets(demand.Groups):
		return c.String(http.StatusForbidden, "You are signed in, but not in a group that may see this page.\n")
	case demand.Level == 0 || (who.session != nil && session.Level(who.session.Methods) >= demand.Level):
	case who.clientID == "" && c.Tenant.Flows.CanStepUp(who.user, who.session):
		return turnAway(c, q, reauthPath, demand.Level)
	default:
		return c.String(http.StatusForbidden, "This page needs a stronger sign-in. Add a passkey or a second factor at "+c.URL("/account")+", and sign in with it.\n")
	}
	who.describe(c.Response().Header())
	return c.NoContent(http.StatusOK)
}

func refuseQuestion(c *handlers.Context, why error) error {
	// nginx shows a page of its own, so only the log tells the operator.
	c.Log().Warn("forward-auth lets nobody in by this address", "cause", why.Error())
	return c.String(http.StatusForbidden, "The proxy's question to the sign-in server is refused: "+why.Error()+".\n")
}

// identify tries the cookie first, since a guarded site may use the Authorization header for tokens of its own.
// A token that lacks its proof is an *oauth.Error.
func identify(c *handlers.Context, q question) (visitor, error) {
	visit, err := c.Visit()
	if err == nil {
		return visitor{user: visit.User, session: visit.Session}, nil
	}
	if !errors.Is(err, session.ErrEnded) {
		return visitor{}, err
	}
	access, err := accessAt(c, q)
	if err != nil {
		return visitor{}, err
	}
	// No user has agreed that a third party may enter the operator's sites in their name.
	if access.Client.Type == oauth.ThirdParty {
		return visitor{}, session.ErrEnded
	}
	return visitor{user: access.User, session: access.Session, clientID: access.Client.ID}, nil
}

func accessAt(c *handlers.Context, q question) (*oauth.Access, error) {
	server := c.Tenant.OAuth
	if token := c.BearerToken(); token != "" {
		access, err := server.CheckAccess(c.Ctx(), token)
		if errors.Is(err, session.ErrEnded) && server.IsBound(token) {
			err = errNeedsProof()
		}
		return access, err
	}
	token := c.Token(oauth.SchemeDPoP)
	if token == "" {
		return nil, session.ErrEnded
	}
	proof, agreed := proofAt(c, q)
	if !agreed {
		return nil, oauth.Refuse(oauth.InvalidProof, "the proxy does not say, in just one way, which method and address the proof must be for")
	}
	access, err := server.CheckBound(c.Ctx(), token, proof)
	if errors.Is(err, session.ErrEnded) {
		err = errDeadToken()
	}
	return access, err
}

// meets reports whether the user is in one group of each list.
func (v visitor) meets(lists [][]string) bool {
	for _, list := range lists {
		if v.user == nil || !slices.ContainsFunc(list, func(group string) bool {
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
