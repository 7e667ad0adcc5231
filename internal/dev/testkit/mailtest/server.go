// Package mailtest runs a real SMTP server on loopback, and keeps the mail for tests to read.
// By default it speaks plain text (smtp.tls: none) and asks for no password.
package mailtest

import (
	"crypto/tls"
	"io"
	"log"
	"net"
	"sync"
	"testing"

	"github.com/emersion/go-smtp"

	"authflow/internal/dev/testkit/inbox"
)

// Server is a running mail server.
type Server struct {
	Host string
	Port int
	// CAFile holds the certificate to trust, when the server offers TLS.
	CAFile string

	startTLS, implicitTLS, asciiOnly bool
	mechanism, username, password    string
	mail                             inbox.Inbox[Mail]

	mu       sync.Mutex
	refusal  *smtp.SMTPError
	hangAt   Stage
	released chan struct{}
}

// Option changes how the server is set up.
type Option func(*Server)

// WithStartTLS offers STARTTLS, and AUTH only after it.
func WithStartTLS() Option { return func(s *Server) { s.startTLS = true } }

// WithImplicitTLS speaks TLS from the first byte.
func WithImplicitTLS() Option { return func(s *Server) { s.implicitTLS = true } }

// WithoutSMTPUTF8 refuses every address that is not ASCII.
func WithoutSMTPUTF8() Option { return func(s *Server) { s.asciiOnly = true } }

// WithAuth requires these credentials by the one mechanism offered: PLAIN, LOGIN, or XOAUTH2
// with the token for a password.
func WithAuth(mechanism, username, password string) Option {
	return func(s *Server) { s.mechanism, s.username, s.password = mechanism, username, password }
}

// Start runs a server until the test ends.
func Start(t testing.TB, options ...Option) *Server {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	s := &Server{Host: "127.0.0.1", Port: listener.Addr().(*net.TCPAddr).Port, released: make(chan struct{})}
	for _, option := range options {
		option(s)
	}
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) {
		s.pass(Hello)
		return &session{server: s}, nil
	}))
	server.Domain, server.EnableSMTPUTF8, server.ErrorLog = "localhost", !s.asciiOnly, log.New(io.Discard, "", 0)
	server.AllowInsecureAuth = !s.startTLS
	if s.startTLS || s.implicitTLS {
		server.TLSConfig, s.CAFile = selfSigned(t)
	}
	if s.implicitTLS {
		listener = tls.NewListener(listener, server.TLSConfig)
	}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() {
		s.Accept()
		_ = server.Close()
		_ = listener.Close() // in case Serve has not begun
	})
	return s
}

// Wait returns the next unread mail to the address, and fails the test if none comes.
func (s *Server) Wait(t testing.TB, to string) Mail {
	t.Helper()
	return s.mail.Wait(t, to)
}

// Count returns how many mails have come for the address, read or not.
func (s *Server) Count(to string) int { return s.mail.Count(to) }

// Stage is a point in the conversation at which the server can hang.
type Stage string

// The stages.
const (
	Hello     Stage = "hello"
	Recipient Stage = "recipient"
	Data      Stage = "data"
)

// Refuse makes every send fail as a fault of the server, until Accept.
func (s *Server) Refuse() { s.RefuseWith(451, [3]int{4, 3, 0}, "try again later") }

// RefuseRecipients answers that no mailbox exists, until Accept.
func (s *Server) RefuseRecipients() { s.RefuseWith(550, [3]int{5, 1, 1}, "no such mailbox") }

// RefuseWith gives this reply to every recipient, until Accept.
func (s *Server) RefuseWith(code int, enhanced [3]int, text string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refusal = &smtp.SMTPError{Code: code, EnhancedCode: enhanced, Message: text}
}

// Hang stops answering until Accept, after which a client that has waited carries on.
func (s *Server) Hang() { s.HangAt(Hello) }

// HangAt is Hang at a chosen stage.
func (s *Server) HangAt(stage Stage) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hangAt = stage
}

// Accept ends refusing and hanging.
func (s *Server) Accept() {
	s.mu.Lock()
	defer s.mu.Unlock()
	close(s.released)
	s.refusal, s.hangAt, s.released = nil, "", make(chan struct{})
}

// pass blocks while the server hangs at the stage.
func (s *Server) pass(stage Stage) {
	s.mu.Lock()
	hanging, released := s.hangAt == stage, s.released
	s.mu.Unlock()
	if hanging {
		<-released
	}
}
