package webhook_test

import (
	"encoding/base64"
	"net/http"
	"testing"
	"time"

	"authflow/internal/base/validate"
	"authflow/internal/outbound/guarded"
	"authflow/internal/outbound/webhook"
)

func TestSignatureMatchesTheStandardsVector(t *testing.T) {
	const encoded = "MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"
	raw, _ := base64.StdEncoding.DecodeString(encoded)
	for _, secret := range []validate.Secret{"whsec_" + encoded, validate.Secret(raw)} {
		header, err := webhook.Header(secret, "msg_p5jXN8AQM9LWM0D4loKWxJek", []byte(`{"test": 2432232314}`), time.Unix(1614265330, 0))
		if got := header.Get("Webhook-Signature"); err != nil || got != "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=" {
			t.Errorf("got %q, %v", got, err)
		}
	}
}

func TestRetryAfter(t *testing.T) {
	tomorrow := time.Now().Add(24 * time.Hour).UTC().Format(http.TimeFormat)
	for value, want := range map[string]time.Duration{"7": 7 * time.Second, "-1": 0, "soon": 0, "4000000000": time.Hour, tomorrow: time.Hour} {
		if got := webhook.RetryAfter(guarded.Answer{Header: http.Header{"Retry-After": {value}}}); got != want {
			t.Errorf("%q: got %s, want %s", value, got, want)
		}
	}
}
