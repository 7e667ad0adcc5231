package mailtest

import (
	"io"
	"strings"
	"unicode/utf8"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"
)

// session is one client's conversation.
type session struct {
	server              *Server
	authenticated, utf8 bool
	recipients          []string
}

func (s *session) AuthMechanisms() []string {
	if s.server.mechanism == "" {
		return nil
	}
	return []string{s.server.mechanism}
}

func (s *session) Auth(mechanism string) (sasl.Server, error) {
	switch {
	case mechanism != s.server.mechanism:
		return nil, smtp.ErrAuthUnknownMechanism
	case mechanism == "XOAUTH2":
		return xoauth2Server(s.verify), nil
	case mechanism == sasl.Login:
		return &loginServer{verify: s.verify}, nil
	}
	return sasl.NewPlainServer(func(_, username, password string) error { return s.verify(username, password) }), nil
}

func (s *session) verify(username, password string) error {
	if username != s.server.username || password != s.server.password {
		return smtp.ErrAuthFailed
	}
	s.authenticated = true
	return nil
}

func (s *session) Mail(from string, options *smtp.MailOptions) error {
	if s.server.mechanism != "" && !s.authenticated {
		return &smtp.SMTPError{Code: 530, EnhancedCode: smtp.EnhancedCode{5, 7, 0}, Message: "authentication required"}
	}
	s.utf8 = options.UTF8
	return s.checkAddress(from)
}

func (s *session) checkAddress(address string) error {
	if !s.utf8 && utf8.RuneCountInString(address) != len(address) {
		return &smtp.SMTPError{Code: 553, EnhancedCode: smtp.EnhancedCode{5, 6, 7}, Message: "non-ASCII addresses are not permitted"}
	}
	return nil
}

func (s *session) Rcpt(to string, _ *smtp.RcptOptions) error {
	s.server.pass(Recipient)
	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	if s.server.refusal != nil {
		return s.server.refusal
	}
	if err := s.checkAddress(to); err != nil {
		return err
	}
	s.recipients = append(s.recipients, to)
	return nil
}

func (s *session) Data(r io.Reader) error {
	s.server.pass(Data)
	mail, err := parse(r)
	if err != nil {
		return err
	}
	for _, to := range s.recipients {
		s.server.mail.Add(to, mail)
	}
	return nil
}

func (s *session) Reset() { s.recipients = nil }

func (*session) Logout() error { return nil }

// loginServer is the server's side of AUTH LOGIN, which go-sasl does not have.
type loginServer struct {
	verify   func(username, password string) error
	username string
}

func (l *loginServer) Next(response []byte) (challenge []byte, done bool, err error) {
	switch {
	case response == nil:
		return []byte("Username:"), false, nil
	case l.username == "":
		l.username = string(response)
		return []byte("Password:"), false, nil
	}
	return nil, true, l.verify(l.username, string(response))
}

// xoauth2Server is the server's side of AUTH XOAUTH2.
type xoauth2Server func(username, token string) error

func (verify xoauth2Server) Next(response []byte) (challenge []byte, done bool, err error) {
	username, token, _ := strings.Cut(strings.TrimPrefix(string(response), "user="), "\x01auth=Bearer ")
	return nil, true, verify(username, strings.TrimSuffix(token, "\x01\x01"))
}
