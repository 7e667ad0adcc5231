package notify_test

import (
	"html"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/gatewaytest"
	"authflow/internal/dev/testkit/mailtest"
	"authflow/internal/outbound/notify"
)

// bodies returns a function that sends a message by mail and SMS, and gives its text, HTML and SMS forms.
func bodies(t *testing.T, templateDir string) func(notify.Message) []string {
	t.Helper()
	mail, gateway := mailtest.Start(t), gatewaytest.Start(t)
	settings := mailSettings(mail, notify.NoTLS)
	settings.SMS.Webhook.URL = gateway.WebhookURL
	sender := newSender(t, settings, notify.Options{TemplateDir: templateDir})
	return func(m notify.Message) []string {
		m.Channel, m.To = notify.Email, address
		send(t, sender, m)
		m.Channel, m.To = notify.SMS, phone
		send(t, sender, m)
		received := mail.Wait(t, address)
		return []string{received.Subject + "\n" + received.Text, received.HTML, gateway.Wait(t, phone).Body}
	}
}

func TestEveryMessageIsWordedAndHasOneCodeOrLink(t *testing.T) {
	deliver, secrets := bodies(t, ""), regexp.MustCompile(`https?://[^\s"<]+|\d{6,}`)
	unworded := regexp.MustCompile(`message\.\w|[{}]`)
	seen := map[string]bool{}
	for _, language := range []string{"en", "de", "es", "fr", "zh-Hans"} {
		for i, kind := range notify.Kinds() {
			forms := map[string][]string{"": nil}
			if i < 3 {
				forms = map[string][]string{"": {code}, link: {link}}
			}
			for url, want := range forms {
				for _, body := range deliver(notify.Message{Kind: kind, Code: code, Link: url, ValidFor: time.Hour, Languages: []string{language}}) {
					if !slices.Equal(slices.Compact(secrets.FindAllString(html.UnescapeString(body), -1)), want) || unworded.MatchString(body) || seen[body] {
						t.Errorf("%s in %s:\n%s", kind, language, body)
					}
					seen[body] = true
				}
			}
		}
	}
}

func TestLifetimesAreWorded(t *testing.T) {
	deliver := bodies(t, "")
	for validFor, want := range map[time.Duration]string{
		45 * time.Second: "45 seconds.", time.Minute: "1 minute.", 299 * time.Second: "5 minutes.",
		time.Hour: "1 hour.", 90 * time.Minute: "90 minutes.", 24 * time.Hour: "24 hours.",
	} {
		sms := deliver(notify.Message{Kind: notify.Login, Code: code, ValidFor: validFor})[2]
		if sms != "Your Acme sign-in code: 004217\nIt expires in "+want+" Do not share it with anyone." {
			t.Errorf("%s: %q", validFor, sms)
		}
	}
}

func TestUsersTextStaysText(t *testing.T) {
	const detail = `<a href="x">{{.To}} {product}</a>`
	got := bodies(t, "")(notify.Message{Kind: notify.PasskeyAdded, Detail: detail})
	if !strings.Contains(got[0], detail) || !strings.Contains(got[1], html.EscapeString(detail)) || !strings.Contains(got[2], detail) {
		t.Errorf("got %q", got)
	}
}

func templateDir(t *testing.T, files map[string]string) string {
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

func TestOperatorsTemplatesReplaceTheBuiltInOnes(t *testing.T) {
	deliver := bodies(t, templateDir(t, map[string]string{
		"messages/subject.txt":   "[{{.Product}}]\r\nBcc: {{.Subject}}\r\n",
		"messages/login.sms.txt": "\ufeff{{.Text \"own.greeting\"}}\r\n{{.Code}}{{.Link}}\r\n",
		"messages/sms.txt~":      "{{",
		"locales/en.json":        `{"own.greeting": "Hello from {product}"}`,
	}))
	login := deliver(notify.Message{Kind: notify.Login, Code: code})
	if !strings.HasPrefix(login[0], "[Acme] Bcc: Your Acme sign-in code\n") || login[2] != "Hello from Acme\n"+code {
		t.Errorf("login: %q and %q", login[0], login[2])
	}
	if sms := deliver(notify.Message{Kind: notify.Recovery, Code: code})[2]; !strings.HasPrefix(sms, "Your Acme password reset code") {
		t.Errorf("recovery: %q", sms)
	}
}

func TestCheckTemplates(t *testing.T) {
	for _, c := range [][3]string{
		{"email.txt", "{{.Code", "unclosed action"},
		{"email.txt", "{{.Kode}}", "Kode"},
		{"email.html", `<a href="{{.Link}}>{{.Code}}`, "non-text context"},
		{"login.sms.txt", "Hello {{.Link}}", "add {{.Code}}"},
		{"recovery.email.txt", "Hello {{.Code}}", "add {{.Link}}"},
		{"sms.txt", "{{.Code}}{{.Link}}", "password_changed message would be empty"},
		{"logon.sms.txt", "{{.Code}}", "the name must be"},
	} {
		err := notify.CheckTemplates(templateDir(t, map[string]string{"messages/" + c[0]: c[1]}))
		wantError(t, err, c[0])
		wantError(t, err, c[2])
	}
	copied := t.TempDir()
	if err := os.CopyFS(filepath.Join(copied, "messages"), os.DirFS("templates")); err != nil {
		t.Fatal(err)
	}
	for _, dir := range []string{"", t.TempDir(), copied} {
		if err := notify.CheckTemplates(dir); err != nil {
			t.Error(err)
		}
	}
}
