// Package gatewaytest plays an SMS webhook, Twilio and Meta's Cloud API on one loopback server.
// It checks each call as the provider documents it, and keeps the messages for tests to read.
package gatewaytest

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"

	"authflow/internal/dev/testkit/inbox"
)

// The credentials and names that the server accepts.
const (
	WebhookSecret = "whsec_" + webhookKey
	webhookKey    = "Z2F0ZXdheXRlc3Qtc2lnbmluZy1rZXkh"

	TwilioAccountSID   = "ACtest"
	TwilioAuthToken    = "twilio-test-token"
	TwilioAPIKeySID    = "SKtest"
	TwilioAPIKeySecret = "twilio-test-key-secret"
	TwilioFrom         = "+15005550006"
	TwilioContentSID   = "HXtest"

	MetaPhoneNumberID = "1050"
	MetaAccessToken   = "meta-test-token"
	// MetaTemplate exists in the languages en, en_US, de and zh_CN.
	MetaTemplate = "sign_in_code"
)

// Message is what a phone would have received.
type Message struct {
	// Provider is webhook, twilio or meta; Channel is sms or whatsapp.
	Provider, Channel string
	// Body is empty for a WhatsApp template, whose wording is the provider's.
	To, Code, Body string
	// Signed tells whether a webhook call had a signature. A wrong one is refused.
	Signed bool
	// Language is Meta's template language, and Validity is Twilio's ValidityPeriod.
	Language, Validity string
}

// Link returns the URL in the body, or "".
func (m Message) Link() string { return inbox.Link(m.Body) }

// Server is a running gateway.
type Server struct {
	// WebhookURL is for sms.webhook.url; TwilioURL and MetaURL are for base_url.
	WebhookURL, TwilioURL, MetaURL string

	messages inbox.Inbox[Message]

	mu       sync.Mutex
	calls    int
	mode     mode
	throttle int
	released chan struct{}
}

type mode int

const (
	accepting mode = iota
	failing
	refusing
	hanging
	babbling
)

// provider is one API: how it reads a call, and its own words for each outcome.
type provider struct {
	read                                      func(r *http.Request, body []byte) (Message, *reply)
	accepted, failed, badRecipient, throttled reply
}

type reply struct {
	status int
	body   string
}

// Start runs a gateway until the test ends.
func Start(t testing.TB) *Server {
	t.Helper()
	s := &Server{released: make(chan struct{})}
	mux := http.NewServeMux()
	mux.Handle("POST /webhook", s.play(webhookProvider()))
	mux.Handle("POST /twilio/2010-04-01/Accounts/{account}/Messages.json", s.play(twilioProvider()))
	mux.Handle("POST /meta/{version}/{number}/messages", s.play(metaProvider()))
	server := httptest.NewServer(mux)
	s.WebhookURL, s.TwilioURL, s.MetaURL = server.URL+"/webhook", server.URL+"/twilio", server.URL+"/meta"
	t.Cleanup(func() {
		s.Accept()
		server.Close()
	})
	return s
}

// Wait returns the next unread message to the number, and fails the test if none comes.
func (s *Server) Wait(t testing.TB, to string) Message {
	t.Helper()
	return s.messages.Wait(t, to)
}

// Count returns how many messages have come for the number, read or not.
func (s *Server) Count(to string) int { return s.messages.Count(to) }

// Calls returns how many calls were made, whatever their outcome.
func (s *Server) Calls() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.calls
}

// Fail answers with an error of the service that is not worth a retry, until Accept.
func (s *Server) Fail() { s.set(failing) }

// RefuseRecipients answers that the number cannot be reached, until Accept.
func (s *Server) RefuseRecipients() { s.set(refusing) }

// Hang stops answering until Accept, after which a client that has waited carries on.
func (s *Server) Hang() { s.set(hanging) }

// Nonsense answers 200 with a web page and delivers nothing, until Accept. A webhook's caller
// cannot tell that from success.
func (s *Server) Nonsense() { s.set(babbling) }

// Accept returns to normal service.
func (s *Server) Accept() { s.set(accepting) }

// Throttle turns away the next calls as too many.
func (s *Server) Throttle(calls int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.throttle = calls
}

func (s *Server) set(m mode) {
	s.mu.Lock()
	defer s.mu.Unlock()
	close(s.released)
	s.mode, s.released = m, make(chan struct{})
}

func (s *Server) play(p provider) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			return
		}
		answer := s.answer(p, r, body)
		if json.Valid([]byte(answer.body)) {
			w.Header().Set("Content-Type", "application/json")
		}
		w.WriteHeader(answer.status)
		_, _ = io.WriteString(w, answer.body)
	}
}

func (s *Server) answer(p provider, r *http.Request, body []byte) reply {
	s.mu.Lock()
	s.calls++
	s.throttle--
	current, throttled, released := s.mode, s.throttle >= 0, s.released
	s.mu.Unlock()

	message, fault := p.read(r, body)
	switch {
	case fault != nil:
		return *fault
	case throttled:
		return p.throttled
	case current == failing:
		return p.failed
	case current == refusing:
		return p.badRecipient
	case current == babbling:
		return reply{http.StatusOK, "<html><h1>Welcome</h1></html>"}
	case current == hanging:
		select {
		case <-released:
		case <-r.Context().Done():
			return p.failed
		}
	}
	s.messages.Add(message.To, message)
	return p.accepted
}

// decodeStrictly reports whether the call is JSON with no member that target lacks.
func decodeStrictly[T any](r *http.Request, body []byte, target *T) bool {
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	return r.Header.Get("Content-Type") == "application/json" && decoder.Decode(target) == nil
}
