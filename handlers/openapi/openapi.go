// Package openapi serves the OpenAPI document of the flow and admin APIs. The document is written
// in openapi.yaml, not generated, and the tests hold real requests and answers to it.
package openapi

import (
	_ "embed"
	"encoding/json"
	"maps"
	"net/http"
	"sync"

	"go.yaml.in/yaml/v3"

	"authflow/handlers"
)

//go:embed openapi.yaml
var source []byte

// sections are the document's top-level members as JSON, made on first use.
var sections = sync.OnceValues(func() (members map[string]json.RawMessage, err error) {
	var document map[string]any
	if err := yaml.Unmarshal(source, &document); err != nil {
		return nil, err
	}
	text, err := json.Marshal(document)
	if err != nil {
		return nil, err
	}
	err = json.Unmarshal(text, &members)
	return members, err
})

// Mount adds the route.
func Mount(r *handlers.Router) {
	r.Group(handlers.Surface{CORS: handlers.AnyOrigin, AnyHost: true}).GET("/openapi.json", serve)
}

func serve(c *handlers.Context) error {
	shared, err := sections()
	if err != nil {
		return err
	}
	document := maps.Clone(shared)
	if document["servers"], err = json.Marshal([]map[string]string{{"url": c.Tenant.BaseURL}}); err != nil {
		return err
	}
	return c.JSON(http.StatusOK, document)
}
