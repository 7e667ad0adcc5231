package pages_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/browsertest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/internal/dev/testkit/tooltest"
)

const (
	shopFolder = "../../testdata/node/authgear-web"
	webSDK     = shopFolder + "/node_modules/@authgear/web/dist/authgear-web.iife.js"
)

// startShop serves an app that is built on the SDK, from another origin of the server's site.
func startShop(t *testing.T, sessionType string) (s *servertest.Server, shop string) {
	t.Helper()
	routes := http.NewServeMux()
	routes.HandleFunc("/{$}", func(w http.ResponseWriter, r *http.Request) { http.ServeFile(w, r, shopFolder+"/index.html") })
	routes.HandleFunc("/sdk.js", func(w http.ResponseWriter, r *http.Request) { http.ServeFile(w, r, webSDK) })
	site := httptest.NewServer(routes)
	t.Cleanup(site.Close)

	s = servertest.Start(t, "")
	server, err := url.Parse(s.URL)
	if err != nil {
		t.Fatal(err)
	}
	shop = strings.Replace(site.URL, "127.0.0.1", server.Hostname(), 1) + "/"
	s.Reload(fmt.Sprintf("oauth: {clients: [{client_id: shop, redirect_uris: [%[1]q], post_logout_redirect_uris: [%[1]q]}]}", shop))
	routes.HandleFunc("/options.json", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = fmt.Fprintf(w, `{"endpoint": %q, "clientID": "shop", "sessionType": %q}`, s.URL, sessionType)
	})
	return s, shop
}

func TestAuthgearsWebSDKInChromium(t *testing.T) {
	t.Parallel()
	if _, err := os.Stat(webSDK); err != nil {
		tooltest.Missing(t, "run npm ci in testdata/node/authgear-web")
	}
	chromium := browsertest.Launch(t)
	for _, sessionType := range []string{"refresh_token", "cookie"} {
		t.Run(sessionType, func(t *testing.T) {
			t.Parallel()
			const who = jo + " verified=true by=password"
			s, shop := startShop(t, sessionType)
			s.SignUp(t, jo)
			b, byCookie := chromium.Open(t), sessionType == "cookie"
			atShop := func() *browsertest.Browser { return b.Visit(shop).Expect("Log out") }
			authTime := func() string {
				_, at, _ := strings.Cut(shown(b, "output"), "at=")
				return at
			}

			logIn(atShop().Press("Sign in")).Expect("Signed in: " + who)
			atShop().Toggle("Fetch user info").Expect("Fetch user info: " + who)
			b.Toggle("Refresh").Expect(fmt.Sprintf("replaced=%t reauthenticates=true", !byCookie))
			signedInAt := authTime()

			s.Clock.Advance(time.Minute)
			b.Press("Reauthenticate").Enter("Password", password).Expect("Reauthenticated: " + who)
			if at := authTime(); at <= signedInAt {
				t.Errorf("the time of authentication went from %s to %s", signedInAt, at)
			}
			b.Press("Open settings").Expect("Your account", jo)

			s.Clock.Advance(20 * time.Minute)
			if byCookie { // The SDK's settings actions do nothing with a cookie.
				b.Press("Change: Password").Enter("Password", password).Enter("New password", nextPassword).Expect("Your new password is saved")
				atShop()
			} else {
				atShop().Press("Change password").Audit("errand-reauth").Enter("Password", password).
					Enter("New password", nextPassword).Expect("Changed: done")
			}
			b.Toggle("Fetch user info").Expect("Fetch user info: " + who)

			if byCookie {
				b.Press("Log out").Expect("Log out").Toggle("Fetch user info").Expect("failed with invalid_grant in NO_SESSION")
			} else {
				b.Toggle("Log out").Expect("Log out: NO_SESSION")
			}
			b.Visit(s.URL+"/settings").Enter("Email address", jo).Enter("Password", nextPassword).Expect("Your account")
		})
	}
}
