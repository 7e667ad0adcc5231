package console_test

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/servertest"
)

var setupLink = regexp.MustCompile(`\S+/console/setup\?code=\w+`)

func printedLink(t *testing.T, output string) string {
	t.Helper()
	link := setupLink.FindString(output)
	if link == "" {
		t.Fatalf("no link in %q", output)
	}
	return link
}

// becomeAdministrator uses a link, and goes through the login that follows.
func becomeAdministrator(p *tab, email string) *tab {
	p.t.Helper()
	p = p.press("Create administrator", "email", email, "password", servertest.Password)
	if _, fields, _ := p.form("Continue"); !fields.Has("password") {
		p = p.press("Continue")
	}
	if p = p.press("Continue", "password", servertest.Password); strings.HasSuffix(p.URL.Path, "/login") {
		p = p.press("Not now")
	}
	return p
}

func TestFirstRun(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	link := printedLink(t, s.Stdout.String())
	if check := s.Run("config", "check"); !strings.Contains(check.Stdout, "session.cookie_name: authflow_session") || check.Stderr != "" {
		t.Errorf("config check said %+v", check)
	}
	s.Client(t).Send(http.MethodHead, link, "", "").ExpectStatus(http.StatusOK)
	p := open(t, s.Client(t), link)
	p.press("Create administrator", "email", "nobody", "password", servertest.Password).status(http.StatusBadRequest).holds("Create administrator", "email", "nobody")
	p.press("Create administrator", "email", adminEmail, "password", "password123").shows("most common")
	p.press("Create administrator", "email", adminEmail).shows("Fill this in")

	admin := becomeAdministrator(p, adminEmail).shows("Get started", "Switch on the recommended settings Done", "Connect your first app")
	if admin.client.Cookie("authflow_session") == "" || strings.Contains(s.MustRun(t, "config", "check"), "Recommended") {
		t.Error("the recommended settings are not on")
	}
	admin.visit("/console/events").shows("Administrator added", "Settings changed")
	admin.press("Hide the checklist").lacks("Get started")

	open(t, s.Client(t), link).status(http.StatusForbidden).shows("no longer works")
	if strings.Contains(s.Stderr.String(), servertest.CodeIn(link)) {
		t.Error("the link was logged")
	}
	if s.Restart(); setupLink.MatchString(s.Stdout.String()) {
		t.Error("an installation with an administrator prints a link")
	}
}

func TestFirstRunKeepsASignedInUserSignedIn(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	client := s.Client(t)
	client.SignUp(adminEmail)
	link := printedLink(t, s.Stdout.String())
	open(t, s.Client(t), link).press("Create administrator", "email", adminEmail, "password", servertest.Password).shows("This account exists")
	open(t, client, link).press("Use this account").shows("Switch on the recommended settings Done").visit("/console/users").shows("Add user")
}

func TestFirstRunInPublicWithNoMailAndSignupClosed(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, publicOrigin+`
smtp: {host: "", sender: ""}
session: {cookie_name: fixed}
authentication: {public_signup_disabled: true}`)
	asked := becomeAdministrator(open(t, s.Client(t), printedLink(t, s.Stdout.String())), adminEmail).shows("Protect your account", "Passkey")
	enrolApp(s, asked).shows("Switch on the recommended settings Done", "Codes, invitations and password resets need it.")
}

func TestOfRacingUsesOneWins(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, options ...servertest.Option) {
		s := servertest.Start(t, "", options...)
		race := func(name string, want int, links ...string) {
			tabs := make([]*tab, 6)
			for i := range tabs {
				tabs[i] = open(t, s.Client(t), links[i%len(links)])
			}
			statuses := servertest.Race(len(tabs), func(i int) int {
				action, fields, _ := tabs[i].form("Create administrator", "email", fmt.Sprintf("%s%d@example.com", name, i), "password", servertest.Password)
				return tabs[i].client.PostForm(action, fields).Status
			})
			if users, _ := s.Tenant("default").Store.CountUsers(t.Context()); users != want || len(administrators(t, s)) != want {
				t.Errorf("there are %d users after %v", users, statuses)
			}
		}
		race("first", 1, printedLink(t, s.Stdout.String()), printedLink(t, s.Replica().Stdout.String()))
		race("second", 2, printedLink(t, s.MustRun(t, "console", "link")))
	})
}

func TestAnInstallationInUse(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "tenants: [{id: acme}]")
	client := s.Client(t)
	jo := client.SignUp("jo@example.com")
	if s.Restart(); setupLink.MatchString(s.Stdout.String()) || !strings.Contains(s.Stdout.String(), "authflow console link") {
		t.Errorf("the start says %q", s.Stdout)
	}
	if run := s.Run("console", "link", "nobody@example.com"); run.Code == 0 || !strings.Contains(run.Stderr, "user not found") {
		t.Errorf("a link for nobody gave %+v", run)
	}
	link := func(args ...string) string {
		return printedLink(t, s.MustRun(t, append([]string{"console", "link"}, args...)...))
	}

	expired := link()
	s.Clock.Advance(time.Hour)
	outdated := link(jo.LoginID)
	s.MustRun(t, "users", "end-sessions", jo.ID)
	for _, dead := range []string{expired, outdated, strings.Replace(link("--tenant", "acme"), "/acme", "", 1)} {
		client.Get(dead).ExpectStatus(http.StatusForbidden)
	}

	// The link gives the role, and no session.
	if at := open(t, client, link(jo.LoginID)).shows(jo.LoginID).press("Make administrator"); at.URL.Path != "/login" || client.User() != nil {
		t.Fatalf("the link led to %s", at.URL)
	}
	client.LogIn(jo.LoginID).Expect("finished")
	open(t, client, "/console").press("Review").press("Switch on", "passkeys", "").shows("The settings were saved.")
	if check := s.MustRun(t, "config", "check"); !strings.Contains(check, "passkey") || strings.Contains(check, "block_common") {
		t.Errorf("config check says %s", check)
	}

	inAcme := becomeAdministrator(open(t, s.Client(t), link("--tenant", "acme")), "al@example.com").shows("Overview")
	inAcme.visit("/acme/console/users").shows("al@example.com").lacks(jo.LoginID)
	inAcme.visit("/acme/console/users/" + jo.ID).status(http.StatusNotFound)
}
