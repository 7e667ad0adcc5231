package console_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"authflow/internal/dev/testkit/browsertest"
	"authflow/internal/dev/testkit/servertest"
)

func TestSettingsPagesInChromium(t *testing.T) {
	t.Parallel()
	chromium := browsertest.Launch(t)
	down := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(down.Close)
	s, p := administer(t, `
oauth: {clients: [{client_id: grafana, name: Grafana, x_application_type: spa, redirect_uris: [https://grafana.example.com/login]}]}
tenants: [{id: globex, branding: {name: Globex}}]`)
	p.visit("/console/providers/new?type=google").press("Add provider", "client_id", "1234.apps.example.com", "client_secret", "secret")
	p.visit("/console/webhooks/new").press("Add webhook", "url", down.URL+"/hooks/auth", "events", "user.created")
	p.visit("/console/forward-auth/item").press("Save rule", "host", "wiki.example.com", "path", "/static", "methods", "GET", "public", "true").
		press("Add a rule").press("Save rule", "host", "wiki.example.com", "groups", "staff, ops", "level", "3")
	const first = "authentication.primary_authenticators"
	p.visit("/console/sign-in").press("Save", first, "password", first, "oob_otp_email")
	s.SignUp(t, "jo@example.com")

	b := chromium.Open(t).Visit(s.URL+"/console").Enter("Email address", adminEmail).Enter("Password", servertest.Password)
	visit := func(path string) *browsertest.Browser { return b.Visit(s.URL + "/console/" + path) }
	visit("apps/new").Type("Name", "Wiki").Type("Redirect URIs", "wiki.example.com").Press("Add app").Audit("app-refused").
		Type("Redirect URIs", "https://wiki.example.com/callback").Press("Add app").Audit("app-added").Toggle("Copy: Client secret").Expect("Copied").
		Press("Done").Audit("apps").Press("Wiki").Audit("app").Press("New secret").Audit("app-secret")
	visit("keys/new").Audit("key-new").Enter("Name", "Billing").Audit("key-added").Press("Done").Audit("keys")
	visit("tenants/new").Audit("tenant-new").Type("Name", "Acme").Enter("ID", "acme").Audit("tenant-added").
		Press("Done").Audit("tenants").Press("Acme").Audit("tenant").Press("Delete").Audit("tenant-delete")
	visit("mail").Enter("Send a test to", adminEmail).Expect("The service took the message").Audit("mail")
	visit("branding").Type("Name", "Acme").Press("Preview").Expect("Not saved yet.").Audit("branding")
	visit("webhooks").Audit("webhooks").Press(down.URL + "/hooks/auth").Audit("webhook")
	for name, path := range map[string]string{
		"app-locked": "apps/item?id=grafana", "providers": "providers", "provider-new": "providers/new?type=apple", "provider": "providers/item?id=google",
		"sms": "mail/sms", "whatsapp": "mail/whatsapp", "methods": "sign-in", "ways": "sign-in/ways", "flows": "sign-in/flows",
		"deliveries": "webhooks/deliveries", "rules": "forward-auth", "rule": "forward-auth/item", "export": "settings/export",
		"hooks": "hooks", "bots": "bots",
	} {
		visit(path).Audit(name)
	}
}
