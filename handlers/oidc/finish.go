package oidc

import (
	"errors"
	"net/http"
	"net/url"

	"authflow/handlers"
	"authflow/handlers/view"
	"authflow/internal/oauth"
	"authflow/internal/session"
	"authflow/store"
)

const ticketField = "code"

// finish takes the browser from a finished flow to the client. A consent page in between leaves the ticket unspent.
func finish(c *handlers.Context) error {
	text := c.QueryParam(ticketField)
	return withTicket(c, text, func(ticket *oauth.Ticket, user *store.User) error {
		if scopes, due := c.Tenant.OAuth.ConsentDue(ticket.Request, user); due {
			return askConsent(c, ticket.Request, user, scopes, text)
		}
		s, err := spend(c, ticket)
		if err != nil {
			return err
		}
		return approve(c, ticket.Request, s, user)
	})
}

func askConsent(c *handlers.Context, request *oauth.Request, user *store.User, scopes []string, ticket string) error {
	client := c.Tenant.Settings.OAuth.Client(request.ClientID)
	return view.Consent(c, view.ConsentPage{
		App:  view.App{Name: client.Label(), LogoURI: client.LogoURI, TermsURI: client.TermsURI, PolicyURI: client.PolicyURI},
		User: user.Label(), Scopes: scopes, Languages: request.Languages,
		Action: c.URL(handlers.FinishPath), Hidden: url.Values{ticketField: {ticket}},
	})
}

func answerConsent(c *handlers.Context) error {
	form, err := view.ReadForm(c)
	if err != nil {
		return err
	}
	return withTicket(c, form.Get(ticketField), func(ticket *oauth.Ticket, user *store.User) error {
		s, err := spend(c, ticket)
		if err != nil {
			return err
		}
		if !view.Allowed(form) {
			return ticket.Request.Refuse(oauth.AccessDenied, "the user did not give consent")
		}
		if user, err = c.Tenant.OAuth.GrantConsent(c.Ctx(), ticket.Request, user.ID, c.IP); err != nil {
			return err
		}
		return approve(c, ticket.Request, s, user)
	})
}

// withTicket calls use with a live ticket that is this browser's. If it has gone stale, as on a
// consent page left open, the request starts again and so still returns to the client.
func withTicket(c *handlers.Context, text string, use func(*oauth.Ticket, *store.User) error) error {
	ticket, err := c.Tenant.OAuth.OpenTicket(c.Ctx(), text)
	if err != nil {
		return err
	}
	request := ticket.Request
	if err := c.RequireBegan(request); err != nil {
		return err
	}
	user, err := c.Tenant.OAuth.CheckTicket(c.Ctx(), ticket)
	switch {
	case err == nil:
		return use(ticket, user)
	case !errors.Is(err, session.ErrEnded):
		return err
	case request.Direct:
		return request.Refuse(oauth.LoginRequired, "the sign-in has expired")
	}
	return pursue(c, request, "")
}

// spend uses the ticket up, gives the browser its cookie, and returns the session to be granted.
func spend(c *handlers.Context, ticket *oauth.Ticket) (*session.Session, error) {
	if err := c.Tenant.OAuth.SpendTicket(c.Ctx(), ticket); err != nil {
		return nil, err
	}
	if ticket.Request.NoCookie {
		return ticket.Session, nil
	}
	adopted, err := c.Adopt(ticket.Session, ticket.SignIn)
	if ticket.Request.Prompt.Has(oauth.PromptLogin) {
		return ticket.Session, err // The cookie's earlier proofs do not count.
	}
	return adopted, err
}

func approve(c *handlers.Context, request *oauth.Request, s *session.Session, user *store.User) error {
	response, err := c.Tenant.OAuth.Approve(c.Ctx(), request, s, user)
	if err != nil {
		return err
	}
	// Phones open an installed app for a redirect that follows a tap, but not for a page that moves on by itself.
	installed := c.Tenant.Settings.OAuth.Client(request.ClientID).Type == oauth.Native
	if installed || response.Mode == oauth.ModeFormPost || c.Request().Method != http.MethodGet {
		return view.Respond(c, response)
	}
	return forward(c, response.URL(), request.Languages)
}
