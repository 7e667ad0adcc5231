package handlers

import (
	"net/http"
	"strings"

	"authflow/internal/tenant"
)

// directory finds the tenant of a request in constant time.
type directory struct {
	top     *tenant.Tenant
	byHost  map[string]*tenant.Tenant
	byID    map[string]*tenant.Tenant
	proxies proxies
}

func newDirectory(site Site) *directory {
	d := &directory{
		top: site.Tenants[0], proxies: site.TrustedProxies,
		byHost: map[string]*tenant.Tenant{}, byID: map[string]*tenant.Tenant{},
	}
	for _, t := range site.Tenants[1:] {
		d.byID[t.ID] = t
		if t.Prefix == "" {
			d.byHost[t.Settings.HTTP.PublicOrigin.Host()] = t
		}
	}
	return d
}

// find returns the tenant and the path within it. A tenant with its own origin is found under its
// ID too, so that callers inside the network can name it.
func (d *directory) find(host, path string) (*tenant.Tenant, string) {
	if t := d.byHost[host]; t != nil {
		return t, withoutTrailingSlash(path)
	}
	id, rest := firstSegment(path)
	if t := d.byID[id]; t != nil {
		return t, withoutTrailingSlash(rest)
	}
	return d.top, withoutTrailingSlash(path)
}

func firstSegment(path string) (segment, rest string) {
	path = strings.TrimPrefix(path, "/")
	if end := strings.IndexByte(path, '/'); end >= 0 {
		return path[:end], path[end:]
	}
	return path, ""
}

func withoutTrailingSlash(path string) string {
	if path = strings.TrimSuffix(path, "/"); !strings.HasPrefix(path, "/") {
		return "/" + path
	}
	return path
}

// atPublicOrigin reports whether the request may be answered where it came. On a developer's
// machine any loopback name will do for a program; a browser's cookies and passkeys need the one.
func (c *Context) atPublicOrigin() bool {
	origin := c.Tenant.Settings.HTTP.PublicOrigin
	if c.arrival.scheme != origin.Scheme() {
		return false
	}
	return c.arrival.host == origin.Host() ||
		origin.IsLoopback() && tenant.IsLoopbackHost(c.arrival.host) &&
			!strings.Contains(c.Request().Header.Get("Accept"), "text/html")
}

func (c *Context) redirectToPublicOrigin() error {
	if c.arrival.doubtful {
		c.server.proxyHint.Do(func() {
			c.Log().Warn("redirected a request that seems to come through a proxy; if it loops, have the proxy "+
				"send Host and X-Forwarded-Proto, and list it in http.trusted_proxies",
				"peer", c.Request().RemoteAddr, "public_origin", c.Tenant.Origin)
		})
	}
	target := c.URL(c.path)
	if query := c.Request().URL.RawQuery; query != "" {
		target += "?" + query
	}
	c.Response().Header().Set("Location", target)
	return c.String(http.StatusTemporaryRedirect, "This server answers at "+c.Tenant.BaseURL+" (http.public_origin).\n")
}
