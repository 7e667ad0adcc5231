package oauth

import (
	"cmp"
	"context"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"authflow/internal/base/validate"
)

// origin says how the server knows of a client.
type origin int

const (
	configured origin = iota
	registered
	byDocument
)

// SelfRegistered reports whether the client has introduced itself, by registration or by a metadata
// document. Such a client is a third party, and nobody vouches for its name.
func (c *Client) SelfRegistered() bool { return c != nil && c.origin != configured }

// Admission says whether clients may introduce themselves in one of the two ways, and from which hosts.
type Admission struct {
	Enabled bool `mapstructure:"enabled"`
	// AllowedHosts, if set, holds names, *.names, and schemes with their colon. Any loopback name stands for all.
	AllowedHosts []string `mapstructure:"allowed_hosts"`
}

var allowedHost = regexp.MustCompile(`^(?i:(\*\.)?[a-z0-9_-]+(\.[a-z0-9_-]+)*|[a-z][a-z0-9+.-]*:|::1)$`)

func (a *Admission) check(faults *validate.Faults, key string) {
	for _, host := range a.AllowedHosts {
		if !allowedHost.MatchString(host) || slices.Contains([]string{"http:", "https:"}, strings.ToLower(host)) {
			faults.Addf(key, "%q must be a host with no scheme, port or path, such as claude.ai or *.example.com, or an app's own scheme, such as cursor:", host)
		}
	}
}

func (a *Admission) admits(uri string) bool {
	destination := destinationOf(uri)
	return len(a.AllowedHosts) == 0 || slices.ContainsFunc(a.AllowedHosts, func(allowed string) bool {
		allowed = strings.ToLower(allowed)
		domain, wild := strings.CutPrefix(allowed, "*")
		return allowed == destination || wild && strings.HasSuffix(destination, domain) || isLoopback(allowed) && isLoopback(destination)
	})
}

// destinationOf returns the host of a web address, and else the scheme with its colon, as any app may put any host after that.
func destinationOf(uri string) string {
	u, err := url.Parse(uri)
	switch {
	case err != nil:
		return ""
	case isWeb(u):
		return strings.ToLower(u.Hostname())
	}
	return u.Scheme + ":"
}

// isOwnOrigin reports whether a browser would bring an address to this server. No stranger may be answered there: the
// consent page would name our own host, and our redirects would pass a fragment on to a host that nobody was shown.
func (o *Server) isOwnOrigin(uri string) bool {
	return endpointOf(uri) != "" && endpointOf(uri) == endpointOf(o.Issuer)
}

// endpointOf gives one spelling to the host and port of a web address, and is empty for any other.
func endpointOf(uri string) string {
	u, err := url.Parse(uri)
	if err != nil || !isWeb(u) {
		return ""
	}
	host := strings.TrimSuffix(strings.ToLower(u.Hostname()), ".")
	if isLoopback(host) {
		host = "localhost"
	}
	port := cmp.Or(u.Port(), map[string]string{"http": "80", "https": "443"}[u.Scheme])
	return host + ":" + strings.TrimLeft(port, "0")
}

// Client returns the client with an ID, or nil, and fetches nothing. So of one that is described by a document it knows
// only that it is a third party: enough to judge what was issued to it, and never to authenticate it.
func (o *Server) Client(id string) *Client {
	if client := o.Settings.Client(id); client != nil {
		return client
	}
	if o.documentProblem(id) == "" {
		return &Client{ID: id, Type: ThirdParty, origin: byDocument}
	}
	return o.openRegistered(id)
}

// resolve is Client for one who is about to ask for something. It returns nil if there is no such client.
func (o *Server) resolve(ctx context.Context, id string) (*Client, error) {
	switch client := o.Client(id); {
	case client != nil && client.origin == byDocument:
		return o.fetchClient(ctx, id)
	case client == nil && o.Settings.MetadataDocuments.Enabled && strings.Contains(id, "://"):
		return nil, Refuse(InvalidClient, o.documentProblem(id))
	default:
		return client, nil
	}
}

// AdmitsStrangers reports whether clients may introduce themselves.
func (s *Settings) AdmitsStrangers() bool {
	return s.Registration.Enabled || s.MetadataDocuments.Enabled
}

// hostAndPort matches an address that lacks its scheme, and still parses, with the host as one.
var hostAndPort = regexp.MustCompile(`^[^:/]+:\d+(/|$)`)

// Warn notes what is doubtful about settings that have passed Check.
func (s *Settings) Warn(warnings *validate.Warnings) {
	if s.AdmitsStrangers() && len(s.Resources) == 0 {
		warnings.Addf("oauth.resources", "is empty, so an MCP client that registers itself gets invalid_target; list the MCP server's address")
	}
	for _, resource := range s.Resources {
		if hostAndPort.MatchString(resource.URI) {
			warnings.Addf("oauth.resources", "%s begins with no http:// or https://, so a client that names its address gets invalid_target", resource.URI)
		}
		if resource.ClientID != "" && s.Client(resource.ClientID) == nil {
			warnings.Addf("oauth.resources", "%s has the client_id %q, which names no client", resource.URI, resource.ClientID)
		}
	}
}

// RequireOrdinary keeps a device, and a client that registered itself, from a surface whose consent page is not ours to word.
func (o *Server) RequireOrdinary(r *Request) error {
	if o.Settings.Client(r.ClientID) == nil || r.UserCode != "" {
		return Refuse(UnauthorizedClient, "a device, or a client that registered itself, must use the endpoints that discovery lists")
	}
	return nil
}
