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
		if c.Tenant.OAuth.AsksConsent(ticket.Request, user) {
			return askConsent(c, ticket.Request, user, text)
		}
		if err := c.SpendTicket(ticket); err != nil {
			return err
		}
		return approve(c, ticket.Request, ticket.Session, user)
	})
}

func askConsent(c *handlers.Context, request *oauth.Request, user *store.User, ticket string) error {
	server := c.Tenant.OAuth
	client := server.Client(request.ClientID)
	page := view.ConsentPage{
		App:  view.App{Name: client.Label(), LogoURI: client.LogoURI, TermsURI: client.TermsURI, PolicyURI: client.PolicyURI},
		User: user.Label(), Languages: request.Languages, RedirectURI: request.RedirectURI, UserCode: request.UserCode,
		Action: c.URL(handlers.FinishPath), Hidden: url.Values{ticketField: {ticket}},
	}
	if client.SelfRegistered() {
		page.App.Name, page.Unverified, page.Publisher = request.ClientName, true, client.Publisher()
	}
	var resources []*oauth.Resource
	page.Scopes, resources = server.Question(request, user)
	for _, resource := range resources {
		page.Resources = append(page.Resources, resource.Label())
	}
	var err error
	if page.OtherUser, err = otherUserURL(c, *request); err != nil {
		return err
	}
	return view.Consent(c, page)
}

// otherUserURL is where someone else can answer the request. It is empty if nobody else may.
func otherUserURL(c *handlers.Context, request oauth.Request) (string, error) {
	if request.UserID != "" || request.Direct {
		return "", nil
	}
	request.Need, request.Subject, request.LoginHint = oauth.NeedLogin, nil, ""
	return signInURL(c, &request, "")
}

func answerConsent(c *handlers.Context) error {
	form, err := view.ReadForm(c)
	if err != nil {
		return err
	}
	return withTicket(c, form.Get(ticketField), func(ticket *oauth.Ticket, user *store.User) error {
		if err := c.SpendTicket(ticket); err != nil {
			return err
		}
		if user, err = c.Tenant.OAuth.Decide(c.Ctx(), ticket.Request, user, view.Allowed(form), c.IP); err != nil {
			return err
		}
		return approve(c, ticket.Request, ticket.Session, user)
	})
}

// withTicket calls use with a live ticket that is this browser's. If it has gone stale, as on a
// consent page left open, the request starts again and so still returns to the client.
func withTicket(c *handlers.Context, text string, use func(*oauth.Ticket, *store.User) error) error {
	ticket, user, err := c.HeldTicket(text)
	switch {
	case err == nil:
		return use(ticket, user)
	case !errors.Is(err, session.ErrEnded):
		return err
	case ticket.Request.Direct:
		return ticket.Request.Refuse(oauth.LoginRequired, "the sign-in has expired")
	}
	return pursue(c, ticket.Request, "")
}

func approve(c *handlers.Context, request *oauth.Request, s *session.Session, user *store.User) error {
	response, err := c.Tenant.OAuth.Complete(c.Ctx(), request, s, user)
	if err != nil {
		return err
	}
	// Phones open an installed app for a redirect that follows a tap, but not for a page that moves on by itself.
	installed := c.Tenant.OAuth.Client(request.ClientID).Type == oauth.Native
	if installed || response.Mode == oauth.ModeFormPost || c.Request().Method != http.MethodGet {
		return view.Respond(c, response)
	}
	return forward(c, response.URL(), request.Languages)
}
