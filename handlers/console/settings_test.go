package console_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"authflow/internal/dev/testkit/servertest"
)

const logo = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 90 30"><rect width="90" height="30" rx="6" fill="teal"/></svg>`

func TestAProviderIsAddedWithItsCallbackURL(t *testing.T) {
	t.Parallel()
	const secret = "the-providers-secret"
	s, p := administer(t, "")
	form := p.press("Providers").press("GitHub")
	callback := form.fact("Callback URL")
	added := form.press("Add provider", "client_secret", secret, "name", markup).status(http.StatusBadRequest).shows("Client ID Is required.").hides(secret).
		press("Add provider", "client_id", "abc").shows("The provider was added.").hides(secret)
	added.press("Save", "client_id", "abcd").shows("The provider was saved.").exports("client_secret is a secret", "client_id: abcd")

	leaving := open(t, s.Client(t), "/login")
	action, fields, _ := leaving.form("Continue with " + markup)
	if sent := leaving.client.PostForm(action, fields).Location().Query().Get("redirect_uri"); sent != callback {
		t.Errorf("the provider is given %s, but the console showed %s", sent, callback)
	}
	if second := p.press("Providers").press("GitHub").fact("Callback URL"); second != callback+"2" {
		t.Errorf("a second one would get %s", second)
	}
	added.press("Remove").press("Remove provider").shows("The provider was removed.")
	open(t, s.Client(t), "/login").lacks(markup)
}

func TestSignInMethodsApplyAtOnceAndAreExplained(t *testing.T) {
	t.Parallel()
	const first = "authentication.primary_authenticators"
	s, p := administer(t, `authentication_flow: {login_flows: [{name: "plain", steps: [
		{type: identify, one_of: [{identification: email}]}, {type: authenticate, one_of: [{authentication: primary_password}]}]}]}`)
	p = p.press("Sign-in methods").shows("keep their own steps", "authentication_flow.login_flows")
	p.press("Save").shows("were saved").visit("/console/settings/export").shows("Nothing has been set here yet.")
	p.press("Save", first, "").status(http.StatusBadRequest).shows("Has no method for the login ID type email")

	p = p.press("Save", first, "oob_otp_email").press("Save", first, "password", first, "oob_otp_email",
		"identity.login_id.keys", "email", "identity.login_id.keys", "username", "authentication.public_signup_disabled", "").
		shows("were saved").exports("- oob_otp_email\n    - password", "public_signup_disabled: true", "type: username")
	if s.Client(t).Create("signup").Reason() == "" {
		t.Error("signup is still open")
	}
	p.press("Ways in").shows("Mailbox, then authenticator app if enrolled", "Signup is closed.", `login "plain"`)
	p.press("Flows").shows("Username Prove it Password Second factor only for a user who has one Authenticator app or Recovery code",
		"“plain”, written under authentication_flow. Say who you are Email address Prove it Password", "By invitation only")
}

func TestTheConsoleCannotBeLockedByItsOwnSwitches(t *testing.T) {
	t.Parallel()
	const mode = "authentication.secondary_authentication_mode"
	s := servertest.Start(t, "http: {public_origin: https://id.example.com}\nauthentication: {secondary_authentication_mode: required}\ntenants: [{id: acme}]")
	client := s.Client(t).In("acme")
	client.SignUpAdministrator(adminEmail)
	p := open(t, client, "/console/sign-in").status(http.StatusOK).
		press("Save", mode, "disabled").status(http.StatusBadRequest).shows("keep one of the two switched on")
	p.press("Save", mode, "required", "identity.login_id.keys", "username").status(http.StatusBadRequest).shows("you could no longer sign in")
	p.press("Save", "authentication.identities", "login_id", "authentication.identities", "passkey").shows("were saved")
}

