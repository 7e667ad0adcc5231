package notify_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"authflow/internal/dev/testkit/mailtest"
	"authflow/internal/outbound/guarded"
	"authflow/internal/outbound/notify"
)

const shortTimeout = 200 * time.Millisecond

func mailSettings(server *mailtest.Server, mode notify.TLSMode) notify.Settings {
	s := notify.DefaultSettings()
	s.SMTP.Host, s.SMTP.Port, s.SMTP.TLS, s.SMTP.CAFile = server.Host, server.Port, mode, server.CAFile
	s.SMTP.Sender = "Ácme <no-reply@example.com>"
	return s
}

func startMail(t *testing.T, mode notify.TLSMode, options ...mailtest.Option) *mailtest.Server {
	t.Helper()
	switch mode {
	case notify.StartTLS:
		options = append(options, mailtest.WithStartTLS())
	case notify.ImplicitTLS:
		options = append(options, mailtest.WithImplicitTLS())
	}
	return mailtest.Start(t, options...)
}

func sendCode(t *testing.T, settings notify.Settings, channel notify.Channel) error {
	t.Helper()
	return newSender(t, settings, notify.Options{}).Send(t.Context(), codeMessage(channel))
}

func TestEveryModeAndMechanismDelivers(t *testing.T) {
	for _, mode := range []notify.TLSMode{notify.StartTLS, notify.ImplicitTLS, notify.NoTLS} {
		for _, mechanism := range []string{"PLAIN", "LOGIN"} {
			t.Run(string(mode)+" "+mechanism, func(t *testing.T) {
				server := startMail(t, mode, mailtest.WithAuth(mechanism, "acme", "right"))
				settings := mailSettings(server, mode)
				wantError(t, sendCode(t, settings, notify.Email), "smtp.username")

				settings.SMTP.Username, settings.SMTP.Password = "acme", "wrong"
				wantError(t, sendCode(t, settings, notify.Email), "smtp.password")

				settings.SMTP.Password = "right"
				send(t, newSender(t, settings, notify.Options{}), codeMessage(notify.Email))
				if got := server.Wait(t, address).Code(); got != code {
					t.Errorf("code %q", got)
				}
			})
		}
	}
}

func TestAMismatchNamesTheLikelySetting(t *testing.T) {
	for _, c := range []struct {
		server, client notify.TLSMode
		want           string
	}{
		{notify.ImplicitTLS, notify.StartTLS, "smtp.tls: implicit"},
		{notify.ImplicitTLS, notify.NoTLS, "smtp.tls: implicit"},
		{notify.StartTLS, notify.ImplicitTLS, "smtp.tls: starttls"},
		{notify.StartTLS, notify.NoTLS, "smtp.tls: starttls"},
		{notify.NoTLS, notify.StartTLS, "smtp.tls: none"},
	} {
		server := startMail(t, c.server, mailtest.WithAuth("PLAIN", "acme", "right"))
		settings := mailSettings(server, c.client)
		settings.SMTP.Username, settings.SMTP.Password = "acme", "right"
		if c.server == notify.ImplicitTLS {
			settings.SMTP.Timeout = shortTimeout
		}
		wantError(t, sendCode(t, settings, notify.Email), c.want)
	}
}

func TestAnUntrustedCertificateIsRefused(t *testing.T) {
	for _, mode := range []notify.TLSMode{notify.StartTLS, notify.ImplicitTLS} {
		settings := mailSettings(startMail(t, mode), mode)
		settings.SMTP.CAFile = ""
		wantError(t, sendCode(t, settings, notify.Email), "smtp.ca_file")
	}
}

func TestAHangingServerTimesOutAndFreesItsConnection(t *testing.T) {
	for _, stage := range []mailtest.Stage{mailtest.Hello, mailtest.Recipient, mailtest.Data} {
		server := mailtest.Start(t)
		server.HangAt(stage)
		settings := mailSettings(server, notify.NoTLS)
		settings.SMTP.Timeout, settings.SMTP.MaxConnections = shortTimeout, 1
		sender := newSender(t, settings, notify.Options{})
		for range 2 {
			wantError(t, sender.Send(t.Context(), codeMessage(notify.Email)), "smtp.timeout")
		}
	}
}

