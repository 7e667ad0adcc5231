package oidc_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

func (s *site) setGroups(groups ...string) {
	s.t.Helper()
	if _, err := s.Tenant("default").Store.UpdateUser(s.t.Context(), s.user.ID, func(user *store.User) error {
		user.Groups = groups
		return nil
	}); err != nil {
		s.t.Fatal(err)
	}
}

func TestAnAppAdmitsOnlyItsGroups(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	const restricted = `, allowed_groups: [staff, ops], id_token_signed_response_alg: ES256, redirect_uris: ["` + apptest.RedirectURI + `"]}`
	s.Reload("apis: {token: {enabled: true, client_id: spa}}\noauth: {clients: [{client_id: spa" + restricted +
		", {client_id: partner, x_application_type: third_party_app" + restricted + "]}")
	for _, app := range []*apptest.App{s.spa, s.partner} {
		request := app.Request()
		equal(t, "the error of a stranger to the groups", request.Callback(request.Open(s.browser)).Get("error"), "access_denied")
	}
	s.Client(t).PostJSON("/identity/authorize/token", servertest.J{"grant_type": "password", "username": jo, "password": servertest.Password}).
		ExpectStatus(http.StatusUnauthorized).ExpectField("error", "access_denied")

	s.setGroups("ops")
	tokens, request := s.spa.SignIn(s.browser), s.spa.Request()
	code := request.Code(request.Open(s.browser))
	s.setGroups("Ops", "other")
	s.spa.Refresh(tokens.Refresh).ExpectField("error", "invalid_grant")
	s.spa.UserInfo(tokens.Access).ExpectStatus(http.StatusUnauthorized)
	request.Redeem(code).ExpectField("error", "invalid_grant")
}

const rules = siblings + `
forward_auth:
  rules:
  - {host: wiki.example.com, path: /static, methods: [get], public: true}
  - {host: wiki.example.com, path: /café/, public: true}
  - {host: wiki.example.com, path: /Admin, groups: [admins]}
  - {host: wiki.example.com, methods: [DELETE], groups: [admins]}
  - {host: "*.lab.example.com", level: 3}
  - {host: open.example.com, public: true}
`

// proxies are the ways in which each proxy asks about a request, on top of the visitor's own headers.
var proxies = map[string]func(c *servertest.Client, method, host, target string) *servertest.Response{
	"nginx": func(c *servertest.Client, method, host, target string) *servertest.Response {
		return c.With("X-Original-URL", "https://"+host+target).With("X-Original-Method", method).Get("/forward-auth")
	},
	"Caddy": func(c *servertest.Client, method, host, target string) *servertest.Response {
		return c.With("X-Forwarded-Host", host).With("X-Forwarded-Uri", target).With("X-Forwarded-Method", method).Get("/forward-auth")
	},
	"Envoy": func(c *servertest.Client, method, host, target string) *servertest.Response {
		request, _ := http.NewRequest(method, c.Base+"/forward-auth", nil) // The method is a token.
		request.URL.Host, request.URL.RawQuery = host, "path="+target
		request.Header.Set("Cookie", "session="+c.Cookie("session"))
		return c.Do(request)
	},
}

