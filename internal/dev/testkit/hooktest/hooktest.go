// Package hooktest is an operator's server for blocking hooks, whose answers a test sets.
package hooktest

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"authflow/internal/dev/testkit/servertest"
)

// Secret signs the calls.
const Secret = "a-secret-for-the-hooks"

// Allow is the answer to any event for which a test has set no other.
const Allow = `{"is_allowed": true}`

// Call is one request, whose body is read with Field.
type Call = *servertest.Response

// Server fails its test on a call that is not signed.
type Server struct {
	*httptest.Server
	mu       sync.Mutex
	handlers map[string]func(http.ResponseWriter, *http.Request, Call)
	calls    []Call
}

// Start runs a server until the test ends.
func Start(t testing.TB) *Server {
	t.Helper()
	s := &Server{handlers: map[string]func(http.ResponseWriter, *http.Request, Call){}}
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body) // One that is cut short fails the signature.
		mac := hmac.New(sha256.New, []byte(Secret))
		mac.Write(body)
		if r.Header.Get("X-Authgear-Body-Signature") != hex.EncodeToString(mac.Sum(nil)) {
			t.Errorf("a hook's call has the wrong signature: %s", body)
		}
		call := &servertest.Response{Body: string(body)}
		s.mu.Lock()
		s.calls = append(s.calls, call)
		handler := s.handlers[call.Field("type")]
		s.mu.Unlock()
		if handler == nil {
			_, _ = io.WriteString(w, Allow)
			return
		}
		handler(w, r, call)
	}))
	t.Cleanup(s.Close)
	return s
}

// YAML returns the section that sends the events here. An event named twice gets two handlers.
func (s *Server) YAML(events ...string) string {
	var handlers []string
	for _, event := range events {
		handlers = append(handlers, "{event: "+event+`, url: "`+s.URL+`"}`)
	}
	return "hook:\n  secret: " + Secret + "\n  blocking_handlers: [" + strings.Join(handlers, ", ") + "]\n"
}

// Handle takes over the calls for an event.
func (s *Server) Handle(event string, handler func(http.ResponseWriter, *http.Request, Call)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.handlers[event] = handler
}

// AnswerWith has an event answered with the JSON that a function returns.
func (s *Server) AnswerWith(event string, answer func(Call) string) {
	s.Handle(event, func(w http.ResponseWriter, _ *http.Request, call Call) { _, _ = io.WriteString(w, answer(call)) })
}

// Only gives an answer in flows of one type, and allows the others.
func Only(flowType, answer string) func(Call) string {
	return func(call Call) string {
		if call.Field("payload.authentication_context.authentication_flow.type") == flowType {
			return answer
		}
		return Allow
	}
}

// Answer has an event answered with a fixed text.
func (s *Server) Answer(event, answer string) {
	s.AnswerWith(event, func(Call) string { return answer })
}

// Take returns the calls since it was last asked.
func (s *Server) Take() (calls []Call) {
	s.mu.Lock()
	defer s.mu.Unlock()
	calls, s.calls = s.calls, nil
	return calls
}
