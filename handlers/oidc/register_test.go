package oidc_test

import (
	"database/sql"
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

func TestRegistrationAnswersWithWhatItAccepted(t *testing.T) {
	t.Parallel()
	s := start(t, agents)
	answer := s.Client(t).PostJSON("/oauth2/register", object{"redirect_uris": []string{apptest.RedirectURI}, "logo_uri": "https://a.example/x", "other": 1}).
		ExpectStatus(http.StatusCreated).ExpectField("grant_types", `["authorization_code"]`).ExpectField("response_types", `["code"]`).
		ExpectField("token_endpoint_auth_method", "client_secret_basic").ExpectField("application_type", "web").ExpectField("logo_uri", "").
		ExpectField("client_secret_expires_at", "0").ExpectField("client_id_issued_at", strconv.FormatInt(s.Clock.Now().Unix(), 10))
	equal(t, "the caching", answer.Header.Get("Cache-Control"), "no-store")

	app := s.app(answer.Field("client_id"), answer.Field("client_secret"))
	bare := app.Request("code_challenge", "", "code_challenge_method", "")
	equal(t, "the error without PKCE, though it has a secret", bare.Callback(bare.Open(s.browser)).Get("error"), "invalid_request")
	equal(t, "the refresh token without that grant", s.consent(app.Request()).Refresh, "")
	refused(t, s.app(app.ID, "").Refresh("x"), "invalid_client")
	refused(t, s.app(app.ID, s.register(object{"token_endpoint_auth_method": nil}).Secret).Refresh("x"), "invalid_client")

	s.askToRegister(nil).ExpectStatus(http.StatusCreated).ExpectField("client_secret", "").ExpectField("client_secret_expires_at", "")
	greedy := s.register(object{"token_endpoint_auth_method": "client_secret_post", "grant_types": []string{"authorization_code", "client_credentials"}})
	refused(t, greedy.Post("/oauth2/token", "grant_type", "client_credentials"), "unauthorized_client")
}

func TestRegistrationRefusesWhatIsUnsound(t *testing.T) {
	t.Parallel()
	s := start(t, agents)
	for _, uri := range []string{
		"javascript:alert(1)", "JavaScript://a/%0aalert(1)", "data://text/html,x", "file:///tmp/x", "/cb", "", "http://app.example.com/cb",
		"http://localhost.example.com/cb", "https://app.example.com/cb#x", "https://app.example.com@b.example/", "https://*.example.com/",
		"https://аpp.example.com/", "https://" + strings.Repeat("a", 300) + ".example/",
	} {
		refused(t, s.askToRegister(object{"redirect_uris": []string{apptest.RedirectURI, uri}}), "invalid_redirect_uri")
	}
	refused(t, s.askToRegister(object{"redirect_uris": nil}), "invalid_redirect_uri")
	const signs = "private_key_jwt"
	for cause, members := range map[string]object{
		"redirect_uris has":          {"redirect_uris": apptest.RedirectURI},
		"grant_types":                {"grant_types": []string{"implicit"}},
		"response_types":             {"response_types": []string{"token"}},
		"token_endpoint_auth_method": {"token_endpoint_auth_method": "client_secret_jwt"},
		"needs jwks":                 {"token_endpoint_auth_method": signs},
		"with https":                 {"token_endpoint_auth_method": signs, "jwks_uri": "http://a.example/keys"},
		"exclude":                    {"token_endpoint_auth_method": signs, "jwks_uri": "https://a.example/keys", "jwks": newKey().set()},
		"no private":                 {"token_endpoint_auth_method": signs, "jwks": object{"keys": []object{merged(newKey().jwk, object{"d": "AA"})}}},
		"longer than":                {"redirect_uris": []string{apptest.RedirectURI + strings.Repeat("x", 1000)}},
	} {
		answer := s.askToRegister(members)
		refused(t, answer, "invalid_client_metadata")
		contains(t, answer.Field("error_description"), cause)
	}
	for _, body := range []string{"", "null", "[]", "{", "client_name=x"} {
		refused(t, s.Client(t).Send(http.MethodPost, "/oauth2/register", "application/json", body), "invalid_client_metadata")
	}
}

func TestRegistrationIsOffUnlessEnabledAndFollowsItsHosts(t *testing.T) {
	t.Parallel()
	s := start(t, agents)
	app := s.register(nil)
	tokens := s.consent(app.Request())

	s.Reload(clients + agents + `oauth: {registration: {allowed_hosts: ["*.example.org", localhost, "cursor:"]}}`)
	for uri, status := range map[string]int{
		"https://a.b.example.org/cb": 201, "http://127.0.0.1/cb": 201, "cursor://any/cb": 201,
		"https://example.org/cb": 400, "https://badexample.org/cb": 400, "other://a.example.org/cb": 400, apptest.RedirectURI: 400,
	} {
		equal(t, "the status for "+uri, s.askToRegister(object{"redirect_uris": []string{uri}}).Status, status)
	}
	refused(t, s.askToRegister(object{"redirect_uris": nil, "grant_types": []string{deviceGrant}}), "invalid_client_metadata")
	refused(t, app.Refresh(tokens.Refresh), "invalid_client")

	s.Reload(clients)
	s.askToRegister(nil).ExpectStatus(http.StatusNotFound)
	stopped(t, app.Request().Open(s.browser), "names no client")
	app.UserInfo(tokens.Access).ExpectStatus(http.StatusUnauthorized)
}

func TestTenThousandRegistrationsWriteNothingAndOutlastTheKeys(t *testing.T) {
	t.Parallel()
	s := start(t, agents)
	db, err := sql.Open("sqlite3", "file:"+filepath.Join(s.DataDir, "authflow.db")+"?mode=ro")
	must(t, err)
	defer db.Close()
	db.SetMaxOpenConns(1)
	// SQLite changes this number whenever another connection has committed a change.
	version := func() (number int) {
		must(t, db.QueryRow("PRAGMA data_version").Scan(&number))
		return number
	}
	atStart := version()
	s.web.SignIn(s.browser)
	equal(t, "a write changes the version", version() != atStart, true)
	s.Restart() // So that no write of the signup is still on its way.

	const workers, each = 8, 1250
	before, metadata := version(), merged(publicMetadata(), object{"token_endpoint_auth_method": "client_secret_post"})
	batches := servertest.Race(workers, func(int) (apps []*apptest.App) {
		caller := s.Client(t)
		for range each {
			answer := caller.PostJSON("/oauth2/register", metadata).ExpectStatus(http.StatusCreated)
			apps = append(apps, apptest.New(t, caller, answer.Field("client_id"), answer.Field("client_secret")))
		}
		return apps
	})
	equal(t, "the database's version", version(), before)

	s.MustRun(t, "keys", "rotate")
	s.MustRun(t, "keys", "rotate", "--revoke")
	s.Restart()
	s.browser.LogIn(jo).Expect("finished")
	distinct := map[string]bool{}
	for _, apps := range batches {
		apptest.TokensIn(apps[0].Refresh(s.consent(apps[0].Request()).Refresh))
		for _, app := range apps {
			distinct[app.ID] = true
			app.Post("/oauth2/revoke", "token", "x").ExpectStatus(http.StatusOK)
		}
	}
	equal(t, "the clients", len(distinct), workers*each)
}

func TestARegisteredIDCountsOnlyWholeAndInItsTenant(t *testing.T) {
	t.Parallel()
	s := start(t, agents+"tenants: [{id: acme}]")
	app := s.register(nil)
	for _, id := range []string{app.ID[:26], app.ID[:len(app.ID)-1], app.ID + "A", app.ID + "=", app.ID[:30] + "\n" + app.ID[30:]} {
		stopped(t, s.app(id, "").Request().Open(s.browser), "names no client")
	}
	stopped(t, app.Request().Open(s.browser.In("acme")), "names no client")
	tokens, twin := s.consent(app.Request()), s.register(nil)
	refused(t, twin.Refresh(tokens.Refresh), "invalid_grant")
	equal(t, "the silent error of a twin", silently(twin, s.browser), "consent_required")
}

func TestAStrangerIsAThirdPartyThatTheUserCanRemove(t *testing.T) {
	t.Parallel()
	s := start(t, agents+"apis: {challenge: {enabled: true}, factors: {enabled: true}}")
	const elsewhere = "https://other.example.com/cb"
	app := s.register(object{"client_name": "<b>Bank\u202e\n", "redirect_uris": []string{apptest.RedirectURI, elsewhere}})
	login := app.Request().Open(s.Client(t)).Follow().ExpectStatus(http.StatusOK)
	equal(t, "the login page repeats the name", strings.Contains(login.Body, "Bank"), false)

	request := app.Request("scope", "openid notes:read", "resource", notesURI)
	page := request.Open(s.browser)
	for _, text := range []string{"&lt;b&gt;Bank", "unverified", "app.example.com", "Use Notes", "notes:read"} {
		contains(t, page.Body, text)
	}
	equal(t, "the page turns the text around", strings.Contains(page.Body, "Bank\u202e"), false)
	tokens := request.Complete(apptest.Decide(s.browser, page, "allow"))
	equal(t, "the silent error", silently(app, s.browser, "scope", "notes:read", "resource", notesURI), "")
	equal(t, "towards another host", silently(app, s.browser, "scope", "notes:read", "resource", notesURI, "redirect_uri", elsewhere), "consent_required")
	s.withBearer(s.consent(app.Request("prompt", "consent")).Access).Get("/forward-auth").ExpectStatus(http.StatusUnauthorized)

	account := s.browser.Get("/account").Body
	for _, text := range []string{"&lt;b&gt;Bank", "Unverified name", "app.example.com", "Use Notes"} {
		contains(t, account, text)
	}
	remove := "/account/remove/app?id=" + url.QueryEscape(s.browser.User().Consents[0].ClientID)
	contains(t, account, remove)
	s.confirm(remove)
	refused(t, app.Refresh(tokens.Refresh), "invalid_grant")
	equal(t, "the silent error after removal", silently(app, s.browser), "consent_required")
}

func TestAStrangersNewDestinationIsAllowedAllThatItCouldGet(t *testing.T) {
	t.Parallel()
	s := start(t, agents)
	const elsewhere = "https://other.example.com/cb"
	members := object{"redirect_uris": []string{apptest.RedirectURI, elsewhere}}
	for _, app := range []*apptest.App{s.register(members), s.app(newPublisher(t).describe("/c", members), "")} {
		s.consent(app.Request("scope", "phone notes:write", "resource", notesURI))
		same := app.Request("scope", "openid").Open(s.browser).ExpectStatus(http.StatusOK)
		equal(t, "the same destination is asked about the resource again", strings.Contains(same.Body, "Use Notes"), false)

		modest := app.Request("scope", "openid", "redirect_uri", elsewhere)
		page := modest.Open(s.browser)
		for _, text := range []string{"other.example.com", "phone number", "Use Notes", "notes:write"} {
			contains(t, page.Body, text)
		}
		equal(t, "the scope", modest.Complete(apptest.Decide(s.browser, page, "allow")).Scope, "openid offline_access")
		equal(t, "the silent error", silently(app, s.browser, "scope", "phone notes:write", "resource", notesURI, "redirect_uri", elsewhere), "")
	}
}

func TestAStrangerCannotNameThisServerAsItsDestination(t *testing.T) {
	t.Parallel()
	public := start(t, agents+siblings)
	for uri, status := range map[string]int{
		"https://auth.example.com/oauth2/authorize?client_id=x": 400, "https://AUTH.example.com.:0443/acme/login": 400,
		"https://auth.example.com:8443/cb": 201, "https://app.auth.example.com/cb": 201, "app://auth.example.com/cb": 201,
	} {
		equal(t, "the status for "+uri, public.askToRegister(object{"redirect_uris": []string{uri}}).Status, status)
	}

	s := start(t, agents)
	refused(t, s.askToRegister(object{"redirect_uris": []string{s.URL + "/oauth2/authorize"}}), "invalid_redirect_uri")
	anyPort := object{"redirect_uris": []string{s.URL[:strings.LastIndex(s.URL, ":")] + "/oauth2/authorize"}}
	for _, app := range []*apptest.App{s.register(anyPort), s.app(newPublisher(t).describe("/c", anyPort), "")} {
		stopped(t, app.Request("redirect_uri", s.URL+"/oauth2/authorize", "response_mode", "fragment").Open(s.browser), "this server")
	}
}

// confirm says yes on one of the account's pages.
func (s *site) confirm(path string) {
	s.t.Helper()
	apptest.Decide(s.browser, s.browser.Get(path), "allow").ExpectStatus(http.StatusSeeOther)
}

func TestConsentsToStrangersAreBounded(t *testing.T) {
	t.Parallel()
	s := start(t, agents)
	vouched, first := s.consent(s.partner.Request()), s.register(nil)
	oldest := s.consent(first.Request())
	for i := range 35 {
		s.consent(s.register(object{"client_name": fmt.Sprint(i, strings.Repeat("n", 500))}).Request())
	}
	consents := s.browser.User().Consents
	equal(t, "the consents", len(consents), 31)
	equal(t, "the newest", consents[30].Unverified.Name, "34"+strings.Repeat("n", 78))
	refused(t, first.Refresh(oldest.Refresh), "invalid_grant")
	apptest.TokensIn(s.partner.Refresh(vouched.Refresh))
}
