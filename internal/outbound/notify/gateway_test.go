package notify_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/gatewaytest"
	"authflow/internal/outbound/notify"
)

// route is a provider serving a channel.
type route struct {
	provider notify.Provider
	channel  notify.Channel
}

func (r route) settings(server *gatewaytest.Server) notify.Settings {
	s := notify.DefaultSettings()
	if r.provider == notify.ProviderWebhook {
		s.SMS.Webhook.URL, s.SMS.Webhook.Secret = server.WebhookURL, gatewaytest.WebhookSecret
	}
	twilio := &s.SMS.Twilio
	twilio.BaseURL, twilio.From = server.TwilioURL+"/", gatewaytest.TwilioFrom
	twilio.AccountSID, twilio.AuthToken = gatewaytest.TwilioAccountSID, gatewaytest.TwilioAuthToken
	s.WhatsApp.Twilio = notify.TwilioWhatsAppSettings{TwilioSettings: *twilio, ContentSID: gatewaytest.TwilioContentSID}
	meta := &s.WhatsApp.Meta
	meta.BaseURL, meta.Template = server.MetaURL, gatewaytest.MetaTemplate
	meta.PhoneNumberID, meta.AccessToken = gatewaytest.MetaPhoneNumberID, gatewaytest.MetaAccessToken
	if r.channel == notify.SMS || r.provider == notify.ProviderWebhook {
		s.SMS.Provider = r.provider
	} else {
		s.WhatsApp.Provider = r.provider
	}
	return s
}

func onEveryRoute(t *testing.T, test func(*testing.T, route, *gatewaytest.Server)) {
	for _, r := range []route{
		{"webhook", notify.SMS}, {"webhook", notify.WhatsApp}, {"twilio", notify.SMS}, {"twilio", notify.WhatsApp}, {"meta", notify.WhatsApp},
	} {
		t.Run(string(r.provider)+" "+string(r.channel), func(t *testing.T) {
			t.Parallel()
			test(t, r, gatewaytest.Start(t))
		})
	}
}

func TestAThrottledCodeIsRepeatedAndArrivesOnce(t *testing.T) {
	onEveryRoute(t, func(t *testing.T, r route, server *gatewaytest.Server) {
		server.Throttle(1)
		send(t, newSender(t, r.settings(server), notify.Options{}), codeMessage(r.channel))
		got := server.Wait(t, phone)
		if got.Code != code || got.Channel != string(r.channel) || got.Provider != string(r.provider) || got.Signed != (r.provider == "webhook") {
			t.Errorf("got %+v", got)
		}
		if server.Calls() != 2 || server.Count(phone) != 1 {
			t.Errorf("%d calls, %d messages", server.Calls(), server.Count(phone))
		}
	})
}

func TestRetriesAreBounded(t *testing.T) {
	server := gatewaytest.Start(t)
	server.Throttle(100)
	wantError(t, sendCode(t, route{"meta", notify.WhatsApp}.settings(server), notify.WhatsApp), "130429")
	if server.Calls() != 3 {
		t.Errorf("%d calls", server.Calls())
	}
}

func TestARetryAfterBeyondTheTimeoutFailsAtOnce(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "3600")
		http.Error(w, "not sending "+code, http.StatusTooManyRequests)
	}))
	defer server.Close()
	settings := notify.DefaultSettings()
	settings.SMS.Webhook.URL = server.URL
	if err := sendCode(t, settings, notify.SMS); err == nil || err.Error() != "send by sms: sms.webhook: HTTP status 429" {
		t.Errorf("got %v", err)
	}
}

func TestFailuresAreToldApartAndNotRepeated(t *testing.T) {
	onEveryRoute(t, func(t *testing.T, r route, server *gatewaytest.Server) {
		settings := r.settings(server)
		server.RefuseRecipients()
		if err := sendCode(t, settings, r.channel); !errors.Is(err, notify.ErrBadRecipient) {
			t.Errorf("bad recipient: %v", err)
		}
		server.Fail()
		if err := sendCode(t, settings, r.channel); err == nil || errors.Is(err, notify.ErrBadRecipient) {
			t.Errorf("failure: %v", err)
		}
		if server.Calls() != 2 {
			t.Errorf("%d calls", server.Calls())
		}
		if server.Nonsense(); r.provider != "webhook" {
			wantError(t, sendCode(t, settings, r.channel), "base_url")
		}
		server.Hang()
		settings.SMS.Webhook.Timeout, settings.SMS.Twilio.Timeout = shortTimeout, shortTimeout
		settings.WhatsApp.Twilio.Timeout, settings.WhatsApp.Meta.Timeout = shortTimeout, shortTimeout
		wantError(t, sendCode(t, settings, r.channel), "no answer within")
	})
}

