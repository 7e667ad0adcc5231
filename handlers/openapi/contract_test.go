package openapi_test

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/getkin/kin-openapi/routers/legacy"

	"authflow/internal/dev/testkit/servertest"
)

// contract is the served document. It fails the test on any answer, and any accepted request, that departs from it.
type contract struct {
	t        *testing.T
	server   *servertest.Server
	document *openapi3.T
	router   routers.Router
	// seen holds the operations, actions and types of data that have passed.
	seen map[string]bool
}

func newContract(t *testing.T, s *servertest.Server) *contract {
	t.Helper()
	document, err := openapi3.NewLoader().LoadFromData([]byte(s.Client(t).Get("/openapi.json").ExpectStatus(http.StatusOK).Body))
	if err != nil {
		t.Fatal(err)
	}
	router, err := legacy.NewRouter(document) // It validates the document too.
	if err != nil {
		t.Fatal(err)
	}
	visited := map[*openapi3.Schema]bool{}
	for _, path := range document.Paths.Map() {
		for _, operation := range path.Operations() {
			for _, response := range operation.Responses.Map() {
				for _, media := range response.Value.Content {
					forbidUnlisted(media.Schema, visited)
				}
			}
		}
	}
	forbidUnlisted(document.Components.Schemas["Input"], visited)
	return &contract{t: t, server: s, document: document, router: router, seen: map[string]bool{}}
}

// forbidUnlisted makes a member that the document lacks an error. Clients are promised no such thing.
func forbidUnlisted(ref *openapi3.SchemaRef, visited map[*openapi3.Schema]bool) {
	if ref == nil || visited[ref.Value] {
		return
	}
	schema := ref.Value
	visited[schema] = true
	if len(schema.Properties) > 0 {
		schema.WithoutAdditionalProperties()
	}
	for _, child := range schema.Properties {
		forbidUnlisted(child, visited)
	}
	for _, child := range schema.OneOf {
		forbidUnlisted(child, visited)
	}
	forbidUnlisted(schema.Items, visited)
}

// watch holds all that a client sends and receives to the document.
func (c *contract) watch(client *servertest.Client) *servertest.Client {
	client.HTTP.Transport = checked{c, client.HTTP.Transport}
	return client
}

func (c *contract) client() *servertest.Client { return c.watch(c.server.Client(c.t)) }

type checked struct {
	*contract
	next http.RoundTripper
}

func (c checked) RoundTrip(request *http.Request) (*http.Response, error) {
	route, parameters, err := c.router.FindRoute(request)
	if err != nil {
		return nil, err
	}
	asked := &openapi3filter.RequestValidationInput{Request: request, PathParams: parameters, Route: route, Options: &openapi3filter.Options{
		AuthenticationFunc: func(context.Context, *openapi3filter.AuthenticationInput) error { return nil },
	}}
	misfit := openapi3filter.ValidateRequest(request.Context(), asked)
	response, err := c.next.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return nil, err
	}
	if misfit != nil && response.StatusCode < http.StatusBadRequest {
		c.t.Errorf("%s accepted what the document does not: %v", route.Operation.OperationID, misfit)
	}
	answered := &openapi3filter.ResponseValidationInput{RequestValidationInput: asked, Status: response.StatusCode, Header: response.Header}
	if err := openapi3filter.ValidateResponse(request.Context(), answered.SetBodyBytes(body)); err != nil {
		c.t.Errorf("%s answered %s: %.600s", route.Operation.OperationID, body, err.Error())
	}
	c.note(route.Operation.OperationID, body)
	answer := *response
	answer.Body = io.NopCloser(bytes.NewReader(body))
	return &answer, nil
}

func (c *contract) note(operation string, body []byte) {
	var answer struct {
		Result struct {
			Action struct {
				Type string
				Data struct{ Type string }
			}
		}
	}
	_ = json.Unmarshal(body, &answer) // Only the flow API's answers have this shape.
	c.seen[operation], c.seen[answer.Result.Action.Type], c.seen[answer.Result.Action.Data.Type] = true, true, true
}

// expectAllSeen fails the test if the document describes something that no exchange has shown.
func (c *contract) expectAllSeen() {
	action := c.document.Components.Schemas["Action"].Value
	names := action.Properties["type"].Value.Enum
	for _, data := range action.Properties["data"].Value.OneOf {
		if dataType := data.Value.Properties["type"]; dataType != nil {
			names = append(names, dataType.Value.Enum...)
		}
	}
	for _, path := range c.document.Paths.Map() {
		for _, operation := range path.Operations() {
			names = append(names, operation.OperationID)
		}
	}
	for _, name := range names {
		if !c.seen[name.(string)] {
			c.t.Errorf("no exchange has shown %s", name)
		}
	}
}