func TestBrandingIsPreviewedBeforeItIsSaved(t *testing.T) {
	t.Parallel()
	s, p := administer(t, "")
	p = p.press("Branding").upload("Preview", "upload:branding.logo", "no image", "branding.name", markup, "branding.accent_color", "#0f766e").
		status(http.StatusBadRequest).shows("Must be a PNG").holds("Save", "branding.name", markup)
	p.upload("Save", "upload:branding.logo", logo+strings.Repeat(" ", 1<<20)).status(http.StatusBadRequest).shows("at most 256 KiB")
	p = p.upload("Preview", "upload:branding.logo", logo).shows("Not saved yet.")
	if !strings.Contains(p.Body, `fill="#0f766e"`) || !strings.Contains(p.Body, `src="data:image/svg`) {
		t.Errorf("the preview lacks the colour or the logo: %s", p.Body)
	}
	s.Client(t).Get("/assets/logo.svg").ExpectStatus(http.StatusNotFound)

	p = p.press("Save").shows("The branding was saved.").press("Save", "branding.name", "Acme")
	if served := s.Client(t).Get("/assets/logo.svg").Body; served != logo {
		t.Errorf("the logo is %q", served)
	}
	p.press("Export settings").shows("#0f766e", "name: Acme")
	p.press("Save", "remove:branding.logo", "true").lacks("Remove the logo")
	s.Client(t).Get("/assets/logo.svg").ExpectStatus(http.StatusNotFound)
}

// awaits loads a page again until it shows a text.
func (p *tab) awaits(want string) *tab {
	p.t.Helper()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline) && !strings.Contains(text(p.root), want); time.Sleep(50 * time.Millisecond) {
		p = p.visit(p.URL.String())
	}
	return p.shows(want)
}

func TestAFailedDeliveryIsListedAndRetried(t *testing.T) {
	t.Parallel()
	var mended atomic.Bool
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if !mended.Load() {
			w.WriteHeader(http.StatusInternalServerError)
		}
	}))
	t.Cleanup(receiver.Close)
	address := receiver.URL + "/hook?token=in-the-url"
	s, p := administer(t, "")
	added := p.press("Webhooks").press("Add a webhook").press("Add webhook", "url", "nowhere", "events", "user.created").status(http.StatusBadRequest).
		press("Add webhook", "url", address)
	secret := added.fact("Signing secret")
	hook := added.press("Done").press(address).hides(secret).holds("Save", "events", "user.created")
	if strings.Contains(hook.URL.String(), "in-the-url") {
		t.Errorf("the page's address is %s", hook.URL)
	}

	s.SignUp(t, "jo@example.com")
	deliveries := p.press("Webhooks").press("Deliveries").awaits("HTTP status 500")
	mended.Store(true)
	deliveries.press("Retry: user.created").awaits("Send again").press("Filter", "state", "failed").shows("No deliveries.")

	hook = hook.press("Save", "url", receiver.URL+"/moved").shows("The webhook was saved.")
	if hook.press("New secret").press("Replace the secret").fact("Signing secret") == secret {
		t.Error("the secret is the old one")
	}
	hook.press("Remove").press("Remove webhook").shows("No webhooks yet.")
}

func TestRulesAreAddedOrderedAndRemoved(t *testing.T) {
	t.Parallel()
	s, p := administer(t, "")
	ask := func(want int) {
		t.Helper()
		s.Client(t).With("X-Forwarded-Host", "wiki.example.com").With("X-Forwarded-Uri", "/static/a.css").With("X-Forwarded-Method", "GET").
			Get("/forward-auth").ExpectStatus(want)
	}
	p = p.press("Forward auth").press("Add a rule").press("Save rule", "host", "https://wiki.example.com", "groups", markup, "level", "3").
		status(http.StatusBadRequest).shows(`Host "https://wiki.example.com" must be a host name`).press("Save rule", "host", "wiki.example.com")
	p = p.press("Add a rule").press("Save rule", "host", "wiki.example.com", "path", "/static", "methods", "GET, HEAD", "public", "true").shows("never applies", markup, "Level 3")
	ask(http.StatusUnauthorized)

	editing := p.press("Edit: wiki.example.com")
	moved := p.press("Move up: wiki.example.com/static").lacks("never applies")
	p.press("Move up: wiki.example.com/static").status(http.StatusPreconditionFailed)
	ask(http.StatusOK)
	editing.press("Save rule", "groups", "ops").status(http.StatusPreconditionFailed).press("Save rule").shows("rules[0], GET, HEAD Public", "rules[1], any method ops Level 3")
	editing.press("Save rule", "groups", "late").shows("has been changed or removed").holds("Save rule", "groups", "late").holds("Save rule", "host", "wiki.example.com")

	moved.press("Edit: wiki.example.com/static").press("Remove").press("Remove rule").lacks("/static")
	ask(http.StatusUnauthorized)
}
