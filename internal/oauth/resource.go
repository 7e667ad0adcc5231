package oauth

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"authflow/internal/base/validate"
)

const (
	maxResourcesPerRequest = 8
	maxResourceBytes       = 255
)

// Resource is an API for which a client can ask a token that no other takes (RFC 8707).
type Resource struct {
	URI    string   `mapstructure:"uri"`
	Name   string   `mapstructure:"name"`
	Scopes []string `mapstructure:"scopes"`
	// ClientID names the client as which the API introspects its tokens.
	ClientID string `mapstructure:"client_id"`
}

// Label is what users are shown as the resource's name.
func (r *Resource) Label() string { return cmp.Or(r.Name, r.URI) }

// own returns the part of a scope that is the resource's.
func (r *Resource) own(scope Scope) Scope {
	return scope.keep(func(name string) bool { return slices.Contains(r.Scopes, name) })
}

// Resource returns the resource that a URI names, or nil.
func (s *Settings) Resource(uri string) *Resource {
	wanted := canonicalURI(uri)
	for i := range s.Resources {
		if resource := &s.Resources[i]; wanted != "" && (resource.URI == uri || canonicalURI(resource.URI) == wanted) {
			return resource
		}
	}
	return nil
}

// canonicalURI gives one spelling to those that differ in the case of scheme and host, a default
// port or the root's slash. It is empty for what is no absolute URI, or has a user or a fragment.
func canonicalURI(uri string) string {
	u, err := url.Parse(uri)
	if err != nil || !u.IsAbs() || u.User != nil || strings.Contains(uri, "#") {
		return ""
	}
	if port, web := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]; web {
		if !isWeb(u) {
			return ""
		}
		u.Host, u.Path = strings.TrimSuffix(strings.ToLower(u.Host), port), cmp.Or(u.Path, "/")
	}
	return u.String()
}

func (s *Settings) checkResources(faults *validate.Faults) {
	for i := range s.Resources {
		resource, key := &s.Resources[i], fmt.Sprintf("oauth.resources[%d].", i)
		switch uri := resource.URI; {
		case !isWord(uri) || len(uri) > maxResourceBytes || canonicalURI(uri) == "":
			faults.Addf(key+"uri", "%q must be an absolute address of at most %d characters with no fragment, such as https://mcp.example.com/mcp", uri, maxResourceBytes)
		case s.Resource(uri) != resource:
			faults.Addf(key+"uri", "%q is declared twice", uri)
		}
		for _, scope := range resource.Scopes {
			if !isWord(scope) {
				faults.Addf(key+"scopes", "%q must be one word of printable ASCII", scope)
			} else if scope == ScopeFullAccess || scope == ScopeOffline {
				faults.Addf(key+"scopes", "%q is a scope of this server, and of no resource", scope)
			}
		}
		if client := s.Client(resource.ClientID); client != nil && client.Public() {
			faults.Addf(key+"client_id", "%q has no secret and no keys, so it cannot introspect", resource.ClientID)
		}
	}
}

// CheckIssuer refuses a resource at the issuer's address, which is the audience of every token that names no resource.
func (s *Settings) CheckIssuer(faults *validate.Faults, issuer string) {
	if resource := s.Resource(issuer); resource != nil {
		faults.Addf("oauth.resources", "%q is the issuer, so every app's token would count there; give the API an address of its own", resource.URI)
	}
}

// resourcesIn returns the resources that a client's parameters name. Where none is configured, a
// configured client's are ignored, since some libraries send one unasked.
func (o *Server) resourcesIn(client *Client, uris []string) (resources []*Resource, _ *Error) {
	if len(o.Settings.Resources) == 0 && !client.SelfRegistered() {
		return nil, nil
	}
	for _, uri := range uris {
		switch resource := o.Settings.Resource(uri); {
		case uri == "", slices.Contains(resources, resource):
		case canonicalURI(uri) == "":
			return nil, Refuse(InvalidTarget, "resource must be an absolute URI with no fragment")
		case resource == nil:
			return nil, Refuse(InvalidTarget, "resource is not one of oauth.resources")
		default:
			resources = append(resources, resource)
		}
	}
	if len(resources) > maxResourcesPerRequest {
		return nil, Refuse(InvalidTarget, "a request may name at most 8 resources")
	}
	return resources, nil
}

// target returns the one resource that an access token is to be for, or nil if the grant has none.
func (o *Server) target(client *Client, granted, asked []string) (*Resource, error) {
	named, refusal := o.resourcesIn(client, asked)
	switch {
	case refusal != nil:
		return nil, refusal
	case len(named) == 1 && slices.ContainsFunc(granted, func(uri string) bool { return o.Settings.Resource(uri) == named[0] }):
		return named[0], nil
	case len(named) == 1:
		return nil, Refuse(InvalidTarget, "the authorization request did not name this resource")
	case len(named) > 1, len(granted) > 1:
		return nil, Refuse(InvalidTarget, "an access token is for one resource; name just one")
	case len(granted) == 0:
		return nil, nil //nolint:nilnil // The token is for the client's own audience.
	case o.Settings.Resource(granted[0]) == nil:
		return nil, Refuse(InvalidTarget, "the grant's resource is no longer one of oauth.resources")
	}
	return o.Settings.Resource(granted[0]), nil
}

// scopesAt returns those of a resource's scopes that the client may ask for. One that lists no scopes of its own may ask for all.
func (c *Client) scopesAt(r *Resource) Scope {
	return scopeOf(r.Scopes).keep(func(scope string) bool {
		return len(c.APIScopes) == 0 || slices.Contains(c.APIScopes, scope) || slices.Contains(StandardScopes(), scope)
	})
}

// readScope notes the resources that a request names, and those of its scopes that the client can have.
func (o *Server) readScope(r *Request, client *Client, params url.Values) error {
	asked := Scope(params.Get("scope"))
	// Some MCP clients ask for every scope that discovery lists, so theirs is dropped like any other.
	if client.Type == ThirdParty && !client.SelfRegistered() && asked.Has(ScopeFullAccess) {
		return r.Refuse(InvalidScope, "a third party cannot have full access; ask for profile, email and phone")
	}
	resources, refusal := o.resourcesIn(client, params["resource"])
	if refusal != nil {
		return r.Refuse(refusal.Code, refusal.Description)
	}
	var offered Scope
	for _, resource := range resources {
		r.Resources, offered = append(r.Resources, resource.URI), offered+" "+client.scopesAt(resource)
	}
	if asked.keep(func(scope string) bool { return scope != ScopeOffline }) == "" {
		asked += offered
	}
	if client.SelfRegistered() {
		asked += " " + ScopeOffline // MCP's clients count on a refresh token without asking.
	}
	if r.Scope = client.grantable(asked); resources != nil {
		r.Scope = asked.keep(func(scope string) bool {
			return offered.Has(scope) || r.Scope.Has(scope) && slices.Contains(StandardScopes(), scope)
		})
	}
	return nil
}
