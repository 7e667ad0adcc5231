package notify

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/text/language"

	"authflow/internal/base/validate"
	"authflow/internal/outbound/guarded"
	"authflow/internal/outbound/webhook"
)

// MetaSettings configure Meta's WhatsApp Cloud API.
type MetaSettings struct {
	PhoneNumberID string          `mapstructure:"phone_number_id"`
	AccessToken   validate.Secret `mapstructure:"access_token"`
	// Template names an approved authentication template.
	Template string `mapstructure:"template"`
	// Languages are those the template exists in, in Meta's spelling (en_US); the first is the default.
	Languages  []string      `mapstructure:"languages"`
	APIVersion string        `mapstructure:"api_version"`
	BaseURL    string        `mapstructure:"base_url"`
	Timeout    time.Duration `mapstructure:"timeout"`
	// PublicOnly keeps calls off private networks. It is for settings that the operator did not write.
	PublicOnly bool `mapstructure:"-"`
}

type metaRequest struct {
	Product       string       `json:"messaging_product"`
	RecipientType string       `json:"recipient_type"`
	To            string       `json:"to"`
	Type          string       `json:"type"`
	Template      metaTemplate `json:"template"`
}

type metaTemplate struct {
	Name       string          `json:"name"`
	Language   metaLanguage    `json:"language"`
	Components []metaComponent `json:"components"`
}

type metaLanguage struct {
	Code string `json:"code"`
}

type metaComponent struct {
	Type       string          `json:"type"`
	SubType    string          `json:"sub_type,omitempty"`
	Index      string          `json:"index,omitempty"`
	Parameters []metaParameter `json:"parameters"`
}

type metaParameter struct {
	Type string `json:"type"`
	Text string `json:"text"`
}

func (s *MetaSettings) check(faults *validate.Faults, section string) {
	section += "meta."
	require(faults, section+"phone_number_id", s.PhoneNumberID)
	require(faults, section+"access_token", s.AccessToken)
	require(faults, section+"template", s.Template)
	require(faults, section+"api_version", s.APIVersion)
	require(faults, section+"languages", strings.Join(s.Languages, ""))
	webhook.CheckURL(faults, section+"base_url", s.BaseURL)
	checkTimeout(faults, section+"timeout", s.Timeout)
}

func (s *MetaSettings) prepare(m phoneMessage) (call, error) {
	code := []metaParameter{{Type: "text", Text: m.Code}}
	body, err := json.Marshal(metaRequest{
		Product: "whatsapp", RecipientType: "individual", To: m.To, Type: "template",
		Template: metaTemplate{
			Name:     s.Template,
			Language: metaLanguage{Code: s.closestLanguage(m.language)},
			Components: []metaComponent{
				{Type: "body", Parameters: code},
				{Type: "button", SubType: "url", Index: "0", Parameters: code}, // url even for a copy button
			},
		},
	})
	return call{
		service: "whatsapp.meta",
		url:     strings.TrimRight(s.BaseURL, "/") + "/" + s.APIVersion + "/" + url.PathEscape(s.PhoneNumberID) + "/messages",
		header:  http.Header{"Authorization": {"Bearer " + string(s.AccessToken)}, "Content-Type": {"application/json"}},
		body:    body,
		timeout: s.Timeout, publicOnly: s.PublicOnly,
	}, err
}

func (s *MetaSettings) closestLanguage(wanted string) string {
	tags := make([]language.Tag, len(s.Languages))
	for i, name := range s.Languages {
		tags[i] = language.Make(name)
	}
	_, i, _ := language.NewMatcher(tags).Match(language.Make(wanted))
	return s.Languages[i]
}

func (*MetaSettings) judge(answer guarded.Answer) error {
	var body struct {
		Messages []struct{} `json:"messages"`
		Error    *struct {
			Code int `json:"code"`
		} `json:"error"`
	}
	readable := json.Unmarshal(answer.Body, &body) == nil
	switch {
	case readable && body.Error != nil: // the code tells what happened; the HTTP status does not
		return metaError(body.Error.Code)
	case readable && answer.Accepted() && len(body.Messages) > 0:
		return nil
	}
	return unexpected(answer)
}

func metaError(code int) error {
	switch code {
	case 2, 4, 80007, 130429, 131000, 131056:
		return unprocessedError{fmt.Errorf("error %d: throttled or out of service", code)}
	case 131026:
		return fmt.Errorf("%w: error %d", ErrBadRecipient, code)
	case 131030:
		return fmt.Errorf("error %d: the number is not on the test account's list of recipients", code)
	case 0, 190:
		return fmt.Errorf("error %d: the token was refused; check access_token", code)
	case 368:
		return fmt.Errorf("error %d: the account is blocked", code)
	case 132000, 132001, 132015:
		return fmt.Errorf("error %d: the template is missing, paused or of another shape; check template and languages", code)
	}
	if code == 10 || code/100 == 2 {
		return fmt.Errorf("error %d: access_token lacks a permission", code)
	}
	return fmt.Errorf("error %d", code)
}
