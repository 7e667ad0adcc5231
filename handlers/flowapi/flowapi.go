// Package flowapi serves Authgear's Authentication Flow API. It reads the envelope, hands the
// inputs to the engine, and turns a finished flow into cookies and a redirect. Every judgement
// about an input is the engine's.
package flowapi

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"authflow/flow"
	"authflow/handlers"
	"authflow/internal/wire/shape"
)

const root = "/api/v1/authentication_flows"

// Mount adds the routes.
func Mount(r *handlers.Router) {
	g := r.Group(handlers.Surface{CORS: handlers.TrustedOrigins})
	g.POST(root, create)
	g.POST(root+"/states/input", submit)
	g.POST(root+"/states", retrieve)
	g.GET(flow.BotChallengePath, botChallenge)
	g.Handle(flow.SocketPath, newSockets().serve, http.MethodGet)
}

func create(c *handlers.Context) error {
	body, err := readEnvelope(c, shape.Enum("type", flow.PublicTypes()...), shape.Text("name"), shape.Optional(shape.Text("url_query")))
	if err != nil {
		return err
	}
	var inputs []flow.Input
	// An empty batch is no fault here, since no input is needed.
	if body.Has(oneInput) || body.hasBatch() {
		if inputs, err = body.inputs(); err != nil {
			return err
		}
	}
	// What does not parse is passed over: a UI forwards its page's query as it found it.
	query, _ := url.ParseQuery(strings.TrimLeft(cmp.Or(body.Text("url_query"), c.Request().URL.RawQuery), "?"))
	request, err := c.Tenant.OAuth.RequestIn(c.Ctx(), query)
	if err != nil {
		return err
	}
	opening := request.Opening()
	start := flow.Start{
		Type: flow.Type(body.Text("type")), Name: body.Text("name"),
		Request: request, Session: opening.Session, Languages: cmp.Or(opening.Languages, query.Get("ui_locales")),
		Invitation: query.Get("x_invitation"), ClientID: query.Get("client_id"),
	}
	result, err := c.Tenant.Flows.Create(c.Ctx(), c.Caller(), start, inputs...)
	return answer(c, result, err)
}

func submit(c *handlers.Context) error {
	body, err := readEnvelope(c, shape.Optional(shape.Text(stateToken)))
	if err != nil {
		return err
	}
	inputs, err := body.inputs()
	if err != nil {
		return err
	}
	var result *flow.Result
	if token := body.Text(stateToken); token != "" {
		result, err = c.Tenant.Flows.Submit(c.Ctx(), c.Caller(), token, inputs...)
	} else {
		result, err = c.Tenant.Flows.Recover(c.Ctx(), c.Caller(), inputs...)
	}
	return answer(c, result, err)
}

func retrieve(c *handlers.Context) error {
	body, err := readEnvelope(c, shape.Text(stateToken))
	if err != nil {
		return err
	}
	result, err := c.Tenant.Flows.Show(c.Ctx(), c.Caller(), body.Text(stateToken))
	return answer(c, result, err)
}

func botChallenge(c *handlers.Context) error {
	puzzle, err := c.Tenant.Flows.BotChallenge(c.Caller())
	if err != nil {
		return err
	}
	return c.JSONBlob(http.StatusOK, puzzle)
}

func answer(c *handlers.Context, result *flow.Result, err error) error {
	if err != nil {
		return handlers.RenderJSONBeside(c, result, err)
	}
	if finished, ok := result.Action.Data.(*flow.FinishedData); ok {
		if finished.FinishRedirectURI, err = c.Conclude(result); err != nil {
			return err
		}
	}
	return c.JSON(http.StatusOK, struct {
		Result *flow.Result `json:"result"`
	}{result})
}
