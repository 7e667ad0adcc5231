package notify

import (
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"authflow/internal/base/validate"
	"authflow/internal/outbound/guarded"
	"authflow/internal/outbound/webhook"
)

// WebhookSettings hand phone messages to a service of the operator's own.
type WebhookSettings struct {
	URL string `mapstructure:"url"`
	// Secret, when set, signs each call.
	Secret  validate.Secret `mapstructure:"secret"`
	Timeout time.Duration   `mapstructure:"timeout"`
	// PublicOnly keeps calls off private networks. It is for settings that the operator did not write.
	PublicOnly bool `mapstructure:"-"`
}

func (w *WebhookSettings) check(faults *validate.Faults, section string) {
	webhook.CheckURL(faults, section+"webhook.url", w.URL)
	webhook.CheckSecret(faults, section+"webhook.secret", w.Secret)
	checkTimeout(faults, section+"webhook.timeout", w.Timeout)
}

func (w *WebhookSettings) prepare(m phoneMessage) (call, error) {
	body, err := json.Marshal(struct {
		To      string  `json:"to"`
		Channel Channel `json:"channel"`
		Code    string  `json:"code"`
		Body    string  `json:"body"`
	}{m.To, m.Channel, m.Code, m.body})
	if err != nil {
		return call{}, err
	}
	header, err := webhook.Header(w.Secret, webhook.NewID(), body, time.Now())
	return call{service: "sms.webhook", url: w.URL, header: header, body: body, timeout: w.Timeout, publicOnly: w.PublicOnly}, err
}

func (*WebhookSettings) judge(answer guarded.Answer) error {
	if answer.Accepted() {
		return nil
	}
	err := fmt.Errorf("HTTP status %d", answer.Status)
	switch answer.Status {
	case http.StatusUnprocessableEntity:
		return fmt.Errorf("%w: %w", ErrBadRecipient, err)
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		return unprocessedError{err}
	}
	return err
}
