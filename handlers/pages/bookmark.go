package pages

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"authflow/handlers"
)

// A bookmark keeps the address of a page in cookies while the visitor is away at a provider or in
// their mail. An address can outgrow one cookie, and so has two.
const (
	maxCookieBytes = 3800
	overflowSuffix = "-more"
)

func (j *journey) keep(name, address string, lifetime time.Duration) {
	cut := min(len(address), maxCookieBytes)
	j.SetCookie(&http.Cookie{Name: name, Value: address[:cut], MaxAge: int(lifetime.Seconds())}) //nolint:gosec // SetCookie adds the attributes.
	if rest := address[cut:]; rest != "" {
		j.SetCookie(&http.Cookie{Name: name + overflowSuffix, Value: rest, MaxAge: int(lifetime.Seconds())}) //nolint:gosec // As above.
	}
}

// recall returns the address that was kept, or an empty one.
func recall(c *handlers.Context, name string) *url.URL {
	address := c.CookieValue(name)
	if len(address) == maxCookieBytes {
		address += c.CookieValue(name + overflowSuffix)
	}
	parsed, err := url.Parse(address)
	if err != nil {
		return &url.URL{}
	}
	return parsed
}

func forget(c *handlers.Context, name string) {
	for _, name := range []string{name, name + overflowSuffix} {
		if c.CookieValue(name) != "" {
			c.ClearCookie(name)
		}
	}
}

// forgetOldest drops the bookmarks of a kind that exceed a budget of bytes, as proxies refuse long headers.
// Browsers send the oldest cookie first.
func forgetOldest(c *handlers.Context, prefix string, budget int) {
	for _, cookie := range slices.Backward(c.Request().Cookies()) {
		name := cookie.Name[strings.LastIndex(cookie.Name, ".")+1:] // Without the tenant's ID.
		if !strings.HasPrefix(name, prefix) {
			continue
		}
		if budget -= len(cookie.Value); budget < 0 {
			forget(c, name)
		}
	}
}