func TestNoSpellingOrHeaderPicksAWeakerRule(t *testing.T) {
	t.Parallel()
	s := start(t, rules)
	forging := func(c *servertest.Client) *servertest.Client {
		return c.With("X-Original-URL", "https://open.example.com/").With("X-Original-URI", "/").With("X-Original-Method", "GET").With("X-Original-Host", "open.example.com").
			With("X-Forwarded-Host", "open.example.com").With("X-Forwarded-Uri", "/").With("X-Forwarded-Method", "GET")
	}
	const anyone, user, admin = 0, 1, 2
	for request, least := range map[string]int{
		"GET /static/app.css?v=1": anyone, "HEAD /static": anyone, "GET /caf%C3%A9/menu%20card": anyone,
		"POST /static/app.css": user, "GET /statics": user, "GET /Static/x": user, "GET /": user, "GET /administrators": user, "GET /page/../static/x": user,
		"DELETE /page": admin, "GET /Admin": admin, "GET /admin/users": admin, "GET //admin": admin, "GET /%61dmin": admin, "GET /%2561dmin": admin,
		"GET /static/../admin": admin, "GET /static/%2e%2e/admin": admin, "GET /static/..%2fadmin": admin, "GET /static/..;/admin": admin,
		`GET /static\..\admin`: admin, "GET /admin;x/users": admin, "GET /admin./": admin, "GET /admin%00": admin, "GET /admin/../static/x": admin,
		"GET /admin#/../static": admin, "GET //other/admin": admin, "GET /static//../admin": admin, "GET /%EF%BD%81dmin": admin,
	} {
		method, target, _ := strings.Cut(request, " ")
		for rank, visitor := range []*servertest.Client{s.Client(t), s.browser, s.browser} {
			s.setGroups(map[int]string{user: "staff", admin: "admins"}[rank])
			for name, ask := range proxies {
				if passed := ask(visitor, method, "Wiki.example.com.:8443", target).Status == http.StatusOK; passed != (rank >= least) {
					t.Errorf("%s through %s: rank %d passed: %v", request, name, rank, passed)
				}
				if rank < least && ask(forging(visitor), method, "wiki.example.com", target).Status == http.StatusOK {
					t.Errorf("%s through %s: rank %d passed with headers of its own", request, name, rank)
				}
			}
		}
	}
	s.setGroups()
	s.browser.Get("/forward-auth").ExpectStatus(http.StatusForbidden)
	s.browser.With("X-Original-URL", "https://wiki.example.com/page").Get("/forward-auth").ExpectStatus(http.StatusForbidden)
	proxies["nginx"](s.browser, "GET", "open.example.com?", "/admin").ExpectStatus(http.StatusForbidden)
	proxies["nginx"](s.browser.With("X-Original-Host", "wiki.example.com"), "GET", "open.example.com", "/admin").ExpectStatus(http.StatusForbidden)
	proxies["Caddy"](s.browser.With("X-HTTP-Method-Override", "DELETE"), "POST", "wiki.example.com", "/page").ExpectStatus(http.StatusForbidden)
	equal(t, "the user of a public page", proxies["Caddy"](s.browser, "GET", "open.example.com", "/").Header.Get("Remote-User"), s.user.ID)
}

func TestARuleThatAsksForALevelLeadsToAStepUp(t *testing.T) {
	t.Parallel()
	s := start(t, rules)
	ask := func(c *servertest.Client) *servertest.Response {
		return proxies["nginx"](c, "GET", "x.lab.example.com", "/data")
	}
	ask(s.browser).ExpectStatus(http.StatusForbidden)

	s.Reload(rules + withTOTP)
	browser := s.Client(t)
	secret := browser.SignUp(sam).TOTPSecret
	totp := func() string { s.Clock.Advance(time.Minute); return s.TOTP(secret) }
	browser.LogIn(sam).Input(servertest.J{"authentication": "secondary_totp", "code": totp(), "request_device_token": true})
	browser.LogIn(sam).Expect("finished")

	action, fields := apptest.FormOn(browser.Get(ask(browser).ExpectStatus(http.StatusUnauthorized).Location().String()).Follow())
	fields["code"] = []string{totp()}
	equal(t, "the way back", browser.PostForm(action, fields).Location().String(), "https://x.lab.example.com/data")
	equal(t, "the level", ask(browser).ExpectStatus(http.StatusOK).Header.Get("Remote-Acr"), "3")
}

func TestFaultyRulesAreNamed(t *testing.T) {
	t.Parallel()
	for rule, want := range map[string]string{
		`{host: "https://wiki.example.com"}`: "rules[0].host", `{path: "/admin/*"}`: "rules[0].path", `{methods: ["*"]}`: "rules[0].methods",
		`{public: true, groups: [a]}`: "rules[0].public", `{level: 5}`: "rules[0].level", `{group: a}`: "rules[0].group",
		`{path: /a, public: true}, {path: /a/b, groups: [x]}`: "rules[1]: never applies",
	} {
		if said := servertest.Prepare(t, "forward_auth: {rules: ["+rule+"]}").Run("config", "check").Stderr; !strings.Contains(said, want) {
			t.Errorf("%s gave %q, want %q", rule, said, want)
		}
	}
}
