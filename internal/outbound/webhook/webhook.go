// Package webhook makes the outgoing calls of messages and events: POSTs that follow no redirect
// and read a bounded answer, signed where asked as Standard Webhooks specifies.
package webhook

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"authflow/internal/base/validate"
)

const (
	secretPrefix   = "whsec_"
	maxAnswerBytes = 64 << 10
	maxRetryAfter  = time.Hour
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

// Answer is what a receiver said.
type Answer struct {
	Status int
	// Body is cut off at 64 KiB, and where the connection broke.
	Body []byte
	// RetryAfter is the wait that the receiver asked for, at most an hour, or zero.
	RetryAfter time.Duration
}

// Accepted reports whether the status is 2xx.
func (a Answer) Accepted() bool { return a.Status/100 == 2 }

// Post makes one call, for as long as ctx allows. Its error never holds the URL's path or query.
func Post(ctx context.Context, address string, header http.Header, body []byte) (Answer, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, bytes.NewReader(body))
	if err != nil {
		return Answer{}, withoutURL(err)
	}
	request.Header = header.Clone()
	request.Header.Set("User-Agent", "authflow")
	client := http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := client.Do(request)
	if err != nil {
		return Answer{}, withoutURL(err)
	}
	defer func() { _ = response.Body.Close() }()
	// The status has already told whether the call was taken; a broken body must not undo that.
	content, _ := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes))
	return Answer{Status: response.StatusCode, Body: content, RetryAfter: retryAfter(response.Header)}, nil
}

func withoutURL(err error) error {
	if wrapper, ok := errors.AsType[*url.Error](err); ok {
		return wrapper.Err
	}
	return err
}

func retryAfter(header http.Header) time.Duration {
	var wait time.Duration
	value := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil {
		wait = time.Duration(seconds) * time.Second
	} else if date, err := http.ParseTime(value); err == nil {
		wait = time.Until(date)
	}
	return min(max(wait, 0), maxRetryAfter)
}
