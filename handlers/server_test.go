package handlers_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"authflow/handlers"
	"authflow/internal/dev/testkit/servertest"
	"authflow/internal/tenant"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const (
	origin = "https://auth.example.com"

	threeTenants = `
http: {public_origin: ` + origin + `, allowed_origins: [https://allowed.example]}
oauth: {clients: [{client_id: web, redirect_uris: [https://app.example/cb], x_custom_ui_uri: https://ui.example/in}]}
tenants:
  - {id: acme, http: {allowed_origins: []}}
  - {id: globex, http: {public_origin: https://login.globex.example}}
`
)

// edge is a Server with routes made for the test, on real tenants.
type edge struct {
	http.Handler
	log *bytes.Buffer
	kit *servertest.Server
}

func newEdge(t testing.TB, yaml string, mount func(*handlers.Router), tenantIDs ...string) *edge {
	t.Helper()
	e := &edge{log: &bytes.Buffer{}, kit: servertest.Prepare(t, yaml)}
	site := handlers.Site{TrustedProxies: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("::1/128")}}
	for _, id := range append([]string{tenant.DefaultID}, tenantIDs...) {
		site.Tenants = append(site.Tenants, e.kit.Tenant(id))
	}
	server := handlers.NewServer(handlers.Options{
		Log: slog.New(slog.NewTextHandler(e.log, nil)), Ready: func(context.Context) error { return nil },
	}, mount)
	server.Use(site)
	e.Handler = server
	return e
}

// ask hands the server a request in memory. A header is "Name: value"; Peer stands for the socket's address.
func (e *edge) ask(method, url, body string, headers ...string) *httptest.ResponseRecorder {
	request := httptest.NewRequest(method, url, strings.NewReader(body))
	for _, header := range headers {
		if name, value, _ := strings.Cut(header, ": "); name == "Peer" {
			request.RemoteAddr = value
		} else {
			request.Header.Add(name, value)
		}
	}
	answer := httptest.NewRecorder()
	e.ServeHTTP(answer, request)
	return answer
}

func (e *edge) get(url string, headers ...string) *httptest.ResponseRecorder {
	return e.ask(http.MethodGet, url, "", headers...)
}

// expect wants a status, and each text in the body or among the headers as "Name: value".
func expect(t *testing.T, answer *httptest.ResponseRecorder, status int, texts ...string) {
	t.Helper()
	var whole strings.Builder
	_ = answer.Header().Write(&whole)
	got := strings.ReplaceAll(whole.String(), "\r", "") + answer.Body.String()
	if answer.Code != status || slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(got, text) }) {
		t.Errorf("want %d with %q, got %d:\n%s", status, texts, answer.Code, got)
	}
}

func whoami(c *handlers.Context) error {
	return c.String(http.StatusOK, fmt.Sprintf("<%s %s %s>", c.Tenant.ID, c.IP, c.Param("name")))
}

func mountWhoami(r *handlers.Router) {
	own := r.Group(handlers.Surface{})
	own.GET("/", whoami)
	own.GET("/who", whoami)
	own.GET("/who/:name", whoami)
	r.Group(handlers.Surface{AnyHost: true}).GET("/inside", whoami)
}

func TestARequestFindsItsTenant(t *testing.T) {
	t.Parallel()
	e := newEdge(t, threeTenants, mountWhoami, "acme", "globex")
	for url, want := range map[string]string{
		origin + "/who":                          "<default",
		origin + "/who/?a=b":                     "<default",
		"https://AUTH.example.com:443/who":       "<default",
		origin + "/acme/who":                     "<acme",
		origin + "/acme":                         "<acme",
		origin + "/acme/":                        "<acme",
		"https://login.globex.example/who":       "<globex",
		"http://10.0.0.5:8080/inside":            "<default",
		"http://10.0.0.5:8080/globex/inside":     "<globex",
		origin + "/acme/who/jo%2Bx%2F%2541@a.b/": " jo+x/%41@a.b>",
	} {
		expect(t, e.get(url), http.StatusOK, want, "Cache-Control: no-store")
	}
	for _, url := range []string{origin + "/ACME/who", origin + "/default/who", origin + "/acme/acme/who", "https://login.globex.example/acme/who"} {
		expect(t, e.get(url), http.StatusNotFound, `"reason":"NotFound"`)
	}
}