func TestWrongCredentialsAreNamedButNotQuoted(t *testing.T) {
	onEveryRoute(t, func(t *testing.T, r route, server *gatewaytest.Server) {
		s := r.settings(server)
		s.SMS.Webhook.Secret, s.SMS.Twilio.AuthToken = "hunter2", "hunter2"
		s.WhatsApp.Twilio.AuthToken, s.WhatsApp.Meta.AccessToken = "hunter2", "hunter2"
		err := sendCode(t, s, r.channel)
		wantError(t, err, map[notify.Provider]string{"webhook": "401", "twilio": "auth_token", "meta": "access_token"}[r.provider])
		if err != nil && strings.Contains(err.Error(), "hunter2") {
			t.Error(err)
		}
	})
}

func TestTwilioTakesAnAPIKeyAndCapsTheValidity(t *testing.T) {
	server := gatewaytest.Start(t)
	settings := route{"twilio", notify.SMS}.settings(server)
	twilio := &settings.SMS.Twilio
	twilio.AuthToken, twilio.APIKeySID, twilio.APIKeySecret = "", gatewaytest.TwilioAPIKeySID, gatewaytest.TwilioAPIKeySecret
	twilio.From, twilio.MessagingServiceSID = "", "MGtest"
	for validFor, want := range map[time.Duration]string{0: "", 5 * time.Minute: "300", 24 * time.Hour: "36000"} {
		m := codeMessage(notify.SMS)
		m.ValidFor = validFor
		send(t, newSender(t, settings, notify.Options{}), m)
		if got := server.Wait(t, phone).Validity; got != want {
			t.Errorf("%s: validity %q", validFor, got)
		}
	}
}

func TestMetaGetsALanguageItsTemplateHas(t *testing.T) {
	server := gatewaytest.Start(t)
	settings := route{"meta", notify.WhatsApp}.settings(server)
	settings.WhatsApp.Meta.Languages = []string{"en_US", "de", "zh_CN"}
	for reader, want := range map[string]string{"de-AT": "de", "zh": "zh_CN", "fr": "en_US"} {
		m := codeMessage(notify.WhatsApp)
		m.Languages = []string{reader}
		send(t, newSender(t, settings, notify.Options{}), m)
		if got := server.Wait(t, phone).Language; got != want {
			t.Errorf("%s: got %s", reader, got)
		}
	}
}

func TestALinkForWhatsAppGoesBySMS(t *testing.T) {
	server := gatewaytest.Start(t)
	sender := newSender(t, route{"twilio", notify.SMS}.settings(server), notify.Options{})
	send(t, sender, notify.Message{Kind: notify.Recovery, Channel: notify.WhatsApp, To: phone, Link: link})
	if got := server.Wait(t, phone); got.Channel != "sms" || got.Link() != link {
		t.Errorf("got %+v", got)
	}
}

func TestOnlyAllowedCountriesAreCalled(t *testing.T) {
	onEveryRoute(t, func(t *testing.T, r route, server *gatewaytest.Server) {
		settings := r.settings(server)
		settings.SMS.AllowedCountryCodes = []string{"+44", "49", "us", "HK"}
		sender := newSender(t, settings, notify.Options{})
		for to, want := range map[string]error{
			phone: nil, "+4915123456789": nil, "+12015550123": nil, "+85240000000": nil,
			"+33612345678": notify.ErrCountryNotAllowed, "+18762101234": notify.ErrCountryNotAllowed, // +1 876 is Jamaica
			"447400123456": notify.ErrBadRecipient,
		} {
			m := codeMessage(r.channel)
			m.To = to
			if err := sender.Send(t.Context(), m); !errors.Is(err, want) {
				t.Errorf("%s: got %v, want %v", to, err, want)
			}
		}
		if server.Calls() != 4 {
			t.Errorf("%d calls", server.Calls())
		}
	})
}
