package listen

import (
	"bytes"
	"container/list"
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

const testBudget = 2 << 20

// budgeted serves a handler that reads its body, and returns the URL and a maker of clients.
func budgeted(t *testing.T, protocol string) (g *Group, url string, newClient func() *http.Client) {
	t.Helper()
	lender := httptest.NewUnstartedServer(nil) // Of its certificate.
	lender.EnableHTTP2 = protocol == "h2"
	lender.StartTLS()
	lender.Close()

	g = NewGroup(Bounds{Connections: 100, RequestBytes: testBudget}, slog.New(slog.DiscardHandler))
	listener, err := g.Bind(t.Context(), "test", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	secure, scheme := lender.TLS, "https://"
	if protocol == "plain" {
		secure, scheme = nil, "http://"
	}
	g.Serve(listener, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		_, _ = io.WriteString(w, r.Proto)
	}), secure)
	t.Cleanup(func() { g.Shutdown(t.Context()) })
	return g, scheme + listener.Addr().String(), func() *http.Client {
		transport := lender.Client().Transport.(*http.Transport).Clone()
		t.Cleanup(transport.CloseIdleConnections)
		return &http.Client{Transport: transport}
	}
}

func post(ctx context.Context, client *http.Client, url string, headerBytes int, body io.Reader) (string, error) {
	request, _ := http.NewRequestWithContext(ctx, http.MethodPost, url, body)
	request.Header.Set("X-Bulk", strings.Repeat("x", headerBytes))
	answer, err := client.Do(request)
	if err != nil {
		return "", err
	}
	defer answer.Body.Close()
	text, err := io.ReadAll(answer.Body)
	return string(text), err
}

// stall is a body that sends nothing until its context ends.
type stall struct{ context.Context }

func (s stall) Read([]byte) (int, error) {
	<-s.Done()
	return 0, s.Err()
}

func awaitBudget(t *testing.T, b *budget, what string, reached func() bool) {
	t.Helper()
	for deadline := time.Now().Add(20 * time.Second); ; time.Sleep(5 * time.Millisecond) {
		b.mu.Lock()
		done := reached()
		b.mu.Unlock()
		if done {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("the budget was never %s", what)
		}
	}
}

func TestTheBudget(t *testing.T) {
	for protocol, proto := range map[string]string{"plain": "HTTP/1.1", "tls": "HTTP/1.1", "h2": "HTTP/2.0"} {
		t.Run(protocol+" gives back what a request held, and lets a long upload pass", func(t *testing.T) {
			g, url, newClient := budgeted(t, protocol)
			client := newClient()
			for i := range 50 {
				if got, err := post(t.Context(), client, url, 60_000, bytes.NewReader(make([]byte, max(60_000, (i-48)*4*testBudget)))); got != proto {
					t.Fatalf("request %d: got %q, %v", i, got, err)
				}
			}
			client.CloseIdleConnections()
			awaitBudget(t, g.budget, "free", func() bool { return g.budget.used == 0 && len(g.budget.holders) == 0 })
			if !g.budget.complained.IsZero() {
				t.Error("a connection was cut off")
			}
		})

		t.Run(protocol+" cuts off large requests and keeps an older small one", func(t *testing.T) {
			g, url, newClient := budgeted(t, protocol)
			smallBody, finish := io.Pipe()
			answered := make(chan string)
			go func() {
				got, _ := post(t.Context(), newClient(), url, 100, smallBody)
				answered <- got
			}()
			_, _ = finish.Write([]byte("{"))
			awaitBudget(t, g.budget, "charged", func() bool {
				for holder := range g.budget.holders {
					return holder.tab.request.head+holder.tab.streams.head > 0
				}
				return false
			})
			large := newClient()
			for range 30 {
				go func() {
					_, _ = post(t.Context(), large, url, 60_000, io.MultiReader(bytes.NewReader(make([]byte, 60_000)), stall{t.Context()}))
				}()
			}
			awaitBudget(t, g.budget, "enforced", func() bool { return !g.budget.complained.IsZero() && g.budget.used <= testBudget })
			_ = finish.Close()
			if got := <-answered; got != proto {
				t.Errorf("the small request got %q", got)
			}
			awaitBudget(t, g.budget, "given back what was cut off", func() bool { return g.budget.leaving == 0 })
		})
	}
}

func TestLargeHeadersAreRefusedWhileThoseCutOffStillHoldTheirMemory(t *testing.T) {
	b := newBudget(testBudget, slog.New(slog.DiscardHandler))
	arrive := func(bytes int64) (*guest, bool) {
		conn, _ := net.Pipe()
		g := &guest{Conn: conn, room: &room{budget: b}, place: new(list.Element)}
		return g, b.update(g, func(t *tab) { t.received = bytes })
	}
	var cutOff []*guest
	for range 2 {
		g, _ := arrive(maxHeaderBytes)
		b.update(g, b.evict)
		cutOff = append(cutOff, g)
	}
	if _, stays := arrive(ordinaryHeaderBytes + 1); stays {
		t.Error("large headers were let in")
	}
	if _, stays := arrive(500); !stays {
		t.Error("an ordinary request was refused")
	}
	for _, g := range cutOff {
		b.update(g, b.release)
	}
	if _, stays := arrive(ordinaryHeaderBytes + 1); !stays {
		t.Error("large headers are still refused")
	}
}

func TestAHostOfSmallFieldsIsTurnedAwayBeforeItIsParsed(t *testing.T) {
	b := newBudget(testBudget, slog.New(slog.DiscardHandler))
	arrive := func(headers string) error {
		conn, client := net.Pipe()
		defer client.Close()
		go func() { _, _ = io.WriteString(client, headers) }()
		_, err := (&guest{Conn: conn, room: &room{budget: b}, place: new(list.Element)}).Read(make([]byte, len(headers)))
		return err
	}
	if err := arrive(strings.Repeat("x", maxHeaderBytes)); err != nil {
		t.Fatal(err)
	}
	fields := strings.Repeat("a:\r\n", 1000)
	for admitted := 0; arrive(fields) == nil; admitted++ {
		if admitted > testBudget/len(fields) {
			t.Fatal("each newcomer took the place of another")
		}
	}
	if err := arrive(strings.Repeat("x", len(fields))); err != nil {
		t.Errorf("as many bytes in one field were refused: %v", err)
	}
}
