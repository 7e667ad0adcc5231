package gatewaytest

import (
	"fmt"
	"net/http"
	"slices"
)

func metaProvider() provider {
	return provider{
		read: readMeta,
		accepted: reply{http.StatusOK, `{"messaging_product":"whatsapp","contacts":[{"input":"","wa_id":""}],` +
			`"messages":[{"id":"wamid.test","message_status":"accepted"}]}`},
		failed:       *metaError(368),
		badRecipient: *metaError(131026),
		throttled:    *metaError(130429),
	}
}

// metaError has the same HTTP status whatever went wrong, even when throttled.
func metaError(code int) *reply {
	return &reply{http.StatusBadRequest, fmt.Sprintf(`{"error":{"message":"Refused","type":"OAuthException","code":%d,`+
		`"error_data":{"messaging_product":"whatsapp","details":""},"fbtrace_id":"test"}}`, code)}
}

type metaCall struct {
	Product       string `json:"messaging_product"`
	RecipientType string `json:"recipient_type"`
	To, Type      string
	Template      struct {
		Name       string
		Language   struct{ Code string }
		Components []struct {
			Type, Index string
			SubType     string `json:"sub_type"`
			Parameters  []struct{ Type, Text string }
		}
	}
}

func readMeta(r *http.Request, body []byte) (Message, *reply) {
	var call metaCall
	switch {
	case r.Header.Get("Authorization") != "Bearer "+MetaAccessToken:
		return Message{}, metaError(190)
	case !decodeStrictly(r, body, &call) || r.PathValue("number") != MetaPhoneNumberID,
		call.Product != "whatsapp" || call.RecipientType != "individual" || call.Type != "template":
		return Message{}, metaError(100)
	case call.Template.Name != MetaTemplate || !slices.Contains([]string{"en", "en_US", "de", "zh_CN"}, call.Template.Language.Code):
		return Message{}, metaError(132001)
	case call.code() == "":
		return Message{}, metaError(132000)
	}
	return Message{Provider: "meta", Channel: "whatsapp", To: call.To, Code: call.code(), Language: call.Template.Language.Code}, nil
}

// code is empty unless the body and the button carry the same one.
func (c *metaCall) code() string {
	if len(c.Template.Components) != 2 {
		return ""
	}
	body, button := c.Template.Components[0], c.Template.Components[1]
	if body.Type != "body" || button.Type != "button" || button.SubType != "url" || button.Index != "0" ||
		len(body.Parameters) != 1 || body.Parameters[0].Type != "text" || !slices.Equal(body.Parameters, button.Parameters) {
		return ""
	}
	return body.Parameters[0].Text
}
