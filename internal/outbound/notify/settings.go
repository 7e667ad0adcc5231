package notify

import (
	"time"

	"authflow/internal/base/validate"
)

const defaultTimeout = 10 * time.Second

// Settings are the top-level sections smtp, sms and whatsapp.
type Settings struct {
	SMTP     SMTPSettings     `mapstructure:"smtp"`
	SMS      SMSSettings      `mapstructure:"sms"`
	WhatsApp WhatsAppSettings `mapstructure:"whatsapp"`
}

// Provider names a service that reaches phones.
type Provider string

// The providers.
const (
	ProviderWebhook Provider = "webhook"
	ProviderTwilio  Provider = "twilio"
	ProviderMeta    Provider = "meta"
)

// SMSSettings choose and configure the SMS service.
type SMSSettings struct {
	// Provider may be left out when the webhook has a URL.
	Provider Provider `mapstructure:"provider"`
	// AllowedCountryCodes limits SMS and WhatsApp to these calling codes (44, +1) or ISO 3166
	// countries (GB, US). Empty allows all.
	AllowedCountryCodes []string        `mapstructure:"allowed_country_codes"`
	Webhook             WebhookSettings `mapstructure:"webhook"`
	Twilio              TwilioSettings  `mapstructure:"twilio"`
}

// WhatsAppSettings choose and configure the WhatsApp service.
type WhatsAppSettings struct {
	// Provider, when empty, leaves the channel to the SMS webhook if there is one.
	Provider Provider               `mapstructure:"provider"`
	Twilio   TwilioWhatsAppSettings `mapstructure:"twilio"`
	Meta     MetaSettings           `mapstructure:"meta"`
}

// DefaultSettings deliver nothing.
func DefaultSettings() Settings {
	twilio := TwilioSettings{BaseURL: "https://api.twilio.com", Timeout: defaultTimeout}
	return Settings{
		SMTP: SMTPSettings{
			Port: 587, TLS: StartTLS, Timeout: defaultTimeout, MaxConnections: 16,
			OAuth: SMTPOAuthSettings{Scopes: []string{"https://outlook.office365.com/.default"}},
		},
		SMS: SMSSettings{Webhook: WebhookSettings{Timeout: defaultTimeout}, Twilio: twilio},
		WhatsApp: WhatsAppSettings{
			Twilio: TwilioWhatsAppSettings{TwilioSettings: twilio},
			Meta: MetaSettings{
				BaseURL: "https://graph.facebook.com", APIVersion: "v22.0",
				Languages: []string{"en"}, Timeout: defaultTimeout,
			},
		},
	}
}

// Check notes every fault in the services that are in use.
func (s *Settings) Check(faults *validate.Faults) {
	s.SMTP.check(faults)
	checkCountries(faults, s.SMS.AllowedCountryCodes)
	if s.SMS.Provider != "" {
		validate.OneOf(faults, "sms.provider", s.SMS.Provider, ProviderWebhook, ProviderTwilio)
	}
	if g := s.SMS.gateway(); g != nil {
		g.check(faults, "sms.")
	}
	if s.WhatsApp.Provider != "" && validate.OneOf(faults, "whatsapp.provider", s.WhatsApp.Provider, ProviderTwilio, ProviderMeta) {
		s.gateway(WhatsApp).check(faults, "whatsapp.")
	}
}

// Delivers reports whether a service is configured for the channel.
func (s *Settings) Delivers(channel Channel) bool {
	if channel == Email {
		return s.SMTP.Host != ""
	}
	return s.gateway(channel) != nil
}

// SettingKey returns the key that turns on delivery for the channel.
func (c Channel) SettingKey() string {
	if c == Email {
		return "smtp.host"
	}
	return string(c) + ".provider"
}

// gateway returns the service for a phone channel, or nil.
func (s *Settings) gateway(channel Channel) gateway {
	switch {
	case channel == SMS:
		return s.SMS.gateway()
	case channel != WhatsApp:
		return nil
	case s.WhatsApp.Provider == ProviderTwilio:
		return &s.WhatsApp.Twilio
	case s.WhatsApp.Provider == ProviderMeta:
		return &s.WhatsApp.Meta
	case s.SMS.usesWebhook():
		return &s.SMS.Webhook
	}
	return nil
}

func (s *SMSSettings) gateway() gateway {
	switch {
	case s.usesWebhook():
		return &s.Webhook
	case s.Provider == ProviderTwilio:
		return &s.Twilio
	}
	return nil
}

func (s *SMSSettings) usesWebhook() bool {
	return s.Provider == ProviderWebhook || (s.Provider == "" && s.Webhook.URL != "")
}

func require[T ~string](faults *validate.Faults, key string, value T) {
	if value == "" {
		faults.Addf(key, "is required")
	}
}

func checkTimeout(faults *validate.Faults, key string, timeout time.Duration) {
	if timeout < time.Millisecond {
		faults.Addf(key, "must be a positive duration, such as 10s")
	}
}
