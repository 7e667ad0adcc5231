package servertest

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strconv"
	"strings"
)

// Response is an answer, read whole.
type Response struct {
	Status int
	Header http.Header
	Body   string
	// URL is what was asked for.
	URL *url.URL

	client *Client
}

// ExpectStatus ends the test on any other status.
func (r *Response) ExpectStatus(status int) *Response {
	r.client.t.Helper()
	if r.Status != status {
		r.client.t.Fatalf("%s answered %d, want %d: %s%s", r.URL.Path, r.Status, status, r.Header.Get("Location"), r.Body)
	}
	return r
}

// Field returns the JSON at a dotted path such as error.info.causes.0.kind: a string as its text,
// anything else as compact JSON with sorted keys, and "" if it is not there.
func (r *Response) Field(path string) string {
	var value any
	decoder := json.NewDecoder(strings.NewReader(r.Body))
	decoder.UseNumber()
	if decoder.Decode(&value) != nil {
		return ""
	}
	for name := range strings.SplitSeq(path, ".") {
		var found bool
		if value, found = child(value, name); !found {
			return ""
		}
	}
	if text, ok := value.(string); ok {
		return text
	}
	encoded, _ := json.Marshal(value) // It was just decoded.
	return string(encoded)
}

func child(value any, name string) (any, bool) {
	switch parent := value.(type) {
	case map[string]any:
		found, ok := parent[name]
		return found, ok
	case []any:
		if i, err := strconv.Atoi(name); err == nil && i < len(parent) {
			return parent[i], true
		}
	}
	return nil, false
}

// ExpectField fails the test unless Field gives want.
func (r *Response) ExpectField(path, want string) *Response {
	r.client.t.Helper()
	if got := r.Field(path); got != want {
		r.client.t.Errorf("%s is %q, want %q, in %s", path, got, want, r.Body)
	}
	return r
}

// Decode unmarshals the body.
func (r *Response) Decode(into any) {
	r.client.t.Helper()
	if err := json.Unmarshal([]byte(r.Body), into); err != nil {
		r.client.t.Fatalf("%v in %d %s", err, r.Status, r.Body)
	}
}

// Cookie returns the cookie that the answer sets under a full name, or nil.
func (r *Response) Cookie(name string) (last *http.Cookie) {
	for _, cookie := range (&http.Response{Header: r.Header}).Cookies() {
		if cookie.Name == name {
			last = cookie
		}
	}
	return last
}

// Location returns where the answer redirects to, and ends the test if it does not.
func (r *Response) Location() *url.URL {
	r.client.t.Helper()
	if r.Header.Get("Location") == "" {
		r.client.t.Fatalf("%s answered %d with no redirect: %s", r.URL.Path, r.Status, r.Body)
	}
	location, err := r.URL.Parse(r.Header.Get("Location"))
	r.client.must(err)
	return location
}

// Follow follows redirects with GET for as long as they stay on the same host.
func (r *Response) Follow() *Response {
	r.client.t.Helper()
	for range 10 {
		if r.Header.Get("Location") == "" || r.Location().Host != r.URL.Host {
			return r
		}
		r = r.client.Get(r.Location().String())
	}
	r.client.t.Fatalf("the redirects do not end; the last is to %s", r.Location())
	return nil
}
