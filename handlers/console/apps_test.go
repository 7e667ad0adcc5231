package console_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/servertest"
)

const appCallback = "https://app.example.com/callback"

// hides is lacks for the whole source, attributes included.
func (p *tab) hides(secrets ...string) *tab {
	p.t.Helper()
	for _, secret := range secrets {
		if strings.Contains(p.Body, secret) {
			p.t.Errorf("the source of %s holds %q", p.URL, secret)
		}
	}
	return p
}

func (p *tab) exports(lines ...string) *tab {
	p.t.Helper()
	yaml := p.client.Get("/console/settings/export/download").ExpectStatus(http.StatusOK).Body
	for _, line := range lines {
		if !strings.Contains(yaml, line) {
			p.t.Errorf("the export lacks %q:\n%s", line, yaml)
		}
	}
	return p
}

func askForToken(client *servertest.Client, id, secret string) *servertest.Response {
	return client.PostForm("/oauth2/token", url.Values{"grant_type": {"client_credentials"}, "client_id": {id}, "client_secret": {secret}})
}

func TestAnAppsSecretIsShownOnceAndWorksUntilItIsReplaced(t *testing.T) {
	t.Parallel()
	s, p := administer(t, "")
	added := p.press("Apps").shows("No apps yet").press("Add an app").press("Add app", "name", markup, "x_application_type", "m2m").status(http.StatusOK)
	id, secret := added.fact("Client ID"), added.fact("Client secret")
	if issuer := added.fact("Issuer"); issuer != s.URL {
		t.Errorf("the issuer is %q", issuer)
	}
	askForToken(s.Client(t), id, secret).ExpectStatus(http.StatusOK)

	app := added.press("Done").hides(secret).press(markup).hides(secret).shows(id)
	question := app.press("New secret")
	renewed := question.press("Replace the secret").fact("Client secret")
	question.press("Replace the secret").status(http.StatusPreconditionFailed) // A reload must not void what was just copied.
	askForToken(s.Client(t), id, secret).ExpectStatus(http.StatusUnauthorized)
	askForToken(s.Client(t), id, renewed).ExpectStatus(http.StatusOK)

	app.press("Remove").press("Remove app").shows("The app was removed.", "No apps yet")
	askForToken(s.Client(t), id, renewed).ExpectStatus(http.StatusUnauthorized)
	app.press("Save").status(http.StatusNotFound)
	if log := s.Stderr.String(); strings.Count(log, "settings.changed") != 3 || strings.Contains(log, secret) || strings.Contains(log, renewed) {
		t.Errorf("the log should have three changes and no secret:\n%s", log)
	}
}

func TestARefusedAppKeepsWhatWasTypedAndNamesTheField(t *testing.T) {
	t.Parallel()
	_, p := administer(t, "")
	const oddID = "../new?a=$(b)"
	refused := p.visit("/console/apps/new").press("Add app", "name", markup, "client_id", oddID, "x_application_type", "spa", "redirect_uris", "app.example.com").
		status(http.StatusBadRequest).shows(`Redirect URIs app.example.com "app.example.com" must be an absolute address`).
		holds("Add app", "name", markup).holds("Add app", "x_application_type", "spa")
	app := refused.press("Add app", "redirect_uris", " "+appCallback+" \r\n\r\nhttp://localhost/cb?a=1,2\r\n", "allowed_groups", "staff , ops,").
		shows("The app was added.").lacks("Client secret").
		holds("Save", "redirect_uris", appCallback+"\nhttp://localhost/cb?a=1,2").holds("Save", "allowed_groups", "staff, ops")
	p.visit("/console/apps/new").press("Add app", "client_id", oddID).status(http.StatusBadRequest).shows("is taken")

	app.press("Save", "x_application_type", "confidential", "allowed_groups", "").shows("Client secret", "OIDC_CLIENT_ID='"+oddID+"'").
		press("Done").shows("All users")
}

