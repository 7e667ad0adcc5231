package social

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"net"
	"net/http"
	"net/url"
	"strings"

	"authflow/internal/outbound/guarded"
)

const (
	maxAnswerBytes = 512 << 10
	maxQuotedBytes = 512
	maxRedirects   = 3
)

// request is one call to a provider. Errors name it by what, never by its URL, which may hold a secret.
type request struct {
	what, url string
	// form makes it a POST.
	form          url.Values
	authorization string
	// redirects is zero for a call that carries a secret.
	redirects int
}

type answer struct {
	guarded.Answer
	what string
}

// send returns any answer but one that says the provider is down or overloaded.
func (p *Provider) send(ctx context.Context, r request) (answer, error) {
	a, err := r.send(ctx, guarded.Client{MaxAnswerBytes: maxAnswerBytes, Redirects: r.redirects, PublicOnly: p.settings.PublicOnly})
	switch {
	case err != nil:
		return answer{}, unreachableError("%s: %s", r.what, safeCause(err))
	case a.Status >= http.StatusInternalServerError || a.Status == http.StatusTooManyRequests:
		return answer{}, unreachableError("%s: status %d", r.what, a.Status)
	case errors.Is(a.Cut, guarded.ErrTooLarge):
		return answer{}, protocolError("%s: more than %d KiB", r.what, maxAnswerBytes>>10)
	case a.Cut != nil:
		return answer{}, unreachableError("%s: %s", r.what, safeCause(a.Cut))
	}
	a.Body = bytes.TrimSpace(bytes.TrimPrefix(a.Body, []byte("\ufeff")))
	return answer{a, r.what}, nil
}

func (r request) send(ctx context.Context, client guarded.Client) (guarded.Answer, error) {
	header := http.Header{"Accept": {"application/json"}}
	if r.authorization != "" {
		header.Set("Authorization", r.authorization)
	}
	if r.form == nil {
		return client.Get(ctx, r.url, header)
	}
	header.Set("Content-Type", "application/x-www-form-urlencoded")
	return client.Post(ctx, r.url, header, []byte(r.form.Encode()))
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

// decode reads a successful answer.
func (a answer) decode(into any) error {
	switch {
	case a.Status/100 == 3:
		return protocolError("%s: status %d, a redirect that is not followed; configure the address that it leads to", a.what, a.Status)
	case !a.Accepted():
		return protocolError("%s: status %d", a.what, a.Status)
	case json.Unmarshal(a.Body, into) != nil:
		return protocolError("%s: not the JSON expected", a.what)
	}
	return nil
}

// getDocument fetches what the provider publishes to all.
func (p *Provider) getDocument(ctx context.Context, what, address string, into any) error {
	a, err := p.send(ctx, request{what: what, url: address, redirects: maxRedirects})
	if err != nil {
		return err
	}
	return a.decode(into)
}

// getJSON asks about a person, with the access token unless the address holds it.
func (p *Provider) getJSON(ctx context.Context, what, address, accessToken string, into any) error {
	a, err := p.get(ctx, what, address, accessToken)
	if err != nil {
		return err
	}
	return a.decode(into)
}

func (p *Provider) get(ctx context.Context, what, address, accessToken string) (answer, error) {
	r := request{what: what, url: address}
	if accessToken != "" {
		r.authorization = "Bearer " + accessToken
	}
	return p.send(ctx, r)
}

// clip bounds outside text that goes into an error.
func clip[T ~string](outside T) T {
	return T(strings.ToValidUTF8(string(outside[:min(len(outside), maxQuotedBytes)]), ""))
}
