package handlers

import (
	"net/http"

	"authflow/crypto"
	"authflow/flow"
	"authflow/internal/oauth"
	"authflow/internal/session"
	"authflow/store"
)

// FinishPath is where a finished flow hands the browser back, on its way to the app.
const FinishPath = "/oauth2/consent"

// The cookie that ties requests to a browser is named after its own value. So two tabs that both
// arrive without one cannot overwrite each other's.
const (
	bindingCookie       = "oauth_ui_"
	bindingSize         = 26
	bindingCharsInAName = 6
)

// Conclude sets the cookies of a finished flow, and returns its finish_redirect_uri. That is ""
// if the flow answers no authorization request, or gives no session.
func (c *Context) Conclude(result *flow.Result) (finishURL string, err error) {
	outcome, request := result.Outcome, result.Request
	if outcome == nil || outcome.Session == nil {
		return "", nil
	}
	if outcome.DeviceToken != "" {
		c.SetDeviceToken(outcome.DeviceToken)
	}
	signIn := result.Type != flow.Reauth && result.Type != flow.Account
	// A UI's back end gets no cookie: the browser gets its own at the finish URL.
	if request == nil || (c.Began(request) && !request.NoCookie) {
		if _, err = c.Adopt(outcome.Session, signIn); err != nil || request == nil {
			return "", err
		}
	}
	ticket, err := c.Tenant.OAuth.SealTicket(request, outcome.Session, signIn)
	if err != nil {
		return "", err
	}
	query := request.Description()
	query.Set("code", ticket)
	return oauth.WithQuery(c.URL(FinishPath), query), nil
}

// Adopt gives the browser a session that has just begun with a sign-in. Any other it only renews,
// if the browser holds it already. It returns the session as it then stands.
func (c *Context) Adopt(s *session.Session, signIn bool) (*session.Session, error) {
	if signIn {
		return s, c.SetSession(s)
	}
	for _, cookie := range c.sessionCookies() {
		if renewed := c.Tenant.Sessions.Renewed(cookie.Value, s); renewed != nil {
			return renewed, c.SetSession(renewed)
		}
	}
	return s, nil
}

// Bind ties a request to this browser. All requests of a browser share one cookie.
func (c *Context) Bind(r *oauth.Request) {
	for _, cookie := range c.Request().Cookies() {
		if len(cookie.Value) == bindingSize && cookie.Name == c.cookieName(bindingName(cookie.Value)) {
			r.Browser = cookie.Value
			return
		}
	}
	r.Browser = crypto.RandomText(bindingSize)
	c.SetCookie(&http.Cookie{Name: bindingName(r.Browser), Value: r.Browser}) //nolint:gosec // See SetCookie.
}

// Began reports whether this is the browser that the request is tied to.
func (c *Context) Began(r *oauth.Request) bool {
	return r.Browser != "" && crypto.Equal(c.CookieValue(bindingName(r.Browser)), r.Browser)
}

// RequireBegan refuses to let another browser finish a request.
func (c *Context) RequireBegan(r *oauth.Request) error {
	// A native client has no browser to be tied to. Its PKCE verifier does that work.
	if !r.Direct && !c.Began(r) {
		return oauth.Refuse(oauth.InvalidRequest,
			"this sign-in was begun in another browser, or cookies are blocked; go back to the app and sign in again")
	}
	return nil
}

func bindingName(value string) string { return bindingCookie + value[:bindingCharsInAName] }

// HeldTicket returns a live ticket that is this browser's, and its user. A ticket that has gone
// stale comes with session.ErrEnded.
func (c *Context) HeldTicket(text string) (*oauth.Ticket, *store.User, error) {
	ticket, err := c.Tenant.OAuth.OpenTicket(c.Ctx(), text)
	if err == nil {
		err = c.RequireBegan(ticket.Request)
	}
	if err != nil {
		return nil, nil, err
	}
	user, err := c.Tenant.OAuth.CheckTicket(c.Ctx(), ticket)
	return ticket, user, err
}

// SpendTicket uses a ticket up and gives the browser its cookie. The ticket's session is then the one to grant.
func (c *Context) SpendTicket(ticket *oauth.Ticket) error {
	if err := c.Tenant.OAuth.SpendTicket(c.Ctx(), ticket); err != nil || ticket.Request.NoCookie {
		return err
	}
	adopted, err := c.Adopt(ticket.Session, ticket.SignIn)
	if !ticket.Request.Prompt.Has(oauth.PromptLogin) { // Under that prompt, the cookie's earlier proofs do not count.
		ticket.Session = adopted
	}
	return err
}
