package gatewaytest

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
)

func webhookProvider() provider {
	return provider{
		read:         readWebhook,
		accepted:     reply{status: http.StatusNoContent},
		failed:       reply{status: http.StatusInternalServerError},
		badRecipient: reply{status: http.StatusUnprocessableEntity},
		throttled:    reply{status: http.StatusTooManyRequests},
	}
}

func readWebhook(r *http.Request, body []byte) (Message, *reply) {
	signed := r.Header.Get("Webhook-Signature") != ""
	if signed && !VerifySignature(r.Header, body) {
		return Message{}, &reply{status: http.StatusUnauthorized}
	}
	var call struct{ To, Channel, Code, Body string }
	if !decodeStrictly(r, body, &call) {
		return Message{}, &reply{status: http.StatusBadRequest}
	}
	return Message{Provider: "webhook", Channel: call.Channel, To: call.To, Code: call.Code, Body: call.Body, Signed: signed}, nil
}

// VerifySignature checks a call against WebhookSecret as a Standard Webhooks receiver would. It
// shares no code with the sender, so that a mistake there is not repeated here.
func VerifySignature(header http.Header, body []byte) bool {
	id := header.Get("Webhook-Id")
	sent, err := strconv.ParseInt(header.Get("Webhook-Timestamp"), 10, 64)
	if err != nil || id == "" || strings.Contains(id, ".") || time.Since(time.Unix(sent, 0)).Abs() > 5*time.Minute {
		return false
	}
	key, _ := base64.StdEncoding.DecodeString(webhookKey)
	mac := hmac.New(sha256.New, key)
	_, _ = fmt.Fprintf(mac, "%s.%d.%s", id, sent, body)
	return slices.Contains(strings.Fields(header.Get("Webhook-Signature")), "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
}
