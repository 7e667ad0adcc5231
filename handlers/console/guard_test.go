package console_test

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"authflow/handlers"
	"authflow/handlers/console"
	"authflow/internal/dev/testkit/servertest"
)

func TestOnlyAdministratorsGetIn(t *testing.T) {
	t.Parallel()
	s, admin := administer(t, "")
	if issuer := admin.fact("Issuer"); issuer != s.URL {
		t.Errorf("the issuer is %q", issuer)
	}
	visitor := s.Client(t)
	if to := visitor.Get("/console").ExpectStatus(http.StatusFound).Location(); to.Path != "/login" || to.Query().Get("return_to") != "/console" {
		t.Errorf("nobody is sent to %s", to)
	}
	visitor.SignUp("jo@example.com")
	open(t, visitor.With("Accept-Language", "de"), "/console").status(http.StatusForbidden).shows("Nur für Administratoren")
}

func TestEveryPostNeedsTheFormToken(t *testing.T) {
	t.Parallel()
	_, admin := administer(t, "")
	for path, methods := range handlers.Routes(console.Mount) {
		if slices.Contains(methods, http.MethodPost) {
			admin.client.PostForm(path, url.Values{"csrf_token": {"forged"}}).ExpectStatus(http.StatusForbidden)
		}
	}
	admin.visit("/console/import").upload("Check the file", "file", "email\njo@example.com\n", "csrf_token", "forged").status(http.StatusForbidden)
}

func TestAPublicOriginNeedsASecondFactor(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, publicOrigin)
	client := s.Client(t)
	client.SignUpAdministrator(adminEmail)
	elsewhere := s.Client(t)
	elsewhere.LogIn(adminEmail).Expect("finished")

	open(t, client, "/console/users").status(http.StatusForbidden).shows("Protect your account").lacks("Events")
	secret := enrolApp(s, open(t, client, "/console/users")).shows("Add user")

	// A remembered device gets a session without the factor, which is not enough here.
	s.Clock.Advance(time.Minute)
	elsewhere.LogIn(adminEmail).Input(servertest.J{"authentication": "secondary_totp", "code": s.TOTP(secret.totp), "request_device_token": true}).Expect("finished")
	s.Clock.Advance(time.Minute)
	elsewhere.LogIn(adminEmail).Expect("finished")
	asked := open(t, elsewhere, "/console/events")
	if asked.URL.Path != "/reauth" {
		t.Fatalf("a remembered device reached %s", asked.URL)
	}
	asked.press("Continue", "code", s.TOTP(secret.totp)).status(http.StatusOK).shows("What users and administrators have done")
}

const publicOrigin = "http: {public_origin: 'https://id.example.com'}\n"

type enrolled struct {
	*tab
	totp string
}

func (e enrolled) shows(texts ...string) enrolled {
	e.t.Helper()
	e.tab.shows(texts...)
	return e
}

// enrolApp goes from the page that asks for a second factor to the one that was wanted.
func enrolApp(s *servertest.Server, p *tab) enrolled {
	p.t.Helper()
	p = p.press("Set up: Second factor")
	if len(p.all("code")) == 0 {
		p = p.press(text(p.all("button")[0]))
	}
	secret := strings.ReplaceAll(text(p.all("code")[0]), " ", "")
	p = p.press("Continue", "code", s.TOTP(secret))
	buttons := p.all("button")
	p = p.press(text(buttons[len(buttons)-1]))
	if p.URL.Path == "/reauth" {
		s.Clock.Advance(time.Minute)
		p = p.press("Continue", "code", s.TOTP(secret))
	}
	return enrolled{p.status(http.StatusOK), secret}
}

func TestChangesNeedARecentProof(t *testing.T) {
	t.Parallel()
	s, admin := administer(t, "")
	jo := s.SignUp(t, "jo@example.com")
	asked := admin.visit("/console/users/" + jo.ID + "/disable")
	s.Clock.Advance(11 * time.Minute)

	stale := asked.press("Disable this user", "reason", "Left").shows("needs a recent sign-in").holds("Disable this user", "reason", "Left")
	admin.visit("/console/users").shows("jo@example.com").lacks("jo@example.com Disabled")
	for _, path := range []string{"/console/export", "/console/import", "/console/users/" + jo.ID + "/promote"} {
		if to := admin.client.Get(path).Location(); to.Path != "/reauth" {
			t.Errorf("%s leads to %s", path, to)
		}
	}
	stale.press("Confirm it’s you").press("Continue", "password", servertest.Password).shows("Overview")
	stale.press("Disable this user").shows("The user was disabled.", "Left")
}

func TestATenantOfTheFileMayBeNamedConsole(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "tenants: [{id: console}]")
	s.Client(t).In("console").SignUp("jo@example.com")
	if check := s.Run("config", "check"); check.Code != 0 || !strings.Contains(check.Stderr, "hides the top level's own /console") {
		t.Errorf("config check said %+v", check)
	}
	keyed := servertest.Start(t, keys).Client(t).With("Authorization", "Bearer "+operatorKey)
	keyed.SendJSON(http.MethodPut, "/admin/v1/tenants/console", servertest.J{}).ExpectStatus(http.StatusBadRequest)
}
