package oidc_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/pgtest"
	"authflow/internal/dev/testkit/servertest"
)

// device is an app that has asked for a user code.
type device struct {
	app            *apptest.App
	code, userCode string
}

func newDevice(app *apptest.App, params ...string) device {
	answer := app.Post("/oauth2/device_authorization", append([]string{"scope", "openid offline_access"}, params...)...).ExpectStatus(http.StatusOK)
	return device{app, answer.Field("device_code"), answer.Field("user_code")}
}

func (d device) poll() *servertest.Response { return d.pollAs(d.app) }

func (d device) pollAs(app *apptest.App) *servertest.Response {
	return app.Post("/oauth2/token", "grant_type", deviceGrant, "device_code", d.code)
}

func enterCode(browser *servertest.Client, typed string) *servertest.Response {
	action, fields := apptest.FormOn(browser.Get("/device"))
	fields.Set("user_code", typed)
	return browser.PostForm(action, fields)
}

// answerDevice returns the page at which the browser ends after a decision.
func answerDevice(browser *servertest.Client, consentPage *servertest.Response, decision string) string {
	return browser.Get(apptest.Destination(apptest.Decide(browser, consentPage, decision))).ExpectStatus(http.StatusOK).Body
}

func (s *site) allow(d device) {
	s.t.Helper()
	contains(s.t, answerDevice(s.browser, enterCode(s.browser, d.userCode), "allow"), "allowed in")
}

func TestADeviceGetsItsTokensOnceAfterAnOrdinaryLogin(t *testing.T) {
	t.Parallel()
	s := start(t, agents)
	tv := s.app("tv", "")
	answer := tv.Post("/oauth2/device_authorization", "scope", "openid email offline_access https://authgear.com/scopes/full-access").
		ExpectField("verification_uri", s.URL+"/device").ExpectField("expires_in", "600").ExpectField("interval", "5")
	d, phone := device{tv, answer.Field("device_code"), answer.Field("user_code")}, s.Client(t)

	refused(t, d.poll(), "authorization_pending")
	refused(t, d.poll(), "slow_down")
	contains(t, s.browser.Get(answer.Field("verification_uri_complete")).Body, `value="`+d.userCode+`"`)
	login := apptest.Destination(enterCode(phone, " "+strings.ToLower(strings.ReplaceAll(d.userCode, "-", " "))))
	contains(t, phone.Get(login).Body, "Living room TV")
	_, query, _ := strings.Cut(login, "?")
	page := apptest.Finish(phone, apptest.Flow(phone, "login", query).Identify(jo).Password(servertest.Password))
	contains(t, page.Body, "Living room TV")
	contains(t, page.Body, d.userCode)
	s.Clock.Advance(5 * time.Second)
	refused(t, d.poll(), "authorization_pending")

	contains(t, answerDevice(phone, page, "allow"), "allowed in")
	tokens := apptest.TokensIn(d.poll())
	equal(t, "the scope", tokens.Scope, "openid email offline_access")
	expectClaims(t, tokens.ID, map[string]string{"sub": s.user.ID, "aud": "tv", "acr": "2"})
	refused(t, d.poll(), "invalid_grant")
	stopped(t, enterCode(phone, d.userCode), "has been used")
	tv.UserInfo(apptest.TokensIn(tv.Refresh(tokens.Refresh)).Access).ExpectField("email", jo)

	next := newDevice(tv, "scope", "notes:read", "resource", notesURI)
	s.allow(next) // A consent given before spares no device the question.
	expectClaims(t, apptest.TokensIn(next.pollAs(s.proving(tv, newKey(), "/oauth2/token")).ExpectField("token_type", "DPoP")).Access,
		map[string]string{"aud": notesURI, "scope": "notes:read"})
}

func TestADeviceLearnsWhyItGetsNothing(t *testing.T) {
	t.Parallel()
	s := start(t, agents+"tenants: [{id: acme}]")
	tv, staff, second := s.app("tv", ""), s.app("staff-cli", secret), s.Client(t)
	second.SignUp(sam)
	refused(t, s.web.Post("/oauth2/device_authorization"), "unauthorized_client")
	refused(t, s.app("staff-cli", "").Post("/oauth2/device_authorization"), "invalid_client")
	refused(t, tv.Post("/oauth2/device_authorization", "resource", "https://other.example.com"), "invalid_target")
	refused(t, device{app: tv}.poll(), "invalid_request")
	nameless := s.Client(t).PostForm("/oauth2/device_authorization", nil)
	refused(t, nameless, "invalid_client")
	contains(t, nameless.Body, "client_id is missing")

	denied := newDevice(tv)
	mine, theirs := enterCode(s.browser, denied.userCode), enterCode(second, denied.userCode)
	contains(t, answerDevice(s.browser, mine, "deny"), "not connected")
	contains(t, answerDevice(second, theirs, "allow"), "not connected")
	refused(t, denied.poll(), "access_denied")

	taken := newDevice(tv)
	theirs = enterCode(second, taken.userCode)
	s.allow(taken)
	contains(t, answerDevice(second, theirs, "allow"), "no longer works")
	refused(t, taken.pollAs(staff), "invalid_grant")
	refused(t, taken.pollAs(apptest.New(t, s.Client(t).In("acme"), "tv", "")), "invalid_grant")
	refused(t, tv.Refresh(taken.code), "invalid_grant")
	tokens := apptest.TokensIn(taken.poll())
	equal(t, "the user", apptest.Claim(tokens.Access, "sub"), s.user.ID)
	refused(t, device{app: tv, code: tokens.Refresh}.poll(), "invalid_grant")

	outsider := newDevice(staff)
	contains(t, s.browser.Get(apptest.Destination(enterCode(s.browser, outsider.userCode))).Body, "may not use this app")
	refused(t, outsider.poll(), "access_denied")

	late := newDevice(tv)
	stopped(t, enterCode(s.Client(t).In("acme"), late.userCode), "wrong")
	page := enterCode(s.browser, late.userCode)
	s.Clock.Advance(10 * time.Minute)
	apptest.Decide(s.browser, page, "allow")
	refused(t, late.poll(), "expired_token")

	orphan := newDevice(tv)
	s.allow(orphan)
	s.MustRun(t, "users", "disable", jo)
	refused(t, orphan.poll(), "invalid_grant")
}

