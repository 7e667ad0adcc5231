package handlers

import (
	"hash/maphash"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"authflow/internal/tenant"
)

const (
	// redirectedMark ends the query of a redirect that may be going round. A request that bears it and
	// still misses the public origin has been changed on its way, and no further redirect will help.
	redirectedMark = "x_redirected=1"

	loopRepeats = 3
	loopWindow  = 5 * time.Second
)

// answersHere reports whether a surface may answer the request where it came.
func (c *Context) answersHere(s *Surface) bool {
	if s.AnyHost || c.atPublicOrigin() {
		return true
	}
	// A tenant whose port was lost must not be taken for the top level.
	if meant := c.server.directory.Load().byBareHost[c.arrival.host]; meant != nil && c.Tenant.ID == tenant.DefaultID {
		c.Tenant = meant
		return false
	}
	return s.BackChannel && (c.IP.IsLoopback() || c.IP.IsPrivate())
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

// dropMark takes redirectedMark off the query, and reports whether it was there.
func (c *Context) dropMark() bool {
	address := c.Request().URL
	rest, marked := strings.CutSuffix(address.RawQuery, redirectedMark)
	if marked = marked && (rest == "" || strings.HasSuffix(rest, "&")); marked {
		address.RawQuery = strings.TrimSuffix(rest, "&")
	}
	return marked
}

func (c *Context) redirectToPublicOrigin() error {
	if c.arrival.doubtful {
		c.server.proxyHint.Do(func() {
			c.Log().Warn("redirected a request that seems to come through a proxy; if it loops, have the proxy "+
				"send Host and X-Forwarded-Proto, and list it in http.trusted_proxies",
				"peer", c.Request().RemoteAddr, "public_origin", c.Tenant.Origin)
		})
	}
	target, joint := c.URL(c.path), "?"
	if query := c.Request().URL.RawQuery; query != "" {
		target, joint = target+"?"+query, "&"
	}
	if c.lostPort() || c.server.redirects.repeats(c.IP.String()+" "+target, c.Tenant.Now()) {
		target += joint + redirectedMark
	}
	c.Response().Header().Set("Location", target)
	return c.String(http.StatusTemporaryRedirect, "This server answers at "+c.Tenant.BaseURL+" (http.public_origin).\n")
}

func (c *Context) lostPort() bool {
	origin := c.Tenant.Settings.HTTP.PublicOrigin
	return c.arrival.host != origin.Host() && c.arrival.host == bareHost(origin)
}

// bareHost returns an origin's host without its port.
func bareHost(origin tenant.Origin) string {
	return strings.TrimSuffix(origin.Host(), ":"+(&url.URL{Host: origin.Host()}).Port())
}

func (c *Context) stopLoop() error {
	var cause string
	switch {
	case c.arrival.doubtful && !c.arrival.trusted:
		cause = "the proxy is not in http.trusted_proxies; add its address"
	case c.arrival.scheme != c.Tenant.Settings.HTTP.PublicOrigin.Scheme():
		cause = "X-Forwarded-Proto does not name the scheme that the browser used; have the outermost proxy set it, and any other pass it on"
	case c.lostPort():
		cause = "the proxy drops the port from Host or X-Forwarded-Host; in nginx, use $http_host in place of $host"
	default:
		cause = "the proxy replaces the host; have it pass on Host or X-Forwarded-Host as the browser sent it"
	}
	seen := c.arrival.scheme + "://" + c.arrival.host
	if minute := c.Tenant.Now().Unix() / 60; c.server.loopWarned.Swap(minute) != minute {
		c.Log().Warn("stopped a redirect loop: "+cause, "seen", seen, "public_origin", c.Tenant.Origin, "peer", c.Request().RemoteAddr)
	}
	return c.String(http.StatusMisdirectedRequest,
		"A request for "+c.Tenant.Origin+" (http.public_origin) arrives as one for "+seen+": "+cause+".\n")
}

// recentRedirects notices, in fixed memory, a client that is sent to one address again and again.
// A collision only delays that.
type recentRedirects struct {
	mu    sync.Mutex
	seed  maphash.Seed
	slots [256]redirectCount
}

type redirectCount struct {
	sum   uint64
	count int
	last  time.Time
}

func (r *recentRedirects) repeats(key string, now time.Time) bool {
	sum := maphash.String(r.seed, key)
	r.mu.Lock()
	defer r.mu.Unlock()
	slot := &r.slots[sum%uint64(len(r.slots))]
	if slot.sum != sum || now.Sub(slot.last) > loopWindow {
		slot.sum, slot.count = sum, 0
	}
	slot.count, slot.last = slot.count+1, now
	return slot.count >= loopRepeats
}
