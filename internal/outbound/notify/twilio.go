package notify

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"authflow/internal/base/validate"
	"authflow/internal/outbound/guarded"
	"authflow/internal/outbound/webhook"
)

const (
	twilioMaxValidity = 10 * time.Hour
	whatsAppScheme    = "whatsapp:"
)

// TwilioSettings configure Twilio's Messages API.
type TwilioSettings struct {
	AccountSID string `mapstructure:"account_sid"`
	// AuthToken is the account's token. An API key and its secret can stand in for it.
	AuthToken    validate.Secret `mapstructure:"auth_token"`
	APIKeySID    string          `mapstructure:"api_key_sid"`
	APIKeySecret validate.Secret `mapstructure:"api_key_secret"`
	// From or MessagingServiceSID names the sender.
	From                string        `mapstructure:"from"`
	MessagingServiceSID string        `mapstructure:"messaging_service_sid"`
	BaseURL             string        `mapstructure:"base_url"`
	Timeout             time.Duration `mapstructure:"timeout"`
	// PublicOnly keeps calls off private networks. It is for settings that the operator did not write.
	PublicOnly bool `mapstructure:"-"`
}

func (t *TwilioSettings) check(faults *validate.Faults, section string) {
	section += "twilio."
	require(faults, section+"account_sid", t.AccountSID)
	if t.APIKeySID == "" {
		require(faults, section+"auth_token", t.AuthToken)
	} else {
		require(faults, section+"api_key_secret", t.APIKeySecret)
	}
	if t.From == "" && t.MessagingServiceSID == "" {
		faults.Addf(section+"from", "is required unless messaging_service_sid is set")
	}
	webhook.CheckURL(faults, section+"base_url", t.BaseURL)
	checkTimeout(faults, section+"timeout", t.Timeout)
}

func (t *TwilioSettings) prepare(m phoneMessage) (call, error) {
	return t.call(m, "", url.Values{"Body": {m.body}}), nil
}

// call completes a form that holds the content; scheme goes before both numbers.
func (t *TwilioSettings) call(m phoneMessage, scheme string, form url.Values) call {
	form.Set("To", scheme+m.To)
	if t.From != "" {
		form.Set("From", scheme+strings.TrimPrefix(t.From, scheme))
	}
	if t.MessagingServiceSID != "" {
		form.Set("MessagingServiceSid", t.MessagingServiceSID)
	}
	if m.ValidFor >= time.Second { // a code still queued when it expires is not worth paying for
		form.Set("ValidityPeriod", strconv.Itoa(int(min(m.ValidFor, twilioMaxValidity).Seconds())))
	}
	credentials := t.AccountSID + ":" + string(t.AuthToken)
	if t.APIKeySID != "" {
		credentials = t.APIKeySID + ":" + string(t.APIKeySecret)
	}
	return call{
		service: string(m.Channel) + ".twilio",
		url:     strings.TrimRight(t.BaseURL, "/") + "/2010-04-01/Accounts/" + url.PathEscape(t.AccountSID) + "/Messages.json",
		header: http.Header{
			"Authorization": {"Basic " + base64.StdEncoding.EncodeToString([]byte(credentials))},
			"Content-Type":  {"application/x-www-form-urlencoded"},
		},
		body:    []byte(form.Encode()),
		timeout: t.Timeout, publicOnly: t.PublicOnly,
	}
}

func (*TwilioSettings) judge(answer guarded.Answer) error {
	// The member named status is left alone: it is a string on success and a number on failure.
	var body struct {
		SID       string `json:"sid"`
		ErrorCode int    `json:"error_code"`
		Code      int    `json:"code"`
	}
	readable := json.Unmarshal(answer.Body, &body) == nil
	switch code := cmp.Or(body.ErrorCode, body.Code); {
	case answer.Status == http.StatusTooManyRequests:
		return unprocessedError{fmt.Errorf("throttled with HTTP status 429, error %d", code)}
	case code != 0:
		return twilioError(code)
	case readable && answer.Accepted() && body.SID != "":
		return nil
	}
	return unexpected(answer)
}

func twilioError(code int) error {
	switch code {
	case 21211, 21265, 21610, 21614:
		return fmt.Errorf("%w: error %d", ErrBadRecipient, code)
	case 20003:
		return fmt.Errorf("error %d: the credentials were refused; check account_sid and auth_token, or the API key", code)
	case 30002:
		return fmt.Errorf("error %d: the account is suspended", code)
	case 21606, 21659, 21660, 21661, 21910, 63007:
		return fmt.Errorf("error %d: the sender was refused; check from or messaging_service_sid", code)
	case 20429, 14107, 30022, 63018:
		return fmt.Errorf("error %d: throttled", code)
	}
	return fmt.Errorf("error %d", code)
}

// TwilioWhatsAppSettings configure WhatsApp through Twilio.
type TwilioWhatsAppSettings struct {
	TwilioSettings `mapstructure:",squash"`
	// ContentSID names an approved whatsapp/authentication template.
	ContentSID string `mapstructure:"content_sid"`
}

func (t *TwilioWhatsAppSettings) check(faults *validate.Faults, section string) {
	t.TwilioSettings.check(faults, section)
	require(faults, section+"twilio.content_sid", t.ContentSID)
}

func (t *TwilioWhatsAppSettings) prepare(m phoneMessage) (call, error) {
	variables, err := json.Marshal(map[string]string{"1": m.Code})
	return t.call(m, whatsAppScheme, url.Values{"ContentSid": {t.ContentSID}, "ContentVariables": {string(variables)}}), err
}
