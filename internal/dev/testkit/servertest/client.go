package servertest

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"sync"
	"testing"

	"authflow/internal/tenant"
)

// J is a JSON object.
type J = map[string]any

// Client is one browser or program: it keeps cookies, has an IP address of its own, and follows no redirect unasked.
type Client struct {
	// HTTP is for libraries. It reaches the node under any public origin, as if through a trusted
	// proxy that ends TLS, and goes to other loopback ports directly. Nothing leaves the machine.
	HTTP *http.Client
	// Base is the tenant's base URL, which paths are added to.
	Base string
	// IP is where the server sees it coming from.
	IP string

	t        testing.TB
	server   *Server
	tenantID string
	header   http.Header
	wire     *http.Transport
}

// Client returns a new client of the top-level tenant.
func (s *Server) Client(t testing.TB) *Client {
	jar, _ := cookiejar.New(nil) // It has no way to fail.
	n := s.clients.Add(1)
	c := &Client{
		HTTP: &http.Client{Jar: jar}, Base: s.URL, IP: fmt.Sprintf("198.18.%d.%d", byte(n>>8), byte(n)),
		t: t, server: s, tenantID: tenant.DefaultID, header: http.Header{},
		wire: &http.Transport{MaxIdleConnsPerHost: 64, ResponseHeaderTimeout: patience},
	}
	t.Cleanup(c.wire.CloseIdleConnections)
	return c.with(func(*Client) {})
}

// with returns a changed copy that shares the cookies.
func (c *Client) with(change func(*Client)) *Client {
	changed := *c
	changed.header = c.header.Clone()
	change(&changed)
	changed.HTTP = &http.Client{
		Jar: c.HTTP.Jar, Transport: proxy{&changed},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return &changed
}

// In returns the same client, speaking to another tenant.
func (c *Client) In(tenantID string) *Client {
	return c.with(func(c *Client) { c.tenantID, c.Base = tenantID, c.server.Tenant(tenantID).BaseURL })
}

// Via returns the same client, served by another node.
func (c *Client) Via(node *Server) *Client { return c.with(func(c *Client) { c.server = node }) }

// From returns the same client at another IP address.
func (c *Client) From(ip string) *Client { return c.with(func(c *Client) { c.IP = ip }) }

// With returns the same client, adding a header to each request.
func (c *Client) With(name, value string) *Client {
	return c.with(func(c *Client) { c.header.Set(name, value) })
}

type proxy struct{ client *Client }

func (p proxy) RoundTrip(request *http.Request) (*http.Response, error) {
	c, forwarded := p.client, request.Clone(request.Context())
	host := request.URL.Hostname()
	elsewhere := (host == "localhost" || net.ParseIP(host).IsLoopback()) && !strings.HasSuffix(c.server.URL, ":"+request.URL.Port())
	if !elsewhere {
		forwarded.Host = request.URL.Host
		forwarded.URL.Scheme, forwarded.URL.Host = "http", c.server.Addr
		forwarded.Header.Set("X-Forwarded-For", c.IP)
		forwarded.Header.Set("X-Forwarded-Proto", request.URL.Scheme)
	}
	maps.Copy(forwarded.Header, c.header)
	response, err := c.wire.RoundTrip(forwarded)
	if err == nil {
		response.Request = request
	}
	return response, err
}

// Get asks for a target: a path under Base, or a whole URL.
func (c *Client) Get(target string) *Response {
	c.t.Helper()
	return c.Send(http.MethodGet, target, "", "")
}

// PostForm sends a form.
func (c *Client) PostForm(target string, form url.Values) *Response {
	c.t.Helper()
	return c.Send(http.MethodPost, target, "application/x-www-form-urlencoded", form.Encode())
}

// PostJSON sends a value as JSON.
func (c *Client) PostJSON(target string, value any) *Response {
	c.t.Helper()
	return c.SendJSON(http.MethodPost, target, value)
}

// SendJSON is PostJSON with any method.
func (c *Client) SendJSON(method, target string, value any) *Response {
	c.t.Helper()
	body, err := json.Marshal(value)
	c.must(err)
	return c.Send(method, target, "application/json", string(body))
}

// Send sends a body as it is. The content type may be empty.
func (c *Client) Send(method, target, contentType, body string) *Response {
	c.t.Helper()
	if strings.HasPrefix(target, "/") {
		target = c.Base + target
	}
	request, err := http.NewRequest(method, target, strings.NewReader(body))
	c.must(err)
	if contentType != "" {
		request.Header.Set("Content-Type", contentType)
	}
	return c.Do(request)
}

// Do sends a request and reads the whole answer.
func (c *Client) Do(request *http.Request) *Response {
	c.t.Helper()
	response, err := c.HTTP.Do(request)
	c.must(err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	c.must(err)
	return &Response{Status: response.StatusCode, Header: response.Header, Body: string(body), URL: request.URL, client: c}
}

// CookieName returns the full name that a cookie has in the client's tenant.
func (c *Client) CookieName(name string) string {
	if c.tenantID == tenant.DefaultID {
		return name
	}
	return c.tenantID + "." + name
}

// Cookie returns the value that the client would send to its tenant under a full name, or "".
func (c *Client) Cookie(name string) string {
	for _, cookie := range c.HTTP.Jar.Cookies(c.baseURL()) {
		if cookie.Name == name {
			return cookie.Value
		}
	}
	return ""
}

// SetCookie plants a cookie for the whole host.
func (c *Client) SetCookie(name, value string) {
	c.HTTP.Jar.SetCookies(c.baseURL(), []*http.Cookie{{Name: name, Value: value, Path: "/"}})
}

func (c *Client) baseURL() *url.URL {
	base, err := url.Parse(c.Base + "/")
	c.must(err)
	return base
}

func (c *Client) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

// Race calls attempt n times at once, and returns the results in order.
func Race[T any](n int, attempt func(i int) T) []T {
	results, start := make([]T, n), make(chan struct{})
	var all sync.WaitGroup
	for i := range n {
		all.Go(func() {
			<-start
			results[i] = attempt(i)
		})
	}
	close(start)
	all.Wait()
	return results
}
