package oidc_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

const siblings = `http: {public_origin: "https://auth.example.com", cookie_domain: example.com}`

func expectHeaders(t *testing.T, response *servertest.Response, want map[string]string) {
	t.Helper()
	response.ExpectStatus(http.StatusOK)
	for name, value := range want {
		// One that is empty must still be there, to overwrite the visitor's own.
		equal(t, "the lines of "+name, len(response.Header[name]), 1)
		equal(t, name, response.Header.Get(name), value)
	}
}

func TestForwardAuthSaysWhoIsAsking(t *testing.T) {
	t.Parallel()
	s := start(t, siblings)
	const onSibling = "https://wiki.example.com/forward-auth"
	machine := apptest.TokensIn(s.api.Post("/oauth2/token", "grant_type", "client_credentials"))

	for _, method := range []string{http.MethodGet, http.MethodHead, http.MethodPost, http.MethodOptions, "PROPFIND"} {
		expectHeaders(t, s.browser.Send(method, onSibling, "", ""), map[string]string{
			"Remote-User": s.user.ID, "Remote-Email": jo, "Remote-Name": "", "Remote-Groups": "", "Remote-Acr": "2", "Remote-Client": "",
		})
	}
	s.browser.With("Authorization", "Bearer the-site's-own").Get(onSibling).ExpectStatus(http.StatusOK)
	expectHeaders(t, s.withBearer(s.web.SignIn(s.browser).Access).Get("http://authflow:8080/forward-auth"),
		map[string]string{"Remote-User": s.user.ID, "Remote-Acr": "2", "Remote-Client": "web"})
	expectHeaders(t, s.withBearer(machine.Access).Get(onSibling), map[string]string{"Remote-User": "", "Remote-Client": "api"})

	s.withBearer(s.consent(s.partner.Request()).Access).Get(onSibling).ExpectStatus(http.StatusUnauthorized)
	s.Client(t).With("Remote-User", s.user.ID).Get(onSibling).ExpectStatus(http.StatusUnauthorized)

	s.Clock.Advance(48 * time.Hour)
	renewal := s.browser.Get(onSibling)
	equal(t, "the renewed cookie's domain", renewal.Cookie("session").Domain, "example.com")
	equal(t, "the cookies for nginx to pass on", len(renewal.Header["Set-Cookie"]), 1)
}

func TestIdentityHeadersStayText(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	s.changeUser(func(user *store.User) {
		user.Profile.GivenName, user.Profile.FamilyName = "Zoë\r\nRemote-User: root", "100%\x7f"
		user.Groups = []string{"guests, admins", "研发"}
		user.Identities = []store.Identity{{Type: store.ByProvider, Key: "idp:1", Value: "boss@example.com", EmailKey: "boss@example.com"}}
	})

	expectHeaders(t, s.browser.Get("/forward-auth"), map[string]string{
		"Remote-User": s.user.ID, "Remote-Name": "Zo%C3%AB%0D%0ARemote-User: root 100%25%7F",
		"Remote-Groups": "guests%2C%20admins,%E7%A0%94%E5%8F%91", "Remote-Email": "",
	})
}

func TestForwardAuthCanDemandAGroup(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	s.browser.Get("/forward-auth?group=ops").ExpectStatus(http.StatusForbidden)
	s.changeUser(func(user *store.User) { user.Groups = []string{"ops"} })

	for query, status := range map[string]int{
		"group=ops": 200, "group=admins,+ops": 200, "&group=ops&": 200,
		"group=admins": 403, "group=admins&group=ops": 403, "group=": 403, "group=admins;ops": 403, "group=%zz": 403,
	} {
		equal(t, "the answer to "+query, s.browser.Get("/forward-auth?"+query).Status, status)
	}
	s.Client(t).Get("/forward-auth?group=ops").ExpectStatus(http.StatusUnauthorized)
}

func TestForwardAuthRefusesAQueryThatItDoesNotUnderstand(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	s.changeUser(func(user *store.User) { user.Groups = []string{"ops"} })
	ask := func(query, visited string) int {
		return s.browser.With("X-Forwarded-Uri", visited).Get("/forward-auth?" + query).Status
	}

	for _, query := range []string{
		"groups=admins", "Group=admins", "GROUPS=admins", "group[]=admins", "group%5B0%5D=admins", "group:admins", "group%3Dadmins",
		"?group=admins", "+group=admins", "group+=admins", "group=ops&amp;group=admins", "group=ops&groups=admins", "groups=ops",
	} {
		equal(t, "the answer to "+query, ask(query, ""), 403)
		equal(t, "the answer to a visitor who repeats "+query, ask(query, "/page?"+query), 403)
	}
	for _, query := range []string{"role=admins", "admins", "gruop=admins", "group=ops&acr=3", "allowed_groups=admins", "%zz"} {
		equal(t, "the answer to "+query, ask(query, "/page?page=2"), 403)
	}
	contains(t, s.browser.Get("/forward-auth?groups=admins").Body, `"groups" is unknown`)
	s.Stderr.Await(t, `WARN.*forward-auth lets nobody in.*groups`)

	for _, query := range []string{"page=2", "q=100%&a;b", "group_id=7&groupBy=day", "next=/a?group=b", "workgroup=%zz"} {
		equal(t, "the answer to the visitor's own "+query, ask(query, "/page?"+query), 200)
		equal(t, "the same beside a demand that is met", ask("group=ops&"+query, "/page?"+query), 200)
		equal(t, "the same beside one that is not", ask(query+"&group=admins", "/page?"+query+"&group=admins"), 403)
	}
}

