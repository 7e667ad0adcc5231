package handlers_test

import (
	"errors"
	"net/http"
	"strings"
	"testing"
	"time"

	"authflow/handlers"
	"authflow/internal/session"
	"authflow/store"
)

func mountCookies(r *handlers.Router) {
	g := r.Group(handlers.Surface{})
	g.GET("/in", func(c *handlers.Context) error {
		user := &store.User{ID: "jo", Version: 1}
		if err := c.Tenant.Store.Write(c.Ctx(), func(tx *store.Tx) error { return tx.CreateUser(c.Ctx(), user) }); err != nil {
			return err
		}
		c.SetDeviceToken("device")
		return c.SetSession(c.Tenant.Sessions.Begin(user, nil))
	})
	g.GET("/out", func(c *handlers.Context) error {
		c.ClearSession()
		return nil
	})
	g.GET("/visit", func(c *handlers.Context) error {
		if _, err := c.Visit(); !errors.Is(err, session.ErrEnded) {
			return err
		}
		return c.NoContent(http.StatusUnauthorized)
	})
}

func TestCookiesAreScopedToTheTenant(t *testing.T) {
	t.Parallel()
	e := newEdge(t, threeTenants+"  - {id: wide, http: {cookie_domain: example.com}}", mountCookies, "acme", "globex", "wide")
	for base, want := range map[string][3]string{
		origin:                         {"", "Path=/", "Path=/"},
		origin + "/acme":               {"acme.", "Path=/acme", "Path=/acme"},
		origin + "/wide":               {"wide.", "Path=/; Domain=example.com", "Path=/wide"},
		"https://login.globex.example": {"globex.", "Path=/", "Path=/"},
	} {
		name, sessionScope, ownScope := "Set-Cookie: "+want[0], want[1], want[2]
		expect(t, e.get(base+"/in"), http.StatusOK,
			name+"session=", "; "+sessionScope+"; Max-Age=31449600; HttpOnly; Secure; SameSite=Lax\n",
			name+"same_site_strict=true; "+sessionScope+"; Max-Age=31449600; HttpOnly; Secure; SameSite=Strict\n",
			name+"mfa_device_token=device; "+ownScope+"; Max-Age=2592000; HttpOnly; Secure; SameSite=Strict\n")
		expect(t, e.get(base+"/out"), http.StatusOK, name+"session=; "+sessionScope+"; Max-Age=0")
	}
}

func TestAVisitFindsAndRenewsItsCookie(t *testing.T) {
	t.Parallel()
	const local = "http://localhost:8080"
	e := newEdge(t, "http: {public_origin: '"+local+"'}", mountCookies)
	answer := e.get(local + "/in")
	expect(t, answer, http.StatusOK, "HttpOnly; SameSite=Lax")
	cookie, _, _ := strings.Cut(answer.Header().Values("Set-Cookie")[1], ";")

	expect(t, e.get(local+"/visit"), http.StatusUnauthorized)
	expect(t, e.get(local+"/visit", "Cookie: session=stale"), http.StatusUnauthorized)
	expect(t, e.get(local+"/visit", "Cookie: session=stale; "+cookie), http.StatusOK)
	e.kit.Clock.Advance(29 * 24 * time.Hour)
	expect(t, e.get(local+"/visit", "Cookie: "+cookie), http.StatusOK, "Set-Cookie: session=")
	e.kit.Clock.Advance(2 * 24 * time.Hour)
	expect(t, e.get(local+"/visit", "Cookie: "+cookie), http.StatusUnauthorized)
}
