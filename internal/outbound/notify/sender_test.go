package notify_test

import (
	"strings"
	"testing"
	"time"

	"authflow/internal/base/validate"
	"authflow/internal/outbound/notify"
	"authflow/internal/text/i18n"
)

const (
	address = "jo+shop@example.com"
	phone   = "+447400123456"
	code    = "004217"
	link    = "https://auth.example.com/link?code=7ZK3M9QWERTYABCDEFGH7ZK3M9QWERTY&x=1"
)

func newSender(t *testing.T, settings notify.Settings, options notify.Options) *notify.Sender {
	t.Helper()
	var faults validate.Faults
	settings.Check(&faults)
	catalog, err := i18n.Load(options.TemplateDir)
	if err != nil || faults != nil {
		t.Fatal(err, faults)
	}
	options.Product, options.Catalog = "Acme", catalog
	return notify.New(settings, options)
}

func codeMessage(channel notify.Channel) notify.Message {
	m := notify.Message{Kind: notify.Login, Channel: channel, To: phone, Code: code, ValidFor: 5 * time.Minute}
	if channel == notify.Email {
		m.To = address
	}
	return m
}

func send(t *testing.T, sender *notify.Sender, m notify.Message) {
	t.Helper()
	if err := sender.Send(t.Context(), m); err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got error %v, want one with %q", err, part)
	}
}

func TestTerminalShowsRecipientAndSecretWithoutControls(t *testing.T) {
	var terminal strings.Builder
	sender := newSender(t, notify.DefaultSettings(), notify.Options{Terminal: &terminal})
	send(t, sender, codeMessage(notify.WhatsApp))
	send(t, sender, notify.Message{Kind: notify.Recovery, Channel: notify.Email, To: address, Link: link})
	send(t, sender, notify.Message{Kind: notify.PasskeyAdded, Channel: notify.Email, To: address, Detail: "a\x1b[2J\u202e\r\nb"})
	for _, want := range []string{"To:      " + phone, "Code:    " + code + "\n", address, "Link:    " + link + "\n", "a[2J b\n"} {
		if !strings.Contains(terminal.String(), want) {
			t.Errorf("no %q in:\n%s", want, &terminal)
		}
	}
}

func TestNoDeliveryAndNoTerminalNamesTheSetting(t *testing.T) {
	sender := newSender(t, notify.DefaultSettings(), notify.Options{})
	for channel, key := range map[notify.Channel]string{notify.Email: "smtp.host", notify.SMS: "sms.provider", notify.WhatsApp: "whatsapp.provider"} {
		wantError(t, sender.Send(t.Context(), codeMessage(channel)), key)
	}
}

func TestCheckNamesEveryFault(t *testing.T) {
	for keys, change := range map[string]func(*notify.Settings){
		"smtp.host smtp.port smtp.tls smtp.username smtp.sender smtp.ca_file smtp.timeout smtp.max_connections": func(s *notify.Settings) {
			s.SMTP = notify.SMTPSettings{Host: "mail.example.com:587", TLS: "ssl", Password: "x", CAFile: "settings.go"}
		},
		"sms.provider whatsapp.provider": func(s *notify.Settings) { s.SMS.Provider, s.WhatsApp.Provider = "meta", "webhook" },
		"sms.allowed_country_codes[1]":   func(s *notify.Settings) { s.SMS.AllowedCountryCodes = []string{"+44", "Britain"} },
		"sms.webhook.url sms.webhook.secret": func(s *notify.Settings) {
			s.SMS.Webhook.URL, s.SMS.Webhook.Secret = "example.com/sms", "whsec_!"
		},
		"sms.twilio.account_sid sms.twilio.auth_token sms.twilio.from": func(s *notify.Settings) { s.SMS.Provider = "twilio" },
		"whatsapp.twilio.account_sid whatsapp.twilio.auth_token whatsapp.twilio.from whatsapp.twilio.content_sid": func(s *notify.Settings) {
			s.WhatsApp.Provider = "twilio"
		},
		"whatsapp.meta.phone_number_id whatsapp.meta.access_token whatsapp.meta.template": func(s *notify.Settings) { s.WhatsApp.Provider = "meta" },
	} {
		settings := notify.DefaultSettings()
		change(&settings)
		var faults validate.Faults
		settings.Check(&faults)
		var got []string
		for _, fault := range faults {
			got = append(got, fault.Key)
		}
		if strings.Join(got, " ") != keys {
			t.Errorf("got %v, want %s", got, keys)
		}
	}
}
