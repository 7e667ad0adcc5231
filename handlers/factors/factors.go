// Package factors serves the factors API: a client pushes an authorization request, and its own
// sign-in screen asks which factors there are, proves them one by one, and gets the code.
//
// The request_uri names the login, and the header server-csrf-token carries how far it has come:
// the state token of the tenant's default login flow, which handlers/internal/signin drives, and after that
// the session that waits for consent. Neither is good for another request. No cookie is read or set.
package factors

import (
	"errors"
	"net/http"
	"net/url"

	"authflow/handlers"
	"authflow/internal/oauth"
	"authflow/internal/session"
	"authflow/internal/tenant"
)

const progressHeader = "server-csrf-token"

// Mount adds the routes. Clients of this API always name a tenant, so the top level answers under its ID too.
func Mount(r *handlers.Router) {
	enabled := func(t *tenant.Tenant) bool { return t.Settings.APIs.Factors.Enabled }
	mount(r, "/authn", enabled)
	mount(r, "/"+tenant.DefaultID+"/authn", func(t *tenant.Tenant) bool { return t.ID == tenant.DefaultID && enabled(t) })
}

func mount(r *handlers.Router, root string, enabled func(*tenant.Tenant) bool) {
	g := r.Group(handlers.Surface{Enabled: enabled, CORS: handlers.TrustedOrigins, BackChannel: true, RenderError: render})
	g.POST(root+"/par", push)
	g.GET(root+"/login", hostedLogin)
	g.GET(root+"/flow", forLogin(describe))
	g.POST(root+"/flow", forLogin(describe))
	g.POST(root+"/code", forLogin(code))
	g.GET(root+"/consent", forLogin(showConsent))
	g.PUT(root+"/consent", forLogin(decideConsent))
	g.POST(root+"/token", handlers.Exchange)
}

// login is one call about a pushed request.
type login struct {
	*handlers.Context
	request *oauth.Request
	params  url.Values
}

func forLogin(handle func(*login) error) handlers.Handler {
	return func(c *handlers.Context) (err error) {
		l := &login{Context: c}
		if l.params, err = readParams(c); err != nil {
			return err
		}
		uri := l.params.Get("request_uri")
		if uri == "" {
			return errMissing("request_uri")
		}
		if l.request, err = c.Tenant.OAuth.OpenPushed(c.Ctx(), uri); err != nil {
			return err
		}
		if err := c.Tenant.OAuth.RequireOrdinary(l.request); err != nil {
			return err
		}
		return handle(l)
	}
}

// readParams takes only request_uri and username from the query of a POST or PUT, so that no secret works from a URL.
func readParams(c *handlers.Context) (params url.Values, err error) {
	switch r := c.Request(); {
	case r.Method == http.MethodGet || r.Method == http.MethodHead:
		return c.QueryParams(), nil
	case r.ContentLength == 0:
		params = url.Values{}
	default:
		if params, err = c.ReadForm(); err != nil {
			return nil, err
		}
	}
	for _, name := range []string{"request_uri", "username"} {
		if !params.Has(name) {
			params.Set(name, c.QueryParam(name))
		}
	}
	return params, nil
}

// handBack gives the client the token to send with its next call.
func (l *login) handBack(token string) {
	l.Response().Header().Set(progressHeader, token)
	l.Response().Header().Add("Access-Control-Expose-Headers", progressHeader)
}

func push(c *handlers.Context) error {
	client, form, err := readPush(c)
	if err != nil {
		return err
	}
	return c.Push(client, form, http.StatusOK)
}

// readPush lets a client authenticate with an access token of its own, as well as in the usual ways.
func readPush(c *handlers.Context) (*oauth.Client, url.Values, error) {
	if c.BearerToken() == "" {
		return c.ReadClientForm()
	}
	form, err := c.ReadForm()
	if err != nil {
		return nil, nil, err
	}
	access, err := c.Tenant.OAuth.CheckAccess(c.Ctx(), c.BearerToken())
	if err != nil && !errors.Is(err, session.ErrEnded) {
		return nil, nil, err
	}
	if err != nil || access.User != nil || (form.Has("client_id") && form.Get("client_id") != access.Client.ID) {
		return nil, nil, oauth.Refuse(oauth.InvalidClient, "the bearer token must be the client's own, from client_credentials")
	}
	return access.Client, form, nil
}

// hostedLogin leaves a pushed request to the sign-in pages.
func hostedLogin(c *handlers.Context) error {
	return c.Redirect(http.StatusFound, oauth.WithQuery(c.URL("/oauth2/authorize"), c.QueryParams()))
}
