package handlers

import (
	"strings"

	"authflow/internal/tenant"
)

// directory finds the tenant of a request in constant time.
type directory struct {
	top    *tenant.Tenant
	byHost map[string]*tenant.Tenant
	byID   map[string]*tenant.Tenant
	// byBareHost has the tenants with an origin of their own, by its host without the port.
	byBareHost map[string]*tenant.Tenant
	proxies    proxies
}

func newDirectory(site Site) *directory {
	d := &directory{
		top: site.Tenants[0], proxies: site.TrustedProxies,
		byHost: map[string]*tenant.Tenant{}, byID: map[string]*tenant.Tenant{}, byBareHost: map[string]*tenant.Tenant{},
	}
	for _, t := range site.Tenants[1:] {
		d.byID[t.ID] = t
		if t.Prefix == "" {
			origin := t.Settings.HTTP.PublicOrigin
			d.byHost[origin.Host()], d.byBareHost[bareHost(origin)] = t, t
		}
	}
	delete(d.byBareHost, bareHost(d.top.Settings.HTTP.PublicOrigin))
	return d
}

// find returns the tenant and the path within it. A tenant with its own origin is found under its
// ID too, so that callers inside the network can name it.
func (d *directory) find(host, path string) (*tenant.Tenant, string) {
	if t := d.byHost[host]; t != nil {
		return t, withoutTrailingSlash(path)
	}
	// RFC 8414 puts an issuer's path after the well-known name.
	for _, name := range [...]string{"/.well-known/oauth-authorization-server", "/.well-known/openid-configuration"} {
		if prefix, found := strings.CutPrefix(path, name); found && strings.HasPrefix(prefix, "/") {
			if t := d.byID[withoutTrailingSlash(prefix)[1:]]; t != nil && t.Prefix != "" {
				return t, name
			}
		}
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
