package guarded

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"syscall"
)

// ErrNotPublic refuses a destination that only the operator may name.
var ErrNotPublic = errors.New("the address is loopback, private or reserved; only an operator may name such a server")

// Dial opens a TCP connection to host:port. With publicOnly, each address is judged as it is about
// to be used, so neither a name that resolves inward nor one that changes its answer gets past.
func Dial(ctx context.Context, address string, publicOnly bool) (net.Conn, error) {
	return dialer(Client{PublicOnly: publicOnly}.reach()).DialContext(ctx, "tcp", address)
}

// reach says which addresses a call may go to.
type reach int

const (
	anywhere reach = iota
	public
	publicOrLoopback
)

func (r reach) includes(address netip.Addr) bool {
	return r == anywhere || IsPublic(address) || r == publicOrLoopback && address.IsLoopback()
}

func dialer(allowed reach) *net.Dialer {
	d := &net.Dialer{Timeout: defaultTimeout}
	if allowed != anywhere {
		d.Control = func(_, address string, _ syscall.RawConn) error {
			if resolved, err := netip.ParseAddrPort(address); err != nil || !allowed.includes(resolved.Addr()) {
				return ErrNotPublic
			}
			return nil
		}
	}
	return d
}

var (
	globalIPv6 = netip.MustParsePrefix("2000::/3")
	// nat64 addresses end in the IPv4 address that they reach.
	nat64 = netip.MustParsePrefix("64:ff9b::/96")
	// reserved adds to what package netip knows.
	reserved = []netip.Prefix{
		netip.MustParsePrefix("0.0.0.0/8"),        // this network
		netip.MustParsePrefix("100.64.0.0/10"),    // carrier NAT, and some clouds' own services
		netip.MustParsePrefix("168.63.129.16/32"), // Azure's host agent
		netip.MustParsePrefix("192.0.0.0/24"),     // protocol assignments
		netip.MustParsePrefix("192.0.2.0/24"),     // documentation
		netip.MustParsePrefix("192.88.99.0/24"),   // 6to4 relays
		netip.MustParsePrefix("198.18.0.0/15"),    // benchmarks
		netip.MustParsePrefix("198.51.100.0/24"),  // documentation
		netip.MustParsePrefix("203.0.113.0/24"),   // documentation
		netip.MustParsePrefix("240.0.0.0/4"),      // future use
		netip.MustParsePrefix("2001::/23"),        // protocol assignments, Teredo among them
		netip.MustParsePrefix("2001:db8::/32"),    // documentation
		netip.MustParsePrefix("2002::/16"),        // 6to4
		netip.MustParsePrefix("3fff::/20"),        // documentation
	}
)

// IsPublic reports whether an address is one of the open internet.
func IsPublic(address netip.Addr) bool {
	address = address.Unmap().WithZone("")
	if nat64.Contains(address) {
		address = netip.AddrFrom4([4]byte(address.AsSlice()[12:]))
	}
	if !address.IsGlobalUnicast() || address.IsPrivate() || address.Is6() && !globalIPv6.Contains(address) {
		return false
	}
	return !slices.ContainsFunc(reserved, func(prefix netip.Prefix) bool { return prefix.Contains(address) })
}

// IsSecureURL reports whether an address is fit to be sent a secret: https, or http on loopback,
// with no user name or fragment.
func IsSecureURL(address string) bool {
	u, err := url.Parse(address)
	if err != nil || u.Hostname() == "" || u.User != nil || strings.Contains(address, "#") {
		return false
	}
	ip, _ := netip.ParseAddr(u.Hostname())
	return u.Scheme == "https" || u.Scheme == "http" && (ip.IsLoopback() || u.Hostname() == "localhost")
}