func TestConnectionsAreBounded(t *testing.T) {
	server := mailtest.Start(t)
	server.Hang()
	settings := mailSettings(server, notify.NoTLS)
	settings.SMTP.MaxConnections = 1
	sender := newSender(t, settings, notify.Options{})
	var first sync.WaitGroup
	first.Go(func() { _ = sender.Send(t.Context(), codeMessage(notify.Email)) })
	defer first.Wait()
	defer server.Accept()
	for range 50 { // until the first send holds the connection
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
		err := sender.Send(ctx, codeMessage(notify.Email))
		cancel()
		if err != nil && strings.Contains(err.Error(), "smtp.max_connections") {
			return
		}
	}
	t.Error("no send had to wait for a connection")
}

func TestOnlyAMissingMailboxIsABadRecipient(t *testing.T) {
	server := mailtest.Start(t)
	for i, c := range []struct {
		refuse func()
		bad    bool
	}{
		{server.RefuseRecipients, true},
		{func() { server.RefuseWith(550, [3]int{}, "unknown user "+address) }, true},
		{func() { server.RefuseWith(550, [3]int{}, "Relaying denied") }, false},
		{func() { server.RefuseWith(550, [3]int{5, 7, 1}, "not permitted") }, false},
		{server.Refuse, false},
	} {
		c.refuse()
		err := sendCode(t, mailSettings(server, notify.NoTLS), notify.Email)
		if err == nil || errors.Is(err, notify.ErrBadRecipient) != c.bad || strings.Contains(err.Error(), address) {
			t.Errorf("case %d: %v", i, err)
		}
	}
}

func TestRecipientsCannotAddHeadersOrRecipients(t *testing.T) {
	sender := newSender(t, mailSettings(mailtest.Start(t), notify.NoTLS), notify.Options{})
	for _, to := range []string{"", "jo@example.com\r\nBcc: x@example.com", "jo@example.com, x@example.com", "Jo <x@example.com>"} {
		m := codeMessage(notify.Email)
		m.To = to
		if err := sender.Send(t.Context(), m); !errors.Is(err, notify.ErrBadRecipient) {
			t.Errorf("%q: %v", to, err)
		}
	}
}

func TestUnusualAddressesArriveUnchanged(t *testing.T) {
	server := mailtest.Start(t)
	sender := newSender(t, mailSettings(server, notify.NoTLS), notify.Options{})
	for _, to := range []string{"o'neil@example.com", "zoë@example.com", "a%sb@example.com"} {
		m := codeMessage(notify.Email)
		m.To = to
		send(t, sender, m)
		if server.Count(to) != 1 {
			t.Errorf("nothing came for %s", to)
		}
	}
}

func TestParallelMailsHaveADateAndTheirOwnID(t *testing.T) {
	const mails = 40
	server := mailtest.Start(t)
	sender := newSender(t, mailSettings(server, notify.NoTLS), notify.Options{})
	var sends sync.WaitGroup
	for range mails {
		sends.Go(func() {
			if err := sender.Send(t.Context(), codeMessage(notify.Email)); err != nil {
				t.Error(err)
			}
		})
	}
	sends.Wait()
	seen := map[string]bool{}
	for range mails {
		header := server.Wait(t, address).Header
		id := header.Get("Message-ID")
		if _, err := header.Date(); err != nil || seen[id] || !strings.HasSuffix(id, "@example.com>") {
			t.Fatalf("header %v: %v", header, err)
		}
		seen[id] = true
	}
}

func TestDomainsGoOutInASCII(t *testing.T) {
	server := mailtest.Start(t, mailtest.WithoutSMTPUTF8())
	settings := mailSettings(server, notify.NoTLS)
	settings.SMTP.Sender = "Bücher <post@bücher.example>"
	sender, m := newSender(t, settings, notify.Options{}), codeMessage(notify.Email)
	m.To = "jo@bücher.example.com"
	send(t, sender, m)
	header := server.Wait(t, "jo@xn--bcher-kva.example.com").Header
	for _, name := range []string{"To", "From", "Message-ID"} {
		if !strings.Contains(header.Get(name), "@xn--bcher-kva.example") {
			t.Errorf("%s: %s", name, header.Get(name))
		}
	}
	m.To = "zoë@example.com"
	err := sender.Send(t.Context(), m)
	if wantError(t, err, "SMTPUTF8"); !errors.Is(err, notify.ErrBadRecipient) {
		t.Errorf("got %v", err)
	}
}

