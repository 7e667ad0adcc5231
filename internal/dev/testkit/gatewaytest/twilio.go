package gatewaytest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"authflow/internal/dev/testkit/inbox"
)

func twilioProvider() provider {
	return provider{
		read:     readTwilio,
		accepted: reply{http.StatusCreated, `{"sid":"SMtest","status":"queued","error_code":null,"error_message":null}`},
		// A failure can arrive under a status of success.
		failed:       reply{http.StatusCreated, `{"sid":"SMtest","status":"failed","error_code":30002,"error_message":"Account suspended"}`},
		badRecipient: *twilioError(http.StatusBadRequest, 21211),
		throttled:    *twilioError(http.StatusTooManyRequests, 20429),
	}
}

// twilioError has a numeric status, where a success has a string.
func twilioError(status, code int) *reply {
	return &reply{status, fmt.Sprintf(`{"code":%d,"message":"Refused","more_info":"","status":%d}`, code, status)}
}

func readTwilio(r *http.Request, body []byte) (Message, *reply) {
	username, password, _ := r.BasicAuth()
	known := (username == TwilioAccountSID && password == TwilioAuthToken) || (username == TwilioAPIKeySID && password == TwilioAPIKeySecret)
	if !known || r.PathValue("account") != TwilioAccountSID {
		return Message{}, twilioError(http.StatusUnauthorized, 20003)
	}
	form, err := url.ParseQuery(string(body))
	if err != nil || r.Header.Get("Content-Type") != "application/x-www-form-urlencoded" || !validPeriod(form) {
		return Message{}, twilioError(http.StatusBadRequest, 20001)
	}
	to, whatsApp := strings.CutPrefix(form.Get("To"), "whatsapp:")
	from, fromWhatsApp := strings.CutPrefix(form.Get("From"), "whatsapp:")
	message := Message{Provider: "twilio", Channel: "sms", To: to, Body: form.Get("Body"), Validity: form.Get("ValidityPeriod")}
	switch {
	case from != TwilioFrom && !form.Has("MessagingServiceSid"):
		return Message{}, twilioError(http.StatusBadRequest, 21606)
	case form.Has("From") && whatsApp != fromWhatsApp:
		return Message{}, twilioError(http.StatusBadRequest, 21910)
	case !whatsApp:
		message.Code = inbox.Code(message.Body)
		return message, nil
	}
	var variables map[string]string
	if json.Unmarshal([]byte(form.Get("ContentVariables")), &variables) != nil || form.Get("ContentSid") != TwilioContentSID || form.Has("Body") {
		return Message{}, twilioError(http.StatusBadRequest, 20001)
	}
	message.Channel, message.Code = "whatsapp", variables["1"]
	return message, nil
}

func validPeriod(form url.Values) bool {
	seconds, err := strconv.Atoi(form.Get("ValidityPeriod"))
	return !form.Has("ValidityPeriod") || (err == nil && seconds >= 1 && seconds <= 36000)
}