func TestADeviceGetsACodeOnlyForScopesThatASignInCanCarry(t *testing.T) {
	t.Parallel()
	scopes := make([]string, 400)
	for i := range scopes {
		scopes[i] = fmt.Sprintf("repository:part%03d:read", i)
	}
	s := start(t, agents+`oauth: {resources: [{uri: "`+filesURI+`", scopes: `+asJSON(scopes)+`}]}`)
	tv, all := s.app("tv", ""), s.web.Request("scope", "", "resource", filesURI)
	contains(t, all.Callback(all.Open(s.browser)).Get("error_description"), "name fewer in scope")
	for _, scope := range []string{"", strings.Join(scopes[:110], " ")} {
		answer := tv.Post("/oauth2/device_authorization", "scope", scope, "resource", filesURI)
		refused(t, answer, "invalid_request")
		contains(t, answer.Body, "name fewer in scope")
	}

	most, phone := strings.Join(scopes[:109], " "), s.Client(t)
	d := newDevice(tv, "scope", most, "resource", filesURI)
	_, query, _ := strings.Cut(apptest.Destination(enterCode(phone, d.userCode)), "?")
	answerDevice(phone, apptest.Finish(phone, apptest.Flow(phone, "login", query).Identify(jo).Password(servertest.Password)), "allow")
	equal(t, "the scope", apptest.TokensIn(d.poll()).Scope, most)
}

func TestADeviceThatRegisteredItselfIsShownAsUnverified(t *testing.T) {
	t.Parallel()
	s := start(t, agents)
	d := newDevice(s.register(object{"redirect_uris": nil, "grant_types": []string{deviceGrant}}))
	contains(t, enterCode(s.browser, d.userCode).Body, "unverified")
	s.browser.PostForm("/device", apptest.Params("user_code", d.userCode)).ExpectStatus(http.StatusForbidden)
	s.allow(d)
	equal(t, "the client", apptest.Claim(apptest.TokensIn(d.poll()).Access, "client_id"), d.app.ID)
}

func TestGuessesAtAUserCodeAreLimited(t *testing.T) {
	t.Parallel()
	s := start(t, agents+"rate_limits: {disabled: true}")
	const wrong = "BBBB-BBBB"
	d := newDevice(s.app("tv", ""))
	for i := range 10 {
		stopped(t, enterCode(s.browser, "AEIOU"), "eight letters")
		enterCode(s.browser, d.userCode).ExpectStatus(http.StatusOK)
		stopped(t, enterCode(s.browser.From(fmt.Sprint("198.51.100.", i)), wrong), "wrong")
	}
	enterCode(s.browser, d.userCode).ExpectStatus(http.StatusTooManyRequests)

	for range 20 {
		visitor := s.Client(t)
		for range 10 {
			stopped(t, enterCode(visitor, wrong), "wrong")
		}
		enterCode(visitor, d.userCode).ExpectStatus(http.StatusTooManyRequests)
	}
	newcomer := s.Client(t)
	for _, typed := range []string{wrong, d.userCode} {
		contains(t, apptest.Destination(enterCode(newcomer, typed)), "/login?return_to=")
	}
	newcomer.SignUp(sam)
	enterCode(newcomer, d.userCode).ExpectStatus(http.StatusOK)

	s.Clock.Advance(10 * time.Minute)
	s.allow(newDevice(d.app))
}

func TestOfRacingPollsOneGetsTokens(t *testing.T) {
	t.Parallel()
	for _, database := range []string{"SQLite", "PostgreSQL"} {
		t.Run(database, func(t *testing.T) {
			t.Parallel()
			var options []servertest.Option
			if database == "PostgreSQL" {
				options = append(options, servertest.OnPostgres(pgtest.Start(t).URL()))
			}
			s := start(t, agents, options...)
			nodes := []*apptest.App{s.app("tv", ""), apptest.New(t, s.Client(t).Via(s.Replica()), "tv", "")}
			for range 5 {
				d := newDevice(nodes[1])
				s.allow(d)
				var won []*apptest.Tokens
				for _, answer := range servertest.Race(16, func(i int) *servertest.Response { return d.pollAs(nodes[i%2]) }) {
					if answer.Status == http.StatusOK {
						won = append(won, apptest.TokensIn(answer))
					} else {
						refused(t, answer, "invalid_grant")
					}
				}
				if len(won) != 1 {
					t.Fatalf("%d polls got tokens", len(won))
				}
				apptest.TokensIn(d.app.Refresh(won[0].Refresh))
			}
		})
	}
}

func TestOneAddressGetsOnlySoManyDeviceCodes(t *testing.T) {
	t.Parallel()
	s := start(t, agents)
	tv := s.app("tv", "")
	for range 60 {
		newDevice(tv)
	}
	tv.Post("/oauth2/device_authorization").ExpectStatus(http.StatusTooManyRequests)
	newDevice(s.app("tv", ""))
}
