package challenge

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"authflow/handlers"
	"authflow/handlers/view"
	"authflow/internal/oauth"
	"authflow/internal/session"
	"authflow/store"
)

const (
	loginVerifier   = "login_verifier"
	consentVerifier = "consent_verifier"
)

// authorize takes a new authorization request, or a browser that is back from logging in or consenting.
func authorize(c *handlers.Context) error {
	params, err := c.ReadParams()
	if err != nil {
		return err
	}
	if verifier := cmp.Or(params.Get(loginVerifier), params.Get(consentVerifier)); verifier != "" {
		return verify(c, verifier)
	}
	request, err := c.Tenant.OAuth.ReadRequest(c.Ctx(), params)
	if err == nil {
		err = c.Tenant.OAuth.RequireOrdinary(request)
	}
	if err != nil {
		return err
	}
	return pursue(c, request, func() (string, error) { return sealChallenge(c, params, request) })
}

func login(c *handlers.Context) error {
	text := c.QueryParam(challengeField)
	challenge, err := openChallenge(c, inQuery, text)
	if err != nil {
		return err
	}
	return pursue(c, challenge.request, func() (string, error) { return text, nil })
}

// pursue answers a request from the browser's session if that is enough, and else sends the user to log in.
func pursue(c *handlers.Context, request *oauth.Request, challenge func() (string, error)) error {
	visit, err := c.VisitIfAny()
	if err != nil {
		return err
	}
	// Here a user with nothing more to prove can still step up, by making a password.
	switch need, err := c.Tenant.OAuth.Pursue(request, visit, func(*store.User, *session.Session) bool { return true }); {
	case err != nil:
		return err
	case need == oauth.NeedNothing:
		c.Bind(request)
		request.ByCookie = true
		return answer(c, &oauth.Ticket{Request: request, Session: visit.Session}, visit.User)
	}
	text, err := challenge()
	if err != nil {
		return err
	}
	page := cmp.Or(c.Tenant.Settings.APIs.Challenge.LoginURL, c.URL(loginInfoPath))
	return redirect(c, oauth.WithQuery(page, url.Values{challengeField: {text}}))
}

func verify(c *handlers.Context, verifier string) error {
	ticket, user, err := spendTicket(c, verifier)
	if err != nil {
		return err
	}
	return answer(c, ticket, user)
}

// spendTicket uses up a ticket, which only the browser that began its request can do.
func spendTicket(c *handlers.Context, text string) (*oauth.Ticket, *store.User, error) {
	ticket, user, err := c.HeldTicket(text)
	if errors.Is(err, session.ErrEnded) {
		err = ticket.Request.Refuse(oauth.LoginRequired, "the sign-in has expired")
	}
	if err == nil {
		err = c.Tenant.OAuth.RequireOrdinary(ticket.Request)
	}
	if err != nil {
		return nil, nil, err
	}
	return ticket, user, c.SpendTicket(ticket)
}

// answer takes a user who has logged in to the consent page if that is due, and else to the client.
func answer(c *handlers.Context, t *oauth.Ticket, user *store.User) error {
	server, request := c.Tenant.OAuth, t.Request
	onward := func(page, field string, query url.Values) error {
		target, err := withTicket(c, page, field, t)
		if err != nil {
			return err
		}
		return redirect(c, oauth.WithQuery(target, query))
	}
	switch _, due := server.ConsentDue(request, user); {
	case server.AsksConsent(request, user):
		return onward(cmp.Or(c.Tenant.Settings.APIs.Challenge.ConsentURL, c.URL(consentInfoPath)), consentField, nil)
	case !due && request.RedirectURI == c.URL(callbackPath):
		// The callback has no PKCE verifier or secret to show, so its code is a ticket, which is tied to the browser.
		return onward(request.RedirectURI, "code", valuesOf(map[string]string{"state": request.State}))
	}
	response, err := server.Complete(c.Ctx(), request, t.Session, user)
	if err != nil {
		return err
	}
	return view.Respond(c, response)
}