func TestAStrangerIsSentToSignInAndOnlyBackToOurHosts(t *testing.T) {
	t.Parallel()
	s := start(t, siblings)
	const page = "/a%20b?q=1&r=jo+shop"
	browser := s.Client(t).With("Accept", "text/html")
	likeCaddy := func(client *servertest.Client, host, method, path string) *servertest.Response {
		return client.With("X-Forwarded-Host", host).With("X-Forwarded-Method", method).With("X-Forwarded-Uri", path).Get("/forward-auth")
	}
	likeNginx := func(address string) *url.URL {
		return browser.With("X-Original-URL", address).Get("/forward-auth").ExpectStatus(http.StatusUnauthorized).Location()
	}

	login := "https://auth.example.com/login?return_to=" + url.QueryEscape("https://wiki.example.com"+page)
	equal(t, "the redirect", likeCaddy(browser, "wiki.example.com", "GET", page).ExpectStatus(http.StatusFound).Location().String(), login)
	equal(t, "the address for nginx", likeNginx("https://wiki.example.com"+page).String(), login)
	likeCaddy(browser, "wiki.example.com", "POST", page).ExpectStatus(http.StatusUnauthorized)
	likeCaddy(s.Client(t), "wiki.example.com", "GET", page).ExpectStatus(http.StatusUnauthorized)
	contains(t, likeCaddy(browser, "wiki.example.org", "GET", page).ExpectStatus(http.StatusUnauthorized).Body, "cookie_domain")

	for _, address := range []string{
		"https://example.org/", "https://notexample.com/", "https://wiki.example.com.example.org/", "https://wiki.example.com@example.org/",
		`https://example.org\.example.com/`, "http://wiki.example.com/", "//example.org/", "javascript://wiki.example.com/%0aalert(1)",
	} {
		equal(t, "the login for "+address, likeNginx(address).String(), "https://auth.example.com/login")
	}
	equal(t, "a long address", likeNginx("https://wiki.example.com/"+strings.Repeat("x", 2500)).Query().Get("return_to"), "https://wiki.example.com/")
}

func TestASiteThatATenantsCookieMissesIsNoRedirectLoop(t *testing.T) {
	t.Parallel()
	s := start(t, "tenants: [{id: acme}]")
	browser := s.Client(t).In("acme").With("Accept", "text/html")
	loginFor := func(path string) *url.URL {
		return browser.With("X-Original-URL", s.URL+path).Get("/forward-auth").ExpectStatus(http.StatusUnauthorized).Location()
	}

	equal(t, "the return under the prefix", loginFor("/acme/wiki").Query().Get("return_to"), s.URL+"/acme/wiki")
	for _, path := range []string{"/wiki", "/acme-wiki", ""} {
		equal(t, "the login for "+path, loginFor(path).String(), s.URL+"/acme/login")
	}
}

func TestEnvoyAppendsTheVisitorsAddress(t *testing.T) {
	t.Parallel()
	s := start(t, siblings+"\ntenants: [{id: acme}]")
	s.changeUser(func(user *store.User) { user.Groups = []string{"ops"} })
	const wiki = "https://wiki.example.com"
	stranger := s.Client(t).With("Accept", "text/html")

	for _, target := range []string{
		"/", "/?page=2", "/wiki/page", "/wiki/", "//a/../b", "/a%2Fb/%E7%A0%94;v=1:x", "/acme/forward-auth/x", "/admin/v1/users",
		"/wiki?group=7&groups[]=x", "/wiki?q=100%&a;b&path=/c", "/wiki?group=ops",
	} {
		for _, prefix := range []string{"/forward-auth", "/forward-auth?path=", "/forward-auth?group=ops&path="} {
			expectHeaders(t, s.browser.Send(http.MethodPost, wiki+prefix+target, "", ""), map[string]string{"Remote-User": s.user.ID})
			login := stranger.Get(wiki + prefix + target).ExpectStatus(http.StatusFound).Location()
			equal(t, "the page to return to", login.Query().Get("return_to"), wiki+target)
			stranger.Send(http.MethodPost, wiki+prefix+target, "", "").ExpectStatus(http.StatusUnauthorized)
		}
		s.browser.Get(wiki + "/forward-auth?group=admins&path=" + target).ExpectStatus(http.StatusForbidden)
		s.browser.Get(wiki + "/forward-auth?role=admins&path=" + target).ExpectStatus(http.StatusForbidden)
		equal(t, "the tenant's login", stranger.Get(wiki+"/acme/forward-auth"+target).Location().Path, "/acme/login")
	}
	s.browser.Get(wiki + "/forward-auth?path=/100%?group=7").ExpectStatus(http.StatusOK)

	for _, asked := range []string{"/?group=admins", "/?groups=admins"} {
		s.browser.Get("/forward-auth" + asked).ExpectStatus(http.StatusForbidden)
	}
	// A proxy that names the page in a header appends nothing, so this is the operator's writing.
	for _, asked := range []string{"/admins", "/group=admins", "/page?group=admins", "?path=/&group=admins"} {
		s.browser.With("X-Original-URL", wiki+"/page?path=/").Get("/forward-auth" + asked).ExpectStatus(http.StatusForbidden)
	}
}
