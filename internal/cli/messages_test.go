package cli_test

import (
	"os"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/servertest"
)

func TestMessagesTestPrintsWhatTheServiceAnswered(t *testing.T) {
	t.Parallel()
	s := servertest.Prepare(t, `
ui: {phone_input: {default_region: GB}}
tenants: [{id: shop, branding: {name: Shop}}, {id: mute, smtp: {host: ""}}]`)
	expect := func(code int, want string, args ...string) {
		t.Helper()
		got := s.Run(append([]string{"messages", "test"}, args...)...)
		if got.Code != code || !strings.Contains(got.Stdout+got.Stderr, want) {
			t.Errorf("%q: got %+v, want %d and %q", args, got, code, want)
		}
	}
	expect(0, "answered: 250 2.0.0 OK", "Jo@example.com", "--tenant", "shop", "--language", "de")
	if subject := s.Mail.Wait(t, "jo@example.com").Header.Get("Subject"); subject != "Testnachricht von Shop" {
		t.Errorf("subject %q", subject)
	}
	expect(0, "answered: HTTP 2", "07400", "123999")
	expect(0, "whatsapp message", "+447400123999", "--channel", "WhatsApp")
	if s.Gateway.Count("+447400123999") != 2 {
		t.Error("the gateway did not get both")
	}

	s.Mail.RefuseWith(550, [3]int{}, "Sender verify failed")
	s.Gateway.RefuseRecipients()
	expect(1, "Sender verify failed", "jo@example.com")
	expect(1, "answered: HTTP 422", "+447400123999")
	expect(1, "set smtp.host", "jo@example.com", "--tenant", "mute")
	expect(1, "no tenant", "jo@example.com", "--tenant", "shpo")
	expect(1, "must be one of [email]", "jo@example.com", "--channel", "sms")
	expect(1, "write it like jo@example.com", "jo")
	if _, err := os.Stat(s.DataDir); err == nil {
		t.Error("the command made an installation")
	}
}
