package social

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
)

const (
	maxAnswerBytes = 512 << 10
	maxQuotedBytes = 512
)

// request is one call to a provider. Errors name it by what, never by its URL, which may hold a secret.
type request struct {
	what, url string
	// form makes it a POST.
	form          url.Values
	authorization string
}

type answer struct {
	what   string
	status int
	body   []byte
}

// send returns any answer but one that says the provider is down or overloaded.
func (r request) send(ctx context.Context) (answer, error) {
	req, err := r.build(ctx)
	if err != nil {
		return answer{}, protocolError("the %s has no valid URL", r.what)
	}
	// A redirect would carry the client secret to an address that nobody configured.
	client := http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	res, err := client.Do(req)
	if err != nil {
		return answer{}, unreachableError("%s: %s", r.what, safeCause(err))
	}
	defer func() { _ = res.Body.Close() }()
	if res.StatusCode >= http.StatusInternalServerError || res.StatusCode == http.StatusTooManyRequests {
		return answer{}, unreachableError("%s: status %d", r.what, res.StatusCode)
	}
	body, err := io.ReadAll(io.LimitReader(res.Body, maxAnswerBytes+1))
	if err != nil {
		return answer{}, unreachableError("%s: %s", r.what, safeCause(err))
	}
	if len(body) > maxAnswerBytes {
		return answer{}, protocolError("%s: more than %d KiB", r.what, maxAnswerBytes>>10)
	}
	return answer{r.what, res.StatusCode, body}, nil
}

func (r request) build(ctx context.Context) (*http.Request, error) {
	method, header := http.MethodGet, http.Header{"Accept": {"application/json"}, "User-Agent": {"authflow"}}
	if r.form != nil {
		method = http.MethodPost
		header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	if r.authorization != "" {
		header.Set("Authorization", r.authorization)
	}
	req, err := http.NewRequestWithContext(ctx, method, r.url, strings.NewReader(r.form.Encode()))
	if err != nil {
		return nil, err
	}
	req.Header = header
	return req, nil
}

// safeCause passes on only those errors that cannot quote the URL or the answer.
func safeCause(err error) string {
	if network, ok := errors.AsType[*net.OpError](err); ok {
		return network.Error()
	}
	if certificate, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return certificate.Error()
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return "no answer in time"
	}
	return "the connection broke off"
}

func (a answer) succeeded() error {
	if a.status != http.StatusOK {
		return protocolError("%s: status %d", a.what, a.status)
	}
	return nil
}

// decode reads a successful answer.
func (a answer) decode(into any) error {
	if err := a.succeeded(); err != nil {
		return err
	}
	if json.Unmarshal(a.body, into) != nil {
		return protocolError("%s: not the JSON expected", a.what)
	}
	return nil
}

// getJSON fetches a document, with the access token if there is one.
func getJSON(ctx context.Context, what, address, accessToken string, into any) error {
	a, err := get(ctx, what, address, accessToken)
	if err != nil {
		return err
	}
	return a.decode(into)
}

func get(ctx context.Context, what, address, accessToken string) (answer, error) {
	r := request{what: what, url: address}
	if accessToken != "" {
		r.authorization = "Bearer " + accessToken
	}
	return r.send(ctx)
}

// clip bounds outside text that goes into an error.
func clip(text string) string {
	return strings.ToValidUTF8(text[:min(len(text), maxQuotedBytes)], "")
}
