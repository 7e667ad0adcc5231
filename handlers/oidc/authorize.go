package oidc

import (
	"net/http"
	"net/url"

	"authflow/flow"
	"authflow/handlers"
	"authflow/handlers/view"
	"authflow/internal/oauth"
)

func authorize(c *handlers.Context) error {
	params, err := c.ReadParams()
	if err != nil {
		return err
	}
	if lacksCookies(c) && oauth.IsErrand(params) {
		return askByGet(c, params)
	}
	if oauth.IsErrand(params) {
		return runErrand(c, params)
	}
	request, err := c.Tenant.OAuth.ReadRequest(c.Ctx(), params)
	if err != nil {
		return err
	}
	if lacksCookies(c) {
		return askByGet(c, params)
	}
	return pursue(c, request, params.Get("id_token_hint"))
}

func askByGet(c *handlers.Context, params url.Values) error {
	return c.Redirect(http.StatusSeeOther, oauth.WithQuery(c.URL(authorizePath), params))
}

// pursue answers a request from the browser's session if that is enough, and else sends the user to do what is missing.
func pursue(c *handlers.Context, request *oauth.Request, idTokenHint string) error {
	server := c.Tenant.OAuth
	visit, err := c.VisitIfAny()
	if err != nil {
		return err
	}
	need, err := server.Pursue(request, visit, c.Tenant.Flows.CanStepUp)
	if err != nil {
		return err
	}
	if need == oauth.NeedLogin && request.SignupFirst && request.UserID == "" && !c.Tenant.Settings.Flow.Authentication.PublicSignupDisabled {
		need = oauth.NeedSignup
	}
	if need != oauth.NeedNothing {
		request.Await(need, visit.Session)
		return handOver(c, request, idTokenHint)
	}
	response, err := server.Complete(c.Ctx(), request, visit.Session, visit.User)
	if err != nil {
		return err
	}
	if response != nil {
		return view.Respond(c, response)
	}
	c.Bind(request)
	ticket, err := server.SealTicket(request, visit.Session, false)
	if err != nil {
		return err
	}
	return askConsent(c, request, visit.User, ticket)
}

// handOver sends the browser to the client's custom UI, or else to our pages.
func handOver(c *handlers.Context, request *oauth.Request, idTokenHint string) error {
	c.Bind(request)
	target, err := signInURL(c, request, idTokenHint)
	if err != nil {
		return err
	}
	return view.Redirect(c, target)
}

func signInURL(c *handlers.Context, request *oauth.Request, idTokenHint string) (string, error) {
	ref, err := c.Tenant.OAuth.SealRequest(request)
	if err != nil {
		return "", err
	}
	flowType := flowFor(request.Need)
	customUI := c.Tenant.OAuth.Client(request.ClientID).CustomUIURI
	if customUI == "" {
		return oauth.WithQuery(c.URL("/"+string(flowType)), url.Values{"x_ref": {ref}}), nil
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
	return oauth.WithQuery(customUI, query), nil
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