func TestTwoEditsAtOnceLoseNeither(t *testing.T) {
	t.Parallel()
	_, p := administer(t, "")
	app := p.visit("/console/apps/new").press("Add app", "name", "Wiki", "x_application_type", "spa", "redirect_uris", appCallback)
	app.press("Save", "name", "Theirs", "allowed_groups", "staff").shows("The app was saved.")
	stale := app.press("Save", "name", "Mine", "audience", "api").status(http.StatusPreconditionFailed).
		shows("Nothing was saved", "Saved meanwhile: Theirs").holds("Save", "name", "Mine").holds("Save", "allowed_groups", "staff")
	stale.press("Save").shows("The app was saved.").exports("name: Mine", "audience: api", "- staff")
}

func TestWhatTheFileSetsIsLocked(t *testing.T) {
	t.Parallel()
	const secret = "the-secret-of-the-file"
	_, p := administer(t, `
oauth: {clients: [{client_id: wiki, client_secret: `+secret+`, redirect_uris: [`+appCallback+`]}]}
admin: {api_keys: [`+secret+`]}
forward_auth: {rules: [{path: /admin, groups: [ops]}]}
branding: {name: Filed}`)
	p.press("Apps").shows("Locked by the file").press("wiki").hides(secret).shows("can be changed only there", appCallback).lacks("Save", "Remove", "New secret")
	p.visit("/console/apps/remove?id=wiki").press("Remove app").status(http.StatusBadRequest).shows("is set by the configuration file")
	p.press("Admin keys").hides(secret).shows("admin.api_keys[0] Locked by the file")
	p.press("Forward auth").shows("is set by the configuration file", "/admin").lacks("Add a rule", "Edit")
	p.press("Branding").shows("This is set by the configuration file").press("Save", "branding.name", "Other").holds("Save", "branding.name", "").shows("Filed").lacks("Other")
}

func TestAFormLeftOpenNeedsARecentSignInAndKeepsWhatWasTyped(t *testing.T) {
	t.Parallel()
	s, p := administer(t, "")
	forms := map[string]*tab{
		"Add app": p.visit("/console/apps/new"), "Create key": p.visit("/console/keys/new"), "Add webhook": p.visit("/console/webhooks/new"),
		"Add provider": p.visit("/console/providers/new?type=google"), "Save": p.visit("/console/sign-in"),
		"Save rule": p.visit("/console/forward-auth/item"), "Create tenant": p.visit("/console/tenants/new"), "Send a test": p.visit("/console/mail"),
	}
	s.Clock.Advance(time.Hour)
	for submit, form := range forms {
		form.press(submit).shows("needs a recent sign-in")
	}
	forms["Add app"].press("Add app", "name", "Late").holds("Add app", "name", "Late")
	p.visit("/console/sign-in").status(http.StatusOK).shows("Saving needs a recent sign-in.")
	p.visit("/console/settings/export").shows("Nothing has been set here yet.")
}

func TestAnAdminKeyIsShownOnceAndCanBeRemoved(t *testing.T) {
	t.Parallel()
	s, p := administer(t, "")
	form := p.press("Admin keys").press("Create a key").press("Create key").status(http.StatusBadRequest).shows("Name Is required.")
	key := form.press("Create key", "name", markup).fact("Key")
	operatorKey := p.visit("/console/keys/new").press("Create key", "name", "billing", "operator", "true").fact("Key")
	program := s.Client(t).With("Authorization", "Bearer "+key)
	program.Get("/admin/v1/users").ExpectStatus(http.StatusOK)
	program.Get("/admin/v1/tenants").ExpectStatus(http.StatusForbidden)
	s.Client(t).With("Authorization", "Bearer "+operatorKey).Get("/admin/v1/tenants").ExpectStatus(http.StatusOK)

	p.press("Admin keys").hides(key, operatorKey).shows("billing All tenants").press("Remove: " + markup).press("Remove key").lacks(markup)
	program.Get("/admin/v1/users").ExpectStatus(http.StatusUnauthorized)
}
