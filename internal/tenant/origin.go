package tenant

import (
	"fmt"
	"net/netip"
	"net/url"
	"strconv"
	"strings"

	"golang.org/x/net/idna"
)

// Origin is a scheme and host as browsers send them: in lower case, with no default port and no path.
type Origin string

// ParseOrigin accepts an origin in any case, with a default port or a trailing slash.
func ParseOrigin(text string) (Origin, error) {
	u, err := url.Parse(text)
	switch {
	case strings.Contains(text, "*"):
		return "", fmt.Errorf("%q has a wildcard; name each origin in full", text)
	case err != nil || u.Scheme == "" || u.Hostname() == "" || u.User != nil || !isPort(u.Port()):
		return "", fmt.Errorf("%q is not an origin such as https://auth.example.com", text)
	case strings.Trim(u.Path, "/") != "" || u.RawQuery != "" || u.Fragment != "":
		return "", fmt.Errorf("%q must end after the host and port, with no path", text)
	}
	host, name := CanonicalHost(u.Scheme, u.Host), strings.ToLower(u.Hostname())
	if ascii, err := idna.ToASCII(name); err == nil {
		host = strings.Replace(host, name, ascii, 1)
	}
	return Origin(u.Scheme + "://" + host), nil
}

func isPort(text string) bool {
	port, err := strconv.ParseUint(text, 10, 16)
	return text == "" || err == nil && port > 0
}

// UnmarshalText lets the configuration hold origins only in their one spelling. Empty text is no origin.
func (o *Origin) UnmarshalText(text []byte) error {
	if len(text) == 0 {
		return nil
	}
	parsed, err := ParseOrigin(string(text))
	if err == nil {
		*o = parsed
	}
	return err
}

// CanonicalHost returns a host and port as an Origin of that scheme spells them.
func CanonicalHost(scheme, host string) string {
	host = strings.ToLower(host)
	if scheme == "https" {
		return strings.TrimSuffix(host, ":443")
	}
	return strings.TrimSuffix(host, ":80")
}

// Scheme returns what stands before ://.
func (o Origin) Scheme() string {
	scheme, _, _ := strings.Cut(string(o), "://")
	return scheme
}

// Host returns the host with its port, if it has one.
func (o Origin) Host() string {
	_, host, _ := strings.Cut(string(o), "://")
	return host
}

// Hostname returns the host without port or brackets.
func (o Origin) Hostname() string { return hostname(o.Host()) }

// IsHTTPS reports whether the origin is served over TLS.
func (o Origin) IsHTTPS() bool { return o.Scheme() == "https" }

// IsLoopback reports whether the origin can only be reached from its own machine.
func (o Origin) IsLoopback() bool { return IsLoopbackHost(o.Host()) }

// IsLoopbackHost reports whether a host, with or without a port, names the machine itself.
func IsLoopbackHost(host string) bool {
	name := hostname(host)
	if name == "localhost" || strings.HasSuffix(name, ".localhost") {
		return true
	}
	ip, err := netip.ParseAddr(name)
	return err == nil && ip.IsLoopback()
}

func hostname(host string) string { return (&url.URL{Host: host}).Hostname() }

// originsOf leaves out what is no origin, such as a native app's own scheme.
func originsOf(texts []string) []Origin {
	var origins []Origin
	for _, text := range texts {
		if origin, err := ParseOrigin(text); err == nil {
			origins = append(origins, origin)
		}
	}
	return origins
}