func TestRefusalsAtRCPTThatAreTheOperators(t *testing.T) {
	server := mailtest.Start(t)
	sender := newSender(t, mailSettings(server, notify.NoTLS), notify.Options{})
	for _, c := range []struct {
		enhanced    [3]int
		reply, want string
	}{
		{[3]int{-1, -1, -1}, "Sender verify failed", "smtp.sender"},
		{[3]int{5, 1, 1}, "<no-reply@example.com>: Sender address rejected: User unknown", "smtp.sender"},
		{[3]int{5, 1, 8}, "Domain not found", "smtp.sender"},
		{[3]int{}, "The from address does not match a verified identity", "smtp.sender"},
		{[3]int{}, "SMTP AUTH is required for message submission on port 587", "smtp.username"},
		{[3]int{}, "relay not permitted", "smtp.username"},
		{[3]int{}, "Your IP is blocked by Spamhaus", "Spamhaus"},
		{[3]int{}, "Daily sending limit exceeded", "limit"},
		{[3]int{5, 7, 139}, "Authentication unsuccessful", "smtp.oauth"},
	} {
		server.RefuseWith(550, c.enhanced, c.reply)
		err := sender.Send(t.Context(), codeMessage(notify.Email))
		if wantError(t, err, c.want); errors.Is(err, notify.ErrBadRecipient) {
			t.Errorf("%q blames the recipient", c.reply)
		}
	}
	m := codeMessage(notify.Email)
	m.To = "sender@relay.example"
	server.RefuseWith(550, [3]int{}, "no user SENDER@relay.example")
	if err := sender.Send(t.Context(), m); !errors.Is(err, notify.ErrBadRecipient) || strings.Contains(err.Error(), "@") {
		t.Errorf("got %v", err)
	}
}

func TestXOAuth2WithClientCredentials(t *testing.T) {
	var issued atomic.Int32
	authority := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.FormValue("grant_type") != "client_credentials" || r.FormValue("client_secret") != "right+secret" ||
			r.FormValue("client_id") != "app" || r.FormValue("scope") != "https://outlook.office365.com/.default" {
			http.Error(w, `{"error":"invalid_client","error_description":"no `+r.FormValue("client_secret")+`"}`, http.StatusUnauthorized)
			return
		}
		fmt.Fprintf(w, `{"access_token":"token-%d","expires_in":"3599"}`, issued.Add(1))
	}))
	defer authority.Close()
	server := startMail(t, notify.StartTLS, mailtest.WithAuth("XOAUTH2", "post@example.com", "token-2"))
	settings := mailSettings(server, notify.StartTLS)
	settings.SMTP.Username = "post@example.com"
	wantError(t, sendCode(t, settings, notify.Email), "set smtp.oauth")

	oauth := &settings.SMTP.OAuth
	oauth.TokenEndpoint, oauth.ClientID, oauth.ClientSecret = authority.URL, "app", "wrong+secret"
	wantError(t, sendCode(t, settings, notify.Email), "invalid_client: no [hidden]")

	oauth.ClientSecret = "right+secret"
	sender := newSender(t, settings, notify.Options{})
	wantError(t, sender.Send(t.Context(), codeMessage(notify.Email)), "may send as that mailbox")
	send(t, sender, codeMessage(notify.Email))
	send(t, sender, codeMessage(notify.Email))
	if server.Count(address) != 2 || issued.Load() != 2 {
		t.Errorf("%d mails with %d tokens", server.Count(address), issued.Load())
	}
}

func TestPublicOnlyKeepsMessagesOffLoopback(t *testing.T) {
	hook := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the webhook was called") }))
	defer hook.Close()
	settings := mailSettings(mailtest.Start(t), notify.NoTLS)
	settings.SMS.Webhook.URL, settings.SMS.Webhook.PublicOnly, settings.SMTP.PublicOnly = hook.URL, true, true
	for _, channel := range []notify.Channel{notify.Email, notify.SMS} {
		if err := sendCode(t, settings, channel); !errors.Is(err, guarded.ErrNotPublic) {
			t.Errorf("%s: %v", channel, err)
		}
	}
}
