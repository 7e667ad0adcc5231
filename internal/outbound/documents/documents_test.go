package documents

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"
)

func text(body []byte) (string, error) { return string(body), nil }

func strangers(address string) Source {
	return Source{URL: address, MaxBytes: 5 << 10, PublicOnly: true, OrLoopback: true}
}

func TestAStalledHostIsGivenUpAndCrowdsOutNoOperatorsClient(t *testing.T) {
	t.Parallel()
	arrived := make(chan struct{}, maxCallsPerHost)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if fmt.Fprint(w, "{"); r.URL.Path != "/quick" {
			w.(http.Flusher).Flush()
			arrived <- struct{}{}
			<-r.Context().Done()
		}
	}))
	defer server.Close()
	cache, now := new(Cache), time.Now()
	var stalled sync.WaitGroup
	for i := range maxCallsPerHost {
		stalled.Go(func() {
			if _, err := Get(t.Context(), cache, strangers(fmt.Sprint(server.URL, "/", i)), now, text); !strings.Contains(fmt.Sprint(err), "within 5 seconds") {
				t.Errorf("a stalled fetch ends with %v", err)
			}
		})
		<-arrived
	}
	quick := strangers(server.URL + "/quick")
	if _, err := Get(t.Context(), cache, quick, now, text); !errors.Is(err, ErrBusy) {
		t.Errorf("one more fetch ends with %v", err)
	}
	if _, err := Get(t.Context(), cache, Source{URL: quick.URL, MaxBytes: 10}, now, text); err != nil {
		t.Errorf("the operator's fetch ends with %v", err)
	}
	stalled.Wait()
	if _, err := Get(t.Context(), cache, quick, now, text); err != nil {
		t.Errorf("a later fetch ends with %v", err)
	}
}

func TestTheCacheIsBoundedAndKeepsTheGuardsApart(t *testing.T) {
	t.Parallel()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, strings.Repeat("x", 5<<10)) }))
	defer server.Close()
	cache, now := new(Cache), time.Now()
	var last Source
	for i := range 600 {
		last = strangers(fmt.Sprint(server.URL, "/", i))
		if _, err := Get(t.Context(), cache, last, now, text); err != nil {
			t.Fatal(err)
		}
	}
	if held := len(cache.entries) * 5 << 10; held > maxCachedBytes || held < maxCachedBytes/2 {
		t.Errorf("the cache holds %d bytes", held)
	}
	last.OrLoopback = false
	if _, err := Get(t.Context(), cache, last, now, text); !strings.Contains(fmt.Sprint(err), "not a public server") {
		t.Errorf("a tenant that may not reach loopback gets %v", err)
	}
}