// withTicket returns the address of a page, with a new ticket like t in its query.
func withTicket(c *handlers.Context, page, field string, t *oauth.Ticket) (string, error) {
	text, err := c.Tenant.OAuth.SealTicket(t.Request, t.Session, t.SignIn)
	return oauth.WithQuery(page, url.Values{field: {text}}), err
}

// callback is the redirect URI of the operator's own front end, which gets its access token as a cookie.
func callback(c *handlers.Context) error {
	if c.QueryParam("error") != "" {
		return goHome(c, valuesOf(map[string]string{
			"error": c.QueryParam("error"), "error_description": c.QueryParam("error_description"), "state": c.QueryParam("state"),
		}))
	}
	ticket, user, err := spendTicket(c, c.QueryParam("code"))
	if err != nil {
		return err
	}
	tokens, err := redeem(c, ticket, user)
	if err != nil {
		return err
	}
	lifetime := time.Duration(tokens.ExpiresIn) * time.Second
	clearProcess(c)
	setTokenCookies(c, accessCookie, accessTypeCookie, tokens.AccessToken, lifetime)
	return goHome(c, valuesOf(map[string]string{
		"id_token": tokens.IDToken, "scope": string(tokens.Scope), "state": ticket.Request.State,
		"expires_in": strconv.FormatInt(tokens.ExpiresIn, 10), "expiry": c.Tenant.Now().Add(lifetime).UTC().Format(time.RFC3339),
	}))
}

// redeem makes a code and exchanges it at once, so that the tokens are those that the client would have got.
func redeem(c *handlers.Context, ticket *oauth.Ticket, user *store.User) (*oauth.Tokens, error) {
	server, request := c.Tenant.OAuth, *ticket.Request
	if request.RedirectURI != c.URL(callbackPath) || request.Direct {
		return nil, oauth.Refuse(oauth.InvalidRequest, "the code was not issued for this callback")
	}
	request.Challenge = ""
	response, err := server.Complete(c.Ctx(), &request, ticket.Session, user)
	if err != nil {
		return nil, err
	}
	if response == nil {
		return nil, request.Refuse(oauth.ConsentRequired, "the user has not given consent")
	}
	given := oauth.Redemption{Code: response.Params.Get("code"), RedirectURI: request.RedirectURI}
	return server.Redeem(c.Ctx(), oauth.Caller{Client: server.Settings.Client(request.ClientID), IP: c.IP}, given)
}

// reset starts a request again. It signs out only the browser that began the request, since any
// site can link here with a challenge of its own.
func reset(c *handlers.Context) error {
	clearProcess(c)
	challenge := unsealChallenge(c, c.QueryParam(challengeField))
	if challenge == nil {
		return goHome(c, nil)
	}
	if c.Began(&oauth.Request{Browser: challenge.Browser}) {
		visit, err := c.VisitIfAny()
		if err == nil && visit.Session != nil {
			err = signOut(c, visit.Session)
		}
		if err != nil {
			return err
		}
	}
	return redirect(c, oauth.WithQuery(c.URL(authorizePath), challenge.Params))
}

func goHome(c *handlers.Context, fragment url.Values) error {
	api := &c.Tenant.Settings.APIs.Challenge
	home := cmp.Or(api.HomeURL, api.LoginURL, c.URL("/account"))
	if len(fragment) > 0 {
		home, _, _ = strings.Cut(home, "#")
		home += "#" + fragment.Encode()
	}
	return redirect(c, home)
}

// redirect repeats the address as a link in the body, which this API's clients may read in place of the header.
func redirect(c *handlers.Context, target string) error {
	view.Protect(c)
	http.Redirect(c.Response(), c.Request(), target, http.StatusFound)
	return nil
}

// valuesOf leaves out the parameters that are empty.
func valuesOf(params map[string]string) url.Values {
	values := url.Values{}
	for name, value := range params {
		if value != "" {
			values.Set(name, value)
		}
	}
	return values
}
