package handlers

import (
	"context"
	"encoding/json"
	"log/slog"
	"net/netip"
	"net/url"
	"strconv"

	"github.com/labstack/echo/v4"

	"authflow/flow"
	"authflow/internal/tenant"
	"authflow/internal/tenant/managed"
)

// Context is one request to one tenant. It must not be used once the handler has returned.
type Context struct {
	echo.Context
	Tenant *tenant.Tenant
	// IP is the client's address, as far as trusted proxies vouch for it.
	IP netip.Addr

	server  *Server
	arrival arrival
	path    string
}

// Ctx ends when the client goes away.
func (c *Context) Ctx() context.Context { return c.Request().Context() }

// botHeader carries the answer to a bot check on the APIs whose bodies have no field for it.
const botHeader = "X-Bot-Protection"

// CookielessCaller is Caller for a surface that reads no cookie.
func (c *Context) CookielessCaller(binding string) flow.Caller {
	caller := c.Caller()
	caller.Binding, caller.Browser, caller.DeviceToken = binding, nil, ""
	return caller
}

// Caller says who is asking, for the engine. A surface adds its own Binding.
func (c *Context) Caller() flow.Caller {
	return flow.Caller{
		IP:          c.IP,
		Languages:   c.Request().Header.Get("Accept-Language"),
		UserAgent:   c.Request().UserAgent(),
		BotResponse: c.Request().Header.Get(botHeader),
		Browser:     c,
		DeviceToken: c.CookieValue(deviceTokenCookie),
	}
}

// Managed returns the service that reads and changes managed settings.
func (c *Context) Managed() managed.Service { return c.server.options.Managed }

// URL returns the public address of one of the tenant's paths.
func (c *Context) URL(path string) string { return c.Tenant.BaseURL + path }

// LocalPath returns the request's path, still escaped, without the tenant's prefix or a trailing slash.
func (c *Context) LocalPath() string { return c.path }

// Param returns a parameter of the path, unescaped.
func (c *Context) Param(name string) string {
	value, _ := url.PathUnescape(c.Context.Param(name)) // The path was parsed, so its escapes are sound.
	return value
}

// RealIP replaces echo's, which believes anyone's headers.
func (c *Context) RealIP() string { return c.IP.String() }

// Scheme replaces echo's, which believes anyone's headers.
func (c *Context) Scheme() string { return c.arrival.scheme }

// FromTrustedProxy reports whether the peer is one of http.trusted_proxies.
func (c *Context) FromTrustedProxy() bool { return c.arrival.trusted }

// Log returns the logger for this request.
func (c *Context) Log() *slog.Logger {
	return c.server.options.Log.With("tenant", c.Tenant.ID, "method", c.Request().Method, "route", c.Path(), "ip", c.IP)
}

// JSON sends a value in one write, with its length.
func (c *Context) JSON(status int, value any) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	body = append(body, '\n')
	c.Response().Header().Set("Content-Length", strconv.Itoa(len(body)))
	return c.Blob(status, echo.MIMEApplicationJSON, body)
}
