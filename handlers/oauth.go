package handlers

import (
	"errors"
	"net/http"
	"net/url"
	"strings"

	"authflow/internal/oauth"
	"authflow/internal/outbound/hooks"
	"authflow/internal/wire/fault"
)

// ReadClientForm returns the form that a client posted to a token endpoint or the like, and the
// client, authenticated by HTTP Basic, a secret in the form or an assertion. A public client gives only its ID.
func (c *Context) ReadClientForm() (*oauth.Client, url.Values, error) {
	form, err := c.ReadForm()
	if err != nil {
		return nil, nil, err
	}
	if oauth.Repeats(form) {
		return nil, nil, oauth.Refuse(oauth.InvalidRequest, "a parameter is given more than once")
	}
	if oauth.HasAssertion(form) {
		client, err := c.assertClient(form)
		return client, form, err
	}
	client, err := c.AuthenticateClient(form.Get("client_id"), form.Get("client_secret"))
	return client, form, err
}

// assertionWeight is light, as one address may be a service that speaks for many users.
const assertionWeight = 0.05

func (c *Context) assertClient(form url.Values) (client *oauth.Client, err error) {
	if _, _, basic := c.Request().BasicAuth(); basic || form.Get("client_secret") != "" {
		return nil, oauth.Refuse(oauth.InvalidRequest, "send a secret or an assertion, not both")
	}
	assertion, err := oauth.AssertionIn(form)
	if err == nil && c.Tenant.Settings.OAuth.Client(assertion.ClientID()) == nil {
		err = c.Tenant.Flows.LimitMarks(c.IP, "ClientAssertionPerIP", assertionWeight)
	}
	if err != nil {
		return nil, err
	}
	return c.Tenant.OAuth.Assert(c.Ctx(), assertion, c.URL(c.path))
}

// Proof returns the request's DPoP headers, as ones for this address at the public origin.
func (c *Context) Proof() oauth.Proof {
	return oauth.Proof{Headers: c.Request().Header.Values("DPoP"), Method: c.Request().Method, URL: c.URL(c.path)}
}

// AuthenticateClient returns the client named by HTTP Basic, or else by the ID and secret from the body.
func (c *Context) AuthenticateClient(id, secret string) (client *oauth.Client, err error) {
	server := c.Tenant.OAuth
	givenID, givenSecret, basic := c.Request().BasicAuth()
	if !basic {
		givenID, givenSecret = id, secret
	}
	check := func() (err error) {
		// RFC 6749 has both parts of Basic URL-encoded, which curl and many libraries do not do.
		if client, err = server.Authenticate(c.Ctx(), givenID, givenSecret); err != nil && basic {
			client, err = server.Authenticate(c.Ctx(), unescaped(givenID), unescaped(givenSecret))
		}
		return err
	}
	if givenSecret == "" {
		err = check()
	} else {
		err = c.Tenant.Flows.LimitSecretGuesses(c.IP, unescaped(givenID), check)
	}
	if err == nil && ((id != "" && id != client.ID) || (secret != "" && !client.HasSecret(secret))) {
		return nil, oauth.Refuse(oauth.InvalidRequest, "the body and the Authorization header name different credentials")
	}
	return client, err
}

func unescaped(text string) string {
	if plain, err := url.QueryUnescape(text); err == nil {
		return plain
	}
	return text
}

// Exchange is the token endpoint.
func Exchange(c *Context) error {
	client, form, err := c.ReadClientForm()
	if err != nil {
		return err
	}
	return c.Exchange(client, form)
}

// Exchange answers a client's token request.
func (c *Context) Exchange(client *oauth.Client, form url.Values) error {
	tokens, err := c.Tenant.OAuth.Exchange(c.Ctx(), oauth.Caller{Client: client, IP: c.IP, Proof: c.Proof()}, form)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, tokens)
}

// Push answers a client's pushed authorization request, with that status if it is accepted.
func (c *Context) Push(client *oauth.Client, form url.Values, status int) error {
	requestURI, err := c.Tenant.OAuth.Push(c.Ctx(), oauth.Caller{Client: client, IP: c.IP, Proof: c.Proof()}, form)
	if err != nil {
		return err
	}
	return c.JSON(status, struct {
		RequestURI string `json:"request_uri"`
		ExpiresIn  int    `json:"expires_in"`
	}{requestURI, int(oauth.PushLifetime.Seconds())})
}

// BearerToken returns the token in the Authorization header, or "".
func (c *Context) BearerToken() string { return c.Token("Bearer") }

// Token returns the token in the Authorization header if that has the scheme, or "".
func (c *Context) Token(wanted string) string {
	scheme, token, _ := strings.Cut(c.Request().Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, wanted) {
		return ""
	}
	return strings.TrimSpace(token)
}

// RenderOAuth answers with {"error": …, "error_description": …}. It suits Surface.RenderError.
func RenderOAuth(c *Context, err error) error {
	general := c.Refuse(err)
	refusal, ours := errors.AsType[*oauth.Error](err)
	switch {
	case ours && refusal.Code == oauth.InvalidClient:
		// A browser would answer the challenge with a password box of its own.
		if c.Request().Header.Get("Origin") == "" || c.Request().Header.Get("Authorization") != "" {
			c.Response().Header().Set("WWW-Authenticate", `Basic realm="`+c.Tenant.BaseURL+`"`)
		}
		return c.JSON(refusal.Status(), refusal)
	case ours:
		return c.JSON(refusal.Status(), refusal)
	case hooks.Event(general.Info.EventType).IsAboutToken():
		return c.JSON(general.Status, oauth.Refuse(oauth.ServerError, general.Message))
	case general.Reason == fault.HookDisallowed, general.Reason == fault.BotRefused, general.Reason == fault.FlowNotAllowed:
		return c.JSON(general.Status, oauth.Refuse(oauth.AccessDenied, general.Message))
	case general.Status == http.StatusServiceUnavailable || general.Status == http.StatusTooManyRequests:
		return c.JSON(general.Status, oauth.Refuse(oauth.TemporarilyUnavailable, general.Message))
	case general.Internal():
		return c.JSON(general.Status, oauth.Refuse(oauth.ServerError, general.Message+": "+general.TrackingID))
	}
	return c.JSON(general.Status, oauth.Refuse(oauth.InvalidRequest, general.Message))
}

// ReadParams returns the form of a POST, or else the query. A doubled "?" and a bare ";" are forgiven.
func (c *Context) ReadParams() (url.Values, error) {
	if c.Request().Method == http.MethodPost {
		return c.ReadForm()
	}
	params, err := url.ParseQuery(strings.ReplaceAll(strings.TrimLeft(c.QueryString(), "?"), ";", "%3B"))
	if err != nil {
		return nil, oauth.Refuse(oauth.InvalidRequest, "the query is not properly URL-encoded")
	}
	return params, nil
}
