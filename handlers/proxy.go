package handlers

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"authflow/internal/tenant"
)

// arrival is how a request reached the outermost proxy that we trust.
type arrival struct {
	client       netip.Addr
	scheme, host string
	// trusted says that the peer is a trusted proxy.
	trusted bool
	// doubtful marks a request from a proxy that is not trusted, or that does not say the scheme.
	doubtful bool
}

// proxies are the networks whose X-Forwarded headers are believed.
type proxies []netip.Prefix

func (p proxies) trust(ip netip.Addr) bool {
	return slices.ContainsFunc(p, func(network netip.Prefix) bool { return network.Contains(ip) })
}

func (p proxies) arrivalOf(r *http.Request) arrival {
	a := arrival{client: parseAddress(r.RemoteAddr), scheme: "http", host: r.Host}
	if r.TLS != nil {
		a.scheme = "https"
	}
	hops, scheme := r.Header["X-Forwarded-For"], firstOf(r.Header["X-Forwarded-Proto"])
	a.trusted = p.trust(a.client)
	a.doubtful = hops != nil && scheme == "" || !a.trusted && scheme != ""
	if a.trusted {
		a.client = p.clientBehind(a.client, hops)
		switch strings.ToLower(scheme) {
		case "https", "wss":
			a.scheme = "https"
		case "http", "ws":
			a.scheme = "http"
		}
		if host := firstOf(r.Header["X-Forwarded-Host"]); host != "" {
			a.host = host
		}
	}
	a.host = tenant.CanonicalHost(a.scheme, a.host)
	return a
}

// clientBehind walks X-Forwarded-For from the right, since each proxy appends its own peer: the
// first address that is no trusted proxy is the client, and all before it are the client's own words.
func (p proxies) clientBehind(peer netip.Addr, lines []string) netip.Addr {
	for _, line := range slices.Backward(lines) {
		for line != "" {
			comma := strings.LastIndexByte(line, ',')
			hop := parseAddress(strings.TrimSpace(line[comma+1:]))
			if !hop.IsValid() {
				return peer
			}
			if !p.trust(hop) {
				return hop
			}
			peer, line = hop, line[:max(comma, 0)]
		}
	}
	return peer
}

// parseAddress reads an IP address with or without a port. Anything else gives the zero Addr.
func parseAddress(text string) netip.Addr {
	withPort, err := netip.ParseAddrPort(text)
	ip := withPort.Addr()
	if err != nil {
		ip, _ = netip.ParseAddr(strings.Trim(text, "[]"))
	}
	return ip.Unmap().WithZone("")
}

// firstOf returns what the outermost proxy wrote in a header that others may have added to.
func firstOf(lines []string) string {
	if len(lines) == 0 {
		return ""
	}
	first, _, _ := strings.Cut(lines[0], ",")
	return strings.TrimSpace(first)
}
