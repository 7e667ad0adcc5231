package guarded_test

import (
	"compress/gzip"
	"context"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"authflow/internal/outbound/guarded"
)

// serve runs a server on loopback, and counts the connections to it.
func serve(t *testing.T, handler http.HandlerFunc) (*httptest.Server, *atomic.Int32) {
	t.Helper()
	server, connections := httptest.NewUnstartedServer(handler), &atomic.Int32{}
	server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			connections.Add(1)
		}
	}
	server.Start()
	t.Cleanup(server.Close)
	return server, connections
}

// This test opens no connection.
func TestWhichAddressesArePublic(t *testing.T) {
	for want, addresses := range map[bool]string{
		true: "8.8.8.8 100.128.0.1 172.32.0.1 ::ffff:8.8.8.8 64:ff9b::808:808 2606:4700::1111",
		false: `127.0.0.1 127.8.9.1 0.0.0.0 0.1.2.3 10.0.0.1 172.16.0.1 192.168.1.1 169.254.0.7 100.64.0.1 192.0.0.8 198.18.0.1
			224.0.0.1 240.0.0.1 255.255.255.255 :: ::1 ::127.0.0.1 ::ffff:127.0.0.1 ::ffff:10.0.0.1 fe80::1 fe80::1%eth0 fec0::1
			fd12::1 ff02::1 64:ff9b::a00:1 64:ff9b:1::1 2002:a00:1:: 2001::1 2001:db8::1 2001:db8::1%eth0`,
	} {
		for address := range strings.FieldsSeq(addresses) {
			if guarded.IsPublic(netip.MustParseAddr(address)) != want {
				t.Errorf("%s: public is %t", address, !want)
			}
		}
	}
	if guarded.IsPublic(netip.Addr{}) {
		t.Error("no address counts as public")
	}
}

func TestPublicOnlyNeverConnectsToLoopback(t *testing.T) {
	server, connections := serve(t, func(http.ResponseWriter, *http.Request) {})
	// This leaves an idle connection, which must not be taken over.
	if answer, err := (guarded.Client{}).Get(t.Context(), server.URL, nil); err != nil || !answer.Accepted() {
		t.Fatal(answer, err)
	}
	for _, host := range []string{"127.0.0.1", "localhost", "[::ffff:127.0.0.1]"} {
		address := strings.Replace(server.Listener.Addr().String(), "127.0.0.1", host, 1)
		_, err := guarded.Client{PublicOnly: true}.Post(t.Context(), "http://"+address+"/secret", nil, nil)
		if !errors.Is(err, guarded.ErrNotPublic) || strings.Contains(err.Error(), "secret") {
			t.Errorf("POST to %s: %v", host, err)
		}
		if _, err := guarded.Dial(t.Context(), address, true); !errors.Is(err, guarded.ErrNotPublic) {
			t.Errorf("dial %s: %v", host, err)
		}
	}
	if n := connections.Load(); n != 1 {
		t.Errorf("%d connections", n)
	}
}

func TestRedirectsAreFollowedOnlyWhenAskedAndWithinTheOrigin(t *testing.T) {
	elsewhere, strays := serve(t, func(http.ResponseWriter, *http.Request) {})
	server, _ := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if target := map[string]string{"/near": "/end", "/far": elsewhere.URL, "/loop": "/loop"}[r.URL.Path]; target != "" {
			http.Redirect(w, r, target, http.StatusTemporaryRedirect)
		}
	})
	for _, c := range []struct {
		path      string
		redirects int
		arrives   bool
	}{{"/near", 0, false}, {"/near", 1, true}, {"/far", 3, false}, {"/loop", 3, false}} {
		client := guarded.Client{Redirects: c.redirects}
		if answer, err := client.Get(t.Context(), server.URL+c.path, nil); err != nil || answer.Accepted() != c.arrives {
			t.Errorf("GET %+v: %d, %v", c, answer.Status, err)
		}
		if answer, err := client.Post(t.Context(), server.URL+c.path, nil, nil); err != nil || answer.Accepted() {
			t.Errorf("POST %+v: %d, %v", c, answer.Status, err)
		}
	}
	if strays.Load() != 0 {
		t.Error("a redirect left the origin")
	}
}

func TestAnswersAreBoundedOnceUnpacked(t *testing.T) {
	server, _ := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		packer := gzip.NewWriter(w)
		_, _ = packer.Write(make([]byte, 100_000))
		_ = packer.Close()
	})
	for limit, want := range map[int]error{99_999: guarded.ErrTooLarge, 100_000: nil} {
		answer, err := guarded.Client{MaxAnswerBytes: limit}.Get(t.Context(), server.URL, nil)
		if err != nil || !errors.Is(answer.Cut, want) || len(answer.Body) != limit {
			t.Errorf("limit %d: %d bytes, %v, %v", limit, len(answer.Body), answer.Cut, err)
		}
	}
}

func TestTheTimeoutCoversTheBody(t *testing.T) {
	server, _ := serve(t, func(w http.ResponseWriter, r *http.Request) {
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	})
	answer, err := guarded.Client{Timeout: 50 * time.Millisecond}.Get(t.Context(), server.URL, nil)
	if !errors.Is(errors.Join(err, answer.Cut), context.DeadlineExceeded) {
		t.Errorf("%+v, %v", answer, err)
	}
}
