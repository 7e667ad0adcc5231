package handlers_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"authflow/handlers"
)

const onAPort = `
http: {public_origin: "https://auth.example.com:8443"}
tenants: [{id: acme}, {id: globex, http: {public_origin: "https://login.globex.example:8443"}}]`

func mountQuery(r *handlers.Router) {
	echo := func(c *handlers.Context) error {
		return c.String(http.StatusOK, "<"+c.Tenant.ID+" "+c.QueryString()+">")
	}
	r.Group(handlers.Surface{}).GET("/page", echo)
	r.Group(handlers.Surface{BackChannel: true}).GET("/keys", echo)
}

// follow plays a browser whose every request reaches the server for that host, with those headers.
func (e *edge) follow(t *testing.T, target, host string, headers ...string) *httptest.ResponseRecorder {
	t.Helper()
	for range 5 {
		answer := e.get("http://"+host+target, headers...)
		next, err := url.Parse(answer.Header().Get("Location"))
		if err != nil || answer.Code != http.StatusTemporaryRedirect {
			return answer
		}
		target = next.RequestURI()
	}
	t.Fatal("the redirects do not end")
	return nil
}

func TestARedirectLoopStopsAndNamesItsCause(t *testing.T) {
	t.Parallel()
	const proxy, https = "Peer: 10.0.0.1:4000", "X-Forwarded-Proto: https"
	for _, fault := range []struct {
		cause, host string
		headers     []string
	}{
		{"drops the port", "auth.example.com", []string{proxy, https}},
		{"drops the port", "backend", []string{proxy, https, "X-Forwarded-Host: auth.example.com"}},
		{"drops the port", "login.globex.example", []string{proxy, https}},
		{"replaces the host", "127.0.0.1:8080", []string{proxy, https}},
		{"X-Forwarded-Proto does not", "127.0.0.1:8080", []string{proxy}},
		{"X-Forwarded-Proto does not", "auth.example.com:8443", []string{proxy, "X-Forwarded-Proto: http"}},
		{"not in http.trusted_proxies", "auth.example.com:8443", []string{"Peer: 172.17.0.1:4000", https}},
	} {
		e := newEdge(t, onAPort, mountQuery, "acme", "globex")
		for _, target := range []string{"/page", "/page?code=s3cret"} {
			expect(t, e.follow(t, target, fault.host, fault.headers...), http.StatusMisdirectedRequest, fault.cause)
		}
		if log := e.log.String(); strings.Count(log, fault.cause) != 1 || strings.Contains(log, "s3cret") {
			t.Errorf("the log should say %q once, and quote no query:\n%s", fault.cause, log)
		}
	}
}

func TestAVisitorWhoLeftOutThePortStillArrives(t *testing.T) {
	t.Parallel()
	e := newEdge(t, onAPort, mountQuery, "acme", "globex")
	for address, want := range map[string]string{
		"https://auth.example.com/page":          "<default >",
		"https://auth.example.com/acme/page?a=b": "<acme a=b>",
		"https://login.globex.example/keys":      "<globex >",
	} {
		redirect := e.get(address, "Peer: 10.0.0.9:4000")
		expect(t, redirect, http.StatusTemporaryRedirect, ":8443/")
		expect(t, e.get(redirect.Header().Get("Location")), http.StatusOK, want)
	}
}

func TestABackChannelAnswersOnAnyHostFromInsideOnly(t *testing.T) {
	t.Parallel()
	e := newEdge(t, onAPort, mountQuery, "acme", "globex")
	for _, peer := range []string{"Peer: 172.18.0.3:4000", "Peer: 127.0.0.1:4000", "Peer: [fd00::3]:4000"} {
		expect(t, e.get("http://authflow:8080/keys", peer), http.StatusOK, "<default")
		expect(t, e.get("http://authflow:8080/globex/keys", peer), http.StatusOK, "<globex")
		expect(t, e.get("http://authflow:8080/page", peer), http.StatusTemporaryRedirect)
	}
	expect(t, e.get("http://authflow:8080/keys", "Peer: 203.0.113.7:4000", "X-Forwarded-For: 10.0.0.9"), http.StatusTemporaryRedirect)
	expect(t, e.get("http://auth.example.com:8443/keys", "Peer: 10.0.0.1:4000", "X-Forwarded-For: 203.0.113.7"), http.StatusTemporaryRedirect)
}
