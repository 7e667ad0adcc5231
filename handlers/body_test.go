package handlers_test

import (
	"net/http"
	"strings"
	"testing"

	"authflow/handlers"
	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
)

type greeting struct {
	Name  string `json:"name"`
	Inner struct {
		Count int `json:"count"`
	} `json:"inner"`
}

func mountReaders(r *handlers.Router) {
	readJSON := func(c *handlers.Context) error {
		var body greeting
		if err := c.ReadJSON(&body); err != nil {
			return err
		}
		return c.JSON(http.StatusOK, body)
	}
	r.Group(handlers.Surface{BodyLimit: 1 << 20}).POST("/large", readJSON)
	g := r.Group(handlers.Surface{})
	g.POST("/json", readJSON)
	g.POST("/form", func(c *handlers.Context) error {
		form, err := c.ReadForm()
		if err != nil {
			return err
		}
		return c.String(http.StatusOK, "<"+form.Encode()+">")
	})
}

func TestJSONBodies(t *testing.T) {
	t.Parallel()
	e := newEdge(t, threeTenants, mountReaders)
	const asJSON = "Content-Type: application/json"
	nested := func(depth int) string {
		return `{"x":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}"
	}
	ofSize := func(size int) string { return `{"x":"` + strings.Repeat("a", size-8) + `"}` }

	for _, body := range []string{"\uFEFF {} \r\n", nested(32), ofSize(handlers.MaxBodyBytes), `{"name":"\"` + strings.Repeat("[", 40) + `"}`} {
		expect(t, e.ask(http.MethodPost, origin+"/json", body, asJSON), http.StatusOK)
	}
	for body, want := range map[string]string{
		"{bad":                    `"reason":"InvalidJSON","message":"invalid character 'b' looking for beginning of object key string","code":400,"info":{"byte_offset":2}`,
		"":                        `"message":"unexpected end of JSON input","code":400,"info":{"byte_offset":0}`,
		"{} {}":                   `"byte_offset":4`,
		nested(33):                `nested more than 32 levels deep","code":400,"info":{"byte_offset":37}`,
		"[]":                      `"causes":[{"location":"","kind":"type","details":{"actual":["array"],"expected":["object"]}}]`,
		" null":                   `"actual":["null"]`,
		`{"inner":{"count":"1"}}`: `{"location":"/inner/count","kind":"type","details":{"actual":["string"],"expected":["integer"]}}`,
	} {
		expect(t, e.ask(http.MethodPost, origin+"/json", body, asJSON), http.StatusBadRequest, want)
	}
	expect(t, e.ask(http.MethodPost, origin+"/json", ofSize(handlers.MaxBodyBytes+1), asJSON), http.StatusRequestEntityTooLarge, "64 KiB")
	expect(t, e.ask(http.MethodPost, origin+"/large", ofSize(handlers.MaxBodyBytes+1), asJSON), http.StatusOK)

	expect(t, e.ask(http.MethodPost, origin+"/json", "{}", "Content-Type: Application/JSON; charset=UTF-8"), http.StatusOK)
	for _, declared := range []string{"", "text/plain", "text/plain; application/json", "application/json; charset=latin1"} {
		expect(t, e.ask(http.MethodPost, origin+"/json", "{}", "Content-Type: "+declared), http.StatusBadRequest, "request content type is invalid")
	}
}

func TestForms(t *testing.T) {
	t.Parallel()
	e := newEdge(t, threeTenants, mountReaders)
	const asForm = "Content-Type: application/x-www-form-urlencoded"
	expect(t, e.ask(http.MethodPost, origin+"/form?from=query", "a=b+c", asForm), http.StatusOK, "<a=b+c>")
	expect(t, e.ask(http.MethodPost, origin+"/form", "a=%zz", asForm), http.StatusBadRequest, "URL-encoded")
	expect(t, e.ask(http.MethodPost, origin+"/form", "a=b"), http.StatusBadRequest, "content type")
	expect(t, e.ask(http.MethodPost, origin+"/form", strings.Repeat("a", 1<<17), asForm), http.StatusRequestEntityTooLarge)
}

func FuzzDecodeJSON(f *testing.F) {
	for _, seed := range []string{"", " ", "{}", `{"name":1e999}`, `{"inner":[]}`, `{"inner":{"count":1.5}}`, `"\`, "\uFEFF", "]]]{{{"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		for _, into := range []any{&greeting{}, &shape.Object{}} {
			if err := handlers.DecodeJSON(body, into); err != nil && fault.From(err).Status != http.StatusBadRequest {
				t.Errorf("%q gave %v", body, err)
			}
		}
	})
}
