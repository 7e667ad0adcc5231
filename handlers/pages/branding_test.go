package pages_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/servertest"
)

func folderOf(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, content := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// loads returns all that the page's assets hold.
func (p *page) loads() (content string) {
	p.t.Helper()
	for _, n := range elements(p.root, "link", "script", "img") {
		asset := p.client.Get(p.resolve(attribute(n, "href") + attribute(n, "src"))).ExpectStatus(http.StatusOK)
		if !strings.Contains(asset.Header.Get("Cache-Control"), "immutable") {
			p.t.Errorf("%s is not cached", asset.URL)
		}
		content += asset.Body
	}
	return content
}

func TestATenantHasItsOwnLookUnderItsPrefix(t *testing.T) {
	t.Parallel()
	dir := folderOf(t, map[string]string{
		"logo.svg": "<svg>anvil</svg>", "pages/custom.css": "h1 { font-variant: small-caps }",
		"pages/messages.html": `<p>{{.Text "acme.motto"}}</p>{{.Notice}}`, "locales/en.json": `{"acme.motto": "{product} never sleeps"}`,
	})
	s := servertest.Start(t, fmt.Sprintf(`tenants: [{id: acme, branding: {name: "A&B <Co>", accent_color: "#0a6640", logo: %s/logo.svg, dir: %[1]s}}]`, dir))
	client := s.Client(t).In("acme")
	login := visit(t, client, "/").shows("A&B <Co> never sleeps").lacks("<Co>")
	for _, want := range []string{"anvil", "small-caps", "--accent: #0a6640"} {
		if !strings.Contains(login.loads(), want) || strings.Contains(visit(t, s.Client(t), "/").loads(), want) {
			t.Errorf("%q is not the tenant's alone", want)
		}
	}
	account := login.press("Sign up").enter("login_id", jo).enter("code", s.Code(t, jo)).enter("new_password", password).shows("Your account")
	account.press("Sign out").shows("You have been signed out").enter("login_id", jo).press("Forgot password?").enter()
	account = visit(t, client, s.Link(t, jo)).enter("new_password", password).logIn(jo).shows("Your account")
	if account.URL.Path != "/acme/account" || client.In("default").User() != nil {
		t.Errorf("the journey left the tenant for %s", account.URL)
	}
}

func TestABrokenTemplateLocksNobodyOut(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "branding: {dir: "+folderOf(t, map[string]string{"pages/layout.html": "{{.Misspelt}}"})+"}")
	visit(t, s.Client(t), "/login").shows("Welcome back")
	s.Stderr.Await(t, "template failed.*Misspelt")
	if s.Reload("branding: {dir: " + folderOf(t, map[string]string{"pages/layout.html": "{{if}}"}) + "}") {
		t.Error("a template that does not parse was accepted")
	}
}

func TestLanguages(t *testing.T) {
	t.Parallel()
	dir := folderOf(t, map[string]string{"locales/he.json": `{"login.title": "כניסה", "page.direction": "rtl"}`})
	s := servertest.Start(t, "branding: {dir: "+dir+"}")
	for accepted, want := range map[string]string{
		"de-CH, en;q=0.5": "Anmelden", "es-MX": "Iniciar sesión", "it, fr;q=0.8": "Se connecter", "zh-CN": "登录", "nl": "Sign in", "he": "כניסה",
	} {
		p := visit(t, s.Client(t).With("Accept-Language", accepted), "/login")
		if got := textOf(elements(p.root, "h1")[0]); got != want || strings.Contains(p.Body, `dir="rtl"`) != (accepted == "he") {
			t.Errorf("%s gets %q", accepted, got)
		}
	}

	check := visit(t, s.Client(t).With("Accept-Language", "fr"), "/login?ui_locales=de").press("Registrieren").press("Weiter", "login_id", jo)
	mail := s.Mail.Wait(t, jo)
	if !strings.Contains(mail.Subject, "Ihr") {
		t.Errorf("the mail is %q", mail.Subject)
	}
	check.press("Weiter", "code", "1").objects("code", "Der Code stimmt nicht", "1").
		press("Weiter", "code", mail.Code()).press("Weiter", "new_password", password).shows("Ihr Konto")
}
