package oidc

import (
	"net/http"
	"net/url"

	"authflow/flow"
	"authflow/handlers"
	"authflow/handlers/view"
	"authflow/internal/session"
	"authflow/internal/wire/fault"
)

func authorize(c *handlers.Context) error {
	params, err := c.ReadParams()
	if err != nil {
		return err
	}
	request, err := c.Tenant.Sessions.ReadRequest(c.Ctx(), params)
	if err != nil {
		return err
	}
	if lacksCookies(c) {
		return c.Redirect(http.StatusSeeOther, session.WithQuery(c.URL(authorizePath), params))
	}
	return pursue(c, request, params.Get("id_token_hint"))
}

// pursue answers a request from the browser's session if that is enough, and else sends the user to do what is missing.
func pursue(c *handlers.Context, request *session.Request, idTokenHint string) error {
	sessions := c.Tenant.Sessions
	visit, err := c.VisitIfAny()
	if err != nil {
		return err
	}
	need, err := needOf(c, request, visit.Session)
	if err != nil {
		return err
	}
	silent := request.Prompt.Has(session.PromptNone)
	if need != session.NeedNothing {
		if silent {
			return request.Refuse(session.LoginRequired, "the user must sign in")
		}
		request.Await(need, visit.Session)
		return handOver(c, request, idTokenHint)
	}
	if scopes, due := sessions.ConsentDue(request, visit.User); due && !silent {
		c.Bind(request)
		ticket, err := sessions.SealTicket(request, visit.Session, false)
		if err != nil {
			return err
		}
		return askConsent(c, request, visit.User, scopes, ticket)
	}
	response, err := sessions.Approve(c.Ctx(), request, visit.Session, visit.User)
	if err != nil {
		return err
	}
	return view.Respond(c, response)
}

// needOf asks for no step-up of a user who has nothing more to prove. The tokens then state the level as it is.
func needOf(c *handlers.Context, request *session.Request, held *session.Session) (session.Need, error) {
	need := c.Tenant.Sessions.Need(request, held)
	if need != session.NeedStepUp {
		return need, nil
	}
	caller := c.Caller()
	caller.Binding = authorizePath
	_, err := c.Tenant.Flows.Create(c.Ctx(), caller, flow.Start{Type: flow.Reauth, Name: flow.StepUp, Request: request, Session: held})
	if err != nil && fault.From(err).Info.Cause.Kind == fault.NoAuthenticator {
		return session.NeedNothing, nil
	}
	return need, err
}

// handOver sends the browser to the client's custom UI, or else to our pages.
func handOver(c *handlers.Context, request *session.Request, idTokenHint string) error {
	c.Bind(request)
	ref, err := c.Tenant.Sessions.SealRequest(request)
	if err != nil {
		return err
	}
	flowType := flowFor(request.Need)
	customUI := c.Tenant.Settings.Session.Client(request.ClientID).CustomUIURI
	if customUI == "" {
		return view.Redirect(c, session.WithQuery(c.URL("/"+string(flowType)), url.Values{"x_ref": {ref}}))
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
	return view.Redirect(c, session.WithQuery(customUI, query))
}

// flowFor returns the type of flow that meets a need, which is also the name of its page.
func flowFor(need session.Need) flow.Type {
	switch need {
	case session.NeedSignup:
		return flow.Signup
	case session.NeedReauth, session.NeedStepUp:
		return flow.Reauth
	default:
		return flow.Login
	}
}