func TestOtherOriginsAreSentToThePublicOne(t *testing.T) {
	t.Parallel()
	e := newEdge(t, threeTenants, mountWhoami, "acme", "globex")
	for url, want := range map[string]string{
		"http://auth.example.com/who?a=b%20c":   origin + "/who?a=b%20c",
		"https://other.example/acme/who":        origin + "/acme/who",
		"https://localhost/who":                 origin + "/who",
		"http://auth.example.com//evil.example": origin + "//evil.example",
		"http://login.globex.example/who":       "https://login.globex.example/who",
		origin + "/globex/who":                  "https://login.globex.example/who",
	} {
		expect(t, e.ask(http.MethodPost, url, "{}"), http.StatusTemporaryRedirect, "Location: "+want+"\n")
	}
	expect(t, e.get(origin+"/who"), http.StatusOK, "Strict-Transport-Security")
	expect(t, e.get("http://10.0.0.5/healthz"), http.StatusOK)
	expect(t, e.get("http://10.0.0.5/readyz"), http.StatusOK)
}

func TestOnLocalhostOnlyBrowsersNeedTheExactName(t *testing.T) {
	t.Parallel()
	e := newEdge(t, `http: {public_origin: "http://localhost:8080"}`, mountWhoami)
	expect(t, e.get("http://127.0.0.1:8080/who"), http.StatusOK)
	expect(t, e.get("http://127.0.0.1:8080/who", "Accept: text/html,*/*"), http.StatusTemporaryRedirect)
	expect(t, e.get("http://rebound.example:8080/who"), http.StatusTemporaryRedirect)
}

func TestOnlyTrustedProxiesAreBelieved(t *testing.T) {
	t.Parallel()
	e := newEdge(t, threeTenants, mountWhoami, "globex")
	const proxy, stranger = "Peer: 10.0.0.1:4000", "Peer: 192.0.2.1:4000"
	for want, headers := range map[string][]string{
		"203.0.113.7": {proxy, "X-Forwarded-For: 198.51.100.1, 203.0.113.7:51000"},
		"203.0.113.8": {proxy, "X-Forwarded-For: 198.51.100.1", "X-Forwarded-For: 203.0.113.8,10.0.0.2"},
		"203.0.113.9": {"Peer: [::ffff:10.0.0.1]:4000", "X-Forwarded-For: ::ffff:203.0.113.9"},
		"2001:db8::1": {"Peer: [::1]:4000", "X-Forwarded-For: [2001:db8::1]:443"},
		"10.0.0.3":    {proxy, "X-Forwarded-For: 10.0.0.3, 10.0.0.2"},
		"10.0.0.1":    {proxy, "X-Forwarded-For: 198.51.100.1, unknown"},
		"192.0.2.1":   {stranger, "X-Forwarded-For: 203.0.113.7", "X-Real-IP: 203.0.113.7"},
	} {
		expect(t, e.get(origin+"/who", headers...), http.StatusOK, " "+want+" ")
	}

	forwarded := []string{"X-Forwarded-Proto: https", "X-Forwarded-Host: login.globex.example, inner"}
	expect(t, e.get("http://backend/who", append(forwarded, proxy)...), http.StatusOK, "<globex")
	for range 2 {
		expect(t, e.get("http://backend/who", append(forwarded, stranger)...), http.StatusTemporaryRedirect, "Location: "+origin)
	}
	if hints := strings.Count(e.log.String(), "http.trusted_proxies"); hints != 1 {
		t.Errorf("the log should hint once at the setting:\n%s", e.log)
	}
}

func TestCORS(t *testing.T) {
	t.Parallel()
	e := newEdge(t, threeTenants, func(r *handlers.Router) {
		r.Group(handlers.Surface{CORS: handlers.TrustedOrigins}).POST("/trusted", func(*handlers.Context) error {
			return fault.New(fault.Forbidden, "no")
		})
		r.Group(handlers.Surface{CORS: handlers.AnyOrigin}).POST("/open", whoami)
		r.Group(handlers.Surface{}).POST("/closed", whoami)
	}, "acme")
	preflight := func(path, from string) *httptest.ResponseRecorder {
		return e.ask(http.MethodOptions, origin+path, "", "Origin: "+from,
			"Access-Control-Request-Method: POST", "Access-Control-Request-Headers: content-type")
	}
	for _, from := range []string{origin, "https://allowed.example", "https://app.example", "https://ui.example"} {
		granted := []string{"Allow-Origin: " + from + "\n", "Allow-Credentials: true", "Vary: Origin"}
		expect(t, preflight("/trusted", from), http.StatusOK, append(granted, "Max-Age: 900", "Allow-Headers: content-type", "Allow-Methods: POST")...)
		expect(t, e.ask(http.MethodPost, origin+"/trusted", "", "Origin: "+from), http.StatusForbidden, append(granted, "Expose-Headers: Retry-After")...)
	}
	for _, denied := range [][2]string{
		{"/trusted", "https://other.example"}, {"/trusted", "http://app.example"}, {"/trusted", "https://app.example.evil.example"},
		{"/trusted", "null"}, {"/acme/trusted", "https://allowed.example"}, {"/closed", "https://allowed.example"},
	} {
		if answer := preflight(denied[0], denied[1]); answer.Code != http.StatusOK || answer.Header().Get("Access-Control-Allow-Origin") != "" {
			t.Errorf("%v: got %d %v", denied, answer.Code, answer.Header())
		}
	}
	open := preflight("/open", "https://other.example").Header()
	if open.Get("Access-Control-Allow-Origin") != "*" || open.Get("Access-Control-Allow-Credentials") != "" {
		t.Errorf("an open route gave %v", open)
	}
}

