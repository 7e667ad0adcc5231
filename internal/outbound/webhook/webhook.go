// Package webhook signs the outgoing calls of messages and events, as Standard Webhooks specifies.
package webhook

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"authflow/internal/base/validate"
	"authflow/internal/outbound/guarded"
)

const (
	secretPrefix  = "whsec_"
	maxRetryAfter = time.Hour
)

// NewID returns a fresh message ID. Every attempt at one message carries the same ID.
func NewID() string { return "msg_" + rand.Text() }

// Header returns the headers for one attempt to deliver a JSON body, signed if there is a secret.
func Header(secret validate.Secret, id string, body []byte, now time.Time) (http.Header, error) {
	timestamp := strconv.FormatInt(now.Unix(), 10)
	header := http.Header{}
	header.Set("Content-Type", "application/json")
	header.Set("Webhook-Id", id)
	header.Set("Webhook-Timestamp", timestamp)
	if secret == "" {
		return header, nil
	}
	key, err := signingKey(secret)
	if err != nil {
		return nil, err
	}
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(id + "." + timestamp + "."))
	mac.Write(body)
	header.Set("Webhook-Signature", "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	return header, nil
}

// signingKey decodes a whsec_ secret; any other secret is the key as it stands.
func signingKey(secret validate.Secret) ([]byte, error) {
	encoded, prefixed := strings.CutPrefix(string(secret), secretPrefix)
	if !prefixed {
		return []byte(secret), nil
	}
	key, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "="))
	if err != nil || len(key) == 0 {
		return nil, errors.New("what follows " + secretPrefix + " must be base64")
	}
	return key, nil
}

// CheckSecret notes a secret that cannot sign.
func CheckSecret(faults *validate.Faults, key string, secret validate.Secret) {
	if _, err := signingKey(secret); err != nil {
		faults.Addf(key, "%v", err)
	}
}

// CheckURL notes an address that cannot be called. It is not quoted, as it may hold a secret.
func CheckURL(faults *validate.Faults, key, address string) {
	u, err := url.Parse(address)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Hostname() == "" {
		faults.Addf(key, "must be a URL that starts with https:// or http://")
	}
}

// RetryAfter returns the wait that a receiver asked for, at most an hour, or zero.
func RetryAfter(answer guarded.Answer) time.Duration {
	var wait time.Duration
	value := answer.Header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil {
		wait = time.Duration(seconds) * time.Second
	} else if date, err := http.ParseTime(value); err == nil {
		wait = time.Until(date)
	}
	return min(max(wait, 0), maxRetryAfter)
}
