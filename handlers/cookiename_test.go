package handlers_test

import (
	"net/http"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

const (
	ownHost      = `http: {public_origin: "https://auth.example.com"}` + "\n"
	sharedDomain = `http: {public_origin: "https://auth.example.com", cookie_domain: example.com}` + "\n"
	renamed      = "session: {cookie_name: authflow_session}\n"
)

func expectVisitor(t *testing.T, browser *servertest.Client, userID string) *servertest.Response {
	t.Helper()
	answer := browser.Get("/forward-auth")
	if got := answer.Header.Get("Remote-User"); got != userID {
		t.Errorf("the visitor is %q, want %q", got, userID)
	}
	return answer
}

func signOutOf(browser *servertest.Client) {
	apptest.Decide(browser, browser.Get("/oauth2/end_session"), "allow").ExpectStatus(http.StatusOK)
}

func TestARenamedCookieLeavesAnAppsOwnAlone(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, renamed+"tenants: [{id: acme}]")
	browser := s.Client(t)
	browser.SetCookie("session", "the.apps.own")
	expectVisitor(t, browser, browser.SignUp("jo@example.com").ID)
	signOutOf(browser)
	expectVisitor(t, browser, "")
	if got := browser.Cookie("session"); got != "the.apps.own" {
		t.Errorf("the app's cookie is %q", got)
	}

	acme := browser.In("acme")
	expectVisitor(t, acme, acme.SignUp("sam@example.com").ID)
	if acme.Cookie("acme.authflow_session") == "" {
		t.Error("the tenant's cookie is not renamed")
	}
}

func TestSessionsSurviveTheRenamingOfTheirCookie(t *testing.T) {
	t.Parallel()
	for name, domains := range map[string][2]string{
		"on one host": {ownHost, ownHost}, "under a domain": {sharedDomain, sharedDomain}, "with a domain added": {ownHost, sharedDomain},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := servertest.Start(t, domains[0])
			kept, shared := s.Client(t), s.Client(t)
			jo, sam := kept.SignUp("jo@example.com"), s.SignUp(t, "sam@example.com")
			shared.LogIn(jo.LoginID).Expect("finished")
			if !s.Reload(domains[1] + renamed) {
				t.Fatal("the name was refused")
			}

			if moved := expectVisitor(t, kept, jo.ID); moved.Cookie("authflow_session") == nil || len(moved.Header["Set-Cookie"]) != 1 {
				t.Errorf("nginx passes on one cookie, which must be the renamed one: %v", moved.Header["Set-Cookie"])
			}
			kept.SetCookie("session", "the.apps.own")
			expectVisitor(t, kept, jo.ID)

			// When the next user of a browser leaves, the one before must not be back.
			shared.LogIn(sam.LoginID).Expect("finished")
			expectVisitor(t, shared, sam.ID)
			signOutOf(shared)
			expectVisitor(t, shared, "")
		})
	}
}

func TestTheCookieNameIsChecked(t *testing.T) {
	t.Parallel()
	const warning = "each would overwrite the other"
	for yaml, want := range map[string]string{
		sharedDomain:           warning,
		sharedDomain + renamed: "",
		ownHost + "tenants: [{id: acme, http: {cookie_domain: example.com}}]": "",
		ownHost + "session: {cookie_name: __Host-id}":                         "",
		sharedDomain + "session: {cookie_name: __Host-id}":                    "use __Secure-",
		"session: {cookie_name: __Secure-id}":                                 "uses https",
		"session: {cookie_name: 'my session'}":                                "letters, digits",
		"session: {cookie_name: acme.session}":                                "letters, digits",
		"session: {cookie_name: mfa_device_token}":                            "another cookie",
	} {
		check := servertest.Prepare(t, yaml).Run("config", "check")
		verdict, _, _ := strings.Cut(check.Stdout, "Recommended")
		said := verdict + check.Stderr
		if !strings.Contains(said, want) || strings.Contains(said, "cookie_name") != (want != "") || (check.Code == 0) != (want == "" || want == warning) {
			t.Errorf("%s\nwant %q, got %d: %s", yaml, want, check.Code, said)
		}
	}
}