func TestGroups(t *testing.T) {
	t.Parallel()
	e := newEdge(t, threeTenants, func(r *handlers.Router) {
		special := r.Group(handlers.Surface{
			Enabled: func(t *tenant.Tenant) bool { return t.ID == "acme" },
			Before:  func(*handlers.Context) error { return fault.New(fault.Unauthorized, "who are you") },
			RenderError: func(c *handlers.Context, err error) error {
				refusal := c.Refuse(err)
				return c.String(refusal.Status, "own words: "+refusal.Message)
			},
		})
		special.GET("/shared", whoami)
		special.PUT("/special", whoami)
		r.Group(handlers.Surface{}).GET("/shared", whoami)
	}, "acme")
	expect(t, e.get(origin+"/shared"), http.StatusOK)
	expect(t, e.get(origin+"/acme/shared"), http.StatusUnauthorized, "own words: who are you")
	expect(t, e.get(origin+"/special"), http.StatusNotFound)
	expect(t, e.get(origin+"/acme/special"), http.StatusUnauthorized, "own words")
	expect(t, e.ask("BREW", origin+"/shared", ""), http.StatusMethodNotAllowed, "Allow: GET, HEAD\n")
}

func TestErrorsAreRenderedAndLoggedOnce(t *testing.T) {
	t.Parallel()
	e := newEdge(t, threeTenants, func(r *handlers.Router) {
		g := r.Group(handlers.Surface{})
		g.GET("/slow", func(*handlers.Context) error {
			return fault.New(fault.RateLimited, "wait").After(1100 * time.Millisecond).With(fault.Info{BucketName: "B"})
		})
		g.GET("/down", func(*handlers.Context) error { return store.ErrUnavailable })
		g.GET("/broken/:token", func(*handlers.Context) error { return errors.New("private cause") })
		g.GET("/panic", func(*handlers.Context) error { panic("private panic") })
		r.Group(handlers.Surface{RenderError: func(*handlers.Context, error) error { panic("again") }}).
			GET("/twice", func(*handlers.Context) error { panic("once") })
	})
	expect(t, e.get(origin+"/slow"), http.StatusTooManyRequests, "Retry-After: 2\n",
		`{"error":{"name":"TooManyRequest","reason":"RateLimited","message":"wait","code":429,"info":{"bucket_name":"B"},"tracking_id":"`)
	if e.log.Len() > 0 {
		t.Errorf("a client's own fault was logged at the default level: %s", e.log)
	}
	expect(t, e.get(origin+"/down"), http.StatusServiceUnavailable, "Retry-After: 1\n")
	expect(t, e.get(origin+"/twice"), http.StatusInternalServerError)

	for _, path := range []string{"/broken/s3cret?code=s3cret", "/panic"} {
		e.log.Reset()
		answer := e.get(origin+path, "Cookie: session=s3cret")
		expect(t, answer, http.StatusInternalServerError, `"reason":"UnexpectedError"`)
		_, trackingID, _ := strings.Cut(answer.Body.String(), `"tracking_id":"`)
		log := e.log.String()
		if strings.Contains(answer.Body.String(), "private") || strings.Contains(log, "s3cret") ||
			strings.Count(log, "\n") != 1 || !strings.Contains(log, "private") || !strings.Contains(log, trackingID[:49]) {
			t.Errorf("the client saw %s and the log has %s", answer.Body, log)
		}
	}
}

// BenchmarkEdge is what the shared edge costs a request, with no network.
func BenchmarkEdge(b *testing.B) {
	e := newEdge(b, threeTenants, func(r *handlers.Router) {
		r.Group(handlers.Surface{CORS: handlers.TrustedOrigins}).GET("/empty", func(c *handlers.Context) error { return c.NoContent(http.StatusOK) })
	}, "acme")
	request, answer := httptest.NewRequest(http.MethodGet, origin+"/acme/empty", nil), httptest.NewRecorder()
	b.ReportAllocs()
	for b.Loop() {
		clear(answer.Header())
		e.ServeHTTP(answer, request)
	}
}
