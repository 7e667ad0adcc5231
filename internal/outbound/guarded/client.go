// Package guarded is the one way out to other servers. Every call is bounded in time and size,
// follows no redirect unless asked to, and can be kept off private networks.
package guarded

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/url"
	"sync"
	"time"
)

const (
	defaultTimeout        = 30 * time.Second
	defaultMaxAnswerBytes = 64 << 10
	maxHeaderBytes        = 128 << 10
)

// ErrTooLarge is the Cut of an answer that is longer than the client reads.
var ErrTooLarge = errors.New("the answer is too large")

// Client says what a call may do. The zero value suits an address that the operator wrote.
type Client struct {
	// Timeout bounds a whole call. Zero leaves that to the context's deadline, or else allows 30 seconds.
	Timeout time.Duration
	// MaxAnswerBytes bounds the body, once unpacked. Zero means 64 KiB.
	MaxAnswerBytes int
	// Redirects is how many a GET follows, within its own origin.
	Redirects int
	// PublicOnly is for an address that somebody other than the operator chose: see Dial. Such a
	// call uses no proxy, which would hide where it goes.
	PublicOnly bool
	// OrLoopback lets such a call reach this machine too. It is for a server that itself runs on loopback.
	OrLoopback bool
}

func (c Client) reach() reach {
	switch {
	case !c.PublicOnly:
		return anywhere
	case c.OrLoopback:
		return publicOrLoopback
	}
	return public
}

// Answer is what a server said.
type Answer struct {
	Status int
	Header http.Header
	Body   []byte
	// Cut is why Body is not whole: ErrTooLarge, or the failure that ended it. The status still holds.
	Cut error
}

// Accepted reports whether the status is 2xx.
func (a Answer) Accepted() bool { return a.Status/100 == 2 }

// Each has its own pool, so that a guarded call never takes over an unguarded one's connection.
var transports = sync.OnceValue(func() []*http.Transport {
	return []*http.Transport{anywhere: newTransport(anywhere), public: newTransport(public), publicOrLoopback: newTransport(publicOrLoopback)}
})

func newTransport(allowed reach) *http.Transport {
	transport := &http.Transport{
		DialContext: dialer(allowed).DialContext, ForceAttemptHTTP2: true, MaxResponseHeaderBytes: maxHeaderBytes,
		TLSHandshakeTimeout: 10 * time.Second, MaxIdleConns: 100, IdleConnTimeout: 90 * time.Second,
	}
	if allowed == anywhere {
		transport.Proxy = http.ProxyFromEnvironment
	}
	return transport
}

// Get fetches a document. The error never holds the URL's path or query, which may be secret.
func (c Client) Get(ctx context.Context, address string, header http.Header) (Answer, error) {
	return c.do(ctx, http.MethodGet, address, header, nil)
}

// Post sends a body once. Its error is like that of Get.
func (c Client) Post(ctx context.Context, address string, header http.Header, body []byte) (Answer, error) {
	return c.do(ctx, http.MethodPost, address, header, body)
}

func (c Client) do(ctx context.Context, method, address string, header http.Header, body []byte) (Answer, error) {
	if _, bounded := ctx.Deadline(); !bounded || c.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, cmp.Or(c.Timeout, defaultTimeout))
		defer cancel()
	}
	request, err := http.NewRequestWithContext(ctx, method, address, bytes.NewReader(body))
	if err != nil {
		return Answer{}, withoutURL(err)
	}
	maps.Copy(request.Header, header)
	request.Header.Set("User-Agent", "authflow")
	response, err := (&http.Client{Transport: transports()[c.reach()], CheckRedirect: c.checkRedirect}).Do(request)
	if err != nil {
		return Answer{}, withoutURL(err)
	}
	defer func() { _ = response.Body.Close() }()

	limit := cmp.Or(c.MaxAnswerBytes, defaultMaxAnswerBytes)
	content, cut := io.ReadAll(io.LimitReader(response.Body, int64(limit)+1))
	if len(content) > limit {
		content, cut = content[:limit], ErrTooLarge
	}
	return Answer{Status: response.StatusCode, Header: response.Header, Body: content, Cut: cut}, nil
}

// checkRedirect keeps credentials from going to a server that nobody configured.
func (c Client) checkRedirect(next *http.Request, before []*http.Request) error {
	first := before[0]
	if len(before) > c.Redirects || first.Method != http.MethodGet || next.URL.Scheme != first.URL.Scheme || next.URL.Host != first.URL.Host {
		return http.ErrUseLastResponse
	}
	return nil
}

func withoutURL(err error) error {
	if wrapper, ok := errors.AsType[*url.Error](err); ok {
		return wrapper.Err
	}
	return err
}
