package oidc

import (
	"net/http"
	"net/url"

	"authflow/flow"
	"authflow/handlers"
	"authflow/handlers/view"
	"authflow/internal/oauth"
	"authflow/internal/session"
	"authflow/internal/wire/fault"
)

func authorize(c *handlers.Context) error {
	params, err := c.ReadParams()
	if err != nil {
		return err
	}
	request, err := c.Tenant.OAuth.ReadRequest(c.Ctx(), params)
	if err != nil {
		return err
	}
	if lacksCookies(c) {
		return c.Redirect(http.StatusSeeOther, oauth.WithQuery(c.URL(authorizePath), params))
	}
	return pursue(c, request, params.Get("id_token_hint"))
}

// pursue answers a request from the browser's session if that is enough, and else sends the user to do what is missing.
func pursue(c *handlers.Context, request *oauth.Request, idTokenHint string) error {
	server := c.Tenant.OAuth
	visit, err := c.VisitIfAny()
	if err != nil {
		return err
	}
	need, err := needOf(c, request, visit.Session)
	if err != nil {
		return err
	}
	silent := request.Prompt.Has(oauth.PromptNone)
	if need != oauth.NeedNothing {
		if silent {
			return request.Refuse(oauth.LoginRequired, "the user must sign in")
		}
		request.Await(need, visit.Session)
		return handOver(c, request, idTokenHint)
	}
	if scopes, due := server.ConsentDue(request, visit.User); due && !silent {
		c.Bind(request)
		ticket, err := server.SealTicket(request, visit.Session, false)
		if err != nil {
			return err
		}
		return askConsent(c, request, visit.User, scopes, ticket)
	}
	response, err := server.Approve(c.Ctx(), request, visit.Session, visit.User)
	if err != nil {
		return err
	}
	return view.Respond(c, response)
}

// needOf asks for no step-up of a user who has nothing more to prove. The tokens then state the level as it is.
func needOf(c *handlers.Context, request *oauth.Request, held *session.Session) (oauth.Need, error) {
	need := c.Tenant.OAuth.Need(request, held)
	if need != oauth.NeedStepUp {
		return need, nil
	}
	caller := c.Caller()
	caller.Binding = authorizePath
	_, err := c.Tenant.Flows.Create(c.Ctx(), caller, flow.Start{Type: flow.Reauth, Name: flow.StepUp, Request: request, Session: held})
	if err != nil && fault.From(err).Info.Cause.Kind == fault.NoAuthenticator {
		return oauth.NeedNothing, nil
	}
	return need, err
}

// handOver sends the browser to the client's custom UI, or else to our pages.
func handOver(c *handlers.Context, request *oauth.Request, idTokenHint string) error {
	c.Bind(request)
	ref, err := c.Tenant.OAuth.SealRequest(request)
	if err != nil {
		return err
	}
	flowType := flowFor(request.Need)
	customUI := c.Tenant.Settings.OAuth.Client(request.ClientID).CustomUIURI
	if customUI == "" {
		return view.Redirect(c, oauth.WithQuery(c.URL("/"+string(flowType)), url.Values{"x_ref": {ref}}))
	}
	query := request.Description()
	for name, value := range map[string]string{
		"x_ref": ref, "x_flow": string(flowType), "x_state": request.UIState,
		"login_hint": request.LoginHint, "ui_locales": request.Languages, "id_token_hint": idTokenHint,
	} {
		if value != "" {
			query.Set(name, value)
		}
	}
	return view.Redirect(c, oauth.WithQuery(customUI, query))
}

// flowFor returns the type of flow that meets a need, which is also the name of its page.
func flowFor(need oauth.Need) flow.Type {
	switch need {
	case oauth.NeedSignup:
		return flow.Signup
	case oauth.NeedReauth, oauth.NeedStepUp:
		return flow.Reauth
	default:
		return flow.Login
	}
}
