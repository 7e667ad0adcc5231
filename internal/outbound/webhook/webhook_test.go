package webhook_test

import (
	"encoding/base64"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"authflow/internal/base/validate"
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

func post(t *testing.T, handler http.HandlerFunc) webhook.Answer {
	t.Helper()
	server := httptest.NewServer(handler)
	defer server.Close()
	answer, err := webhook.Post(t.Context(), server.URL, http.Header{}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return answer
}

func TestRedirectsAreNotFollowed(t *testing.T) {
	answer := post(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/moved" {
			http.Redirect(w, r, "/moved", http.StatusTemporaryRedirect)
		}
	})
	if answer.Accepted() || answer.Status != http.StatusTemporaryRedirect {
		t.Errorf("status %d", answer.Status)
	}
}

func TestAnEndlessAnswerIsCutOff(t *testing.T) {
	answer := post(t, func(w http.ResponseWriter, _ *http.Request) {
		for err := error(nil); err == nil; {
			_, err = w.Write(make([]byte, 4096))
		}
	})
	if len(answer.Body) != 64<<10 {
		t.Errorf("read %d bytes", len(answer.Body))
	}
}

func TestRetryAfter(t *testing.T) {
	tomorrow := time.Now().Add(24 * time.Hour).UTC().Format(http.TimeFormat)
	for value, want := range map[string]time.Duration{"7": 7 * time.Second, "-1": 0, "soon": 0, "4000000000": time.Hour, tomorrow: time.Hour} {
		answer := post(t, func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Retry-After", value) })
		if answer.RetryAfter != want {
			t.Errorf("%q: got %s, want %s", value, answer.RetryAfter, want)
		}
	}
}

func TestErrorsLeaveOutTheURL(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	defer server.Close()
	_, err := webhook.Post(t.Context(), server.URL+"/hook?key=hunter2", http.Header{}, nil)
	if err == nil || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("got %v", err)
	}
}
