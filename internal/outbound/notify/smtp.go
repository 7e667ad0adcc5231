package notify

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	netmail "net/mail"
	"strconv"
	"strings"
	"unicode"

	"github.com/wneessen/go-mail"
	"golang.org/x/net/idna"

	"authflow/internal/outbound/guarded"
)

var errNoUTF8 = errors.New("the address is not all ASCII before its @, and the server does not offer SMTPUTF8")

// mailer sends each mail on a connection of its own, a bounded number at a time.
type mailer struct {
	settings SMTPSettings
	tls      *tls.Config
	sender   *netmail.Address
	slots    chan struct{}
	tokens   *tokenSource
}

func newMailer(settings SMTPSettings) (*mailer, error) {
	config, err := settings.tlsConfig()
	if err != nil {
		return nil, fmt.Errorf("smtp.ca_file: %w", err)
	}
	sender, err := netmail.ParseAddress(settings.Sender)
	if err != nil {
		return nil, fmt.Errorf("smtp.sender: %w", err)
	}
	sender.Address = withASCIIDomain(sender.Address)
	return &mailer{
		settings: settings, tls: config, sender: sender,
		slots: make(chan struct{}, settings.MaxConnections), tokens: &tokenSource{settings: &settings},
	}, nil
}

// send returns the server's last word.
func (m *mailer) send(ctx context.Context, to string, written content) (string, error) {
	to = withASCIIDomain(to)
	message, err := m.compose(to, written)
	if err != nil {
		return "", err
	}
	ctx, cancel := context.WithTimeout(ctx, m.settings.Timeout)
	defer cancel()
	select {
	case m.slots <- struct{}{}:
		defer func() { <-m.slots }()
	case <-ctx.Done():
		return "", fmt.Errorf("all of smtp.max_connections stayed busy: %w", ctx.Err())
	}
	auth := &offeredAuth{settings: &m.settings}
	if m.settings.OAuth.inUse() {
		if auth.token, err = m.tokens.token(ctx); err != nil {
			return "", err
		}
	}
	conn, err := m.dial(ctx)
	if err != nil {
		return "", fmt.Errorf("cannot connect; check smtp.host and smtp.port: %w", err)
	}
	defer func() { _ = conn.Close() }()
	// go-mail renews its deadline at every stage, so only closing the connection bounds the whole.
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	// Once the server has taken the mail, a rude goodbye is no failure.
	if err := m.converse(ctx, conn, auth, to, message); err != nil && !message.IsDelivered() {
		f := newFailure(err, conn.heard, to)
		if f.stage == noStage && f.code != 0 {
			m.tokens.forget()
		}
		return "", m.explain(ctx, f)
	}
	return quote("250 " + message.ServerResponse()), nil
}

// withASCIIDomain spells a domain as every server takes it.
func withASCIIDomain(address string) string {
	at := strings.LastIndexByte(address, '@') + 1
	if isASCII(address[at:]) {
		return address
	}
	domain, err := idna.Lookup.ToASCII(address[at:])
	if err != nil {
		return address
	}
	return address[:at] + domain
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII })
}

func (m *mailer) compose(to string, written content) (*mail.Msg, error) {
	if address, err := netmail.ParseAddress(to); err != nil || address.Name != "" {
		return nil, fmt.Errorf("%w: not an email address", ErrBadRecipient)
	}
	message := mail.NewMsg(mail.WithNoDefaultUserAgent(), mail.WithBoundary(rand.Text()))
	if err := message.To(to); err != nil {
		return nil, fmt.Errorf("%w: not an email address", ErrBadRecipient)
	}
	message.FromMailAddress(m.sender)
	message.Subject(written.subject)
	message.SetDate()
	message.SetMessageIDWithValue(rand.Text() + "@" + m.senderDomain())
	message.SetGenHeader("Auto-Submitted", "auto-generated") // no out-of-office replies
	message.SetBodyString(mail.TypeTextPlain, written.text+"\n")
	message.AddAlternativeString(mail.TypeTextHTML, written.html+"\n")
	return message, nil
}

// senderDomain stands in for the machine's name, which is private and seldom a valid domain.
func (m *mailer) senderDomain() string {
	return m.sender.Address[strings.LastIndex(m.sender.Address, "@")+1:]
}

func (m *mailer) dial(ctx context.Context) (*watchedConn, error) {
	conn, err := guarded.Dial(ctx, net.JoinHostPort(m.settings.Host, strconv.Itoa(m.settings.Port)), m.settings.PublicOnly)
	if err != nil {
		return nil, err
	}
	return &watchedConn{Conn: conn}, nil
}

func (m *mailer) converse(ctx context.Context, conn net.Conn, auth *offeredAuth, to string, message *mail.Msg) error {
	policy := mail.NoTLS
	switch m.settings.TLS {
	case StartTLS:
		policy = mail.TLSMandatory
	case ImplicitTLS:
		conn = tls.Client(conn, m.tls)
	}
	options := []mail.Option{
		mail.WithDialContextFunc(func(context.Context, string, string) (net.Conn, error) { return conn, nil }),
		mail.WithTLSPolicy(policy), mail.WithTLSConfig(m.tls),
		mail.WithTimeout(m.settings.Timeout), mail.WithHELO(m.senderDomain()), mail.WithoutNoop(),
	}
	if m.settings.Username != "" {
		options = append(options, mail.WithSMTPAuthCustom(auth))
	}
	// A mail that is marked SMTPUTF8 without need can bounce at a later server that lacks it.
	if isASCII(to + m.sender.Address) {
		options = append(options, mail.WithoutSMTPUTF8())
	}
	client, err := mail.NewClient(m.settings.Host, options...)
	if err != nil {
		return err
	}
	session, err := client.DialToSMTPClientWithContext(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = client.CloseWithSMTPClient(session) }()
	// Some servers take such an address without saying so, which makes it worth the try.
	err = client.SendWithSMTPClient(session, message)
	refusal, _ := errors.AsType[*mail.SendError](err)
	if offered, _ := session.Extension("SMTPUTF8"); !offered && !isASCII(to) && refusal.ErrorCode() >= 500 && refusal.Reason == mail.ErrSMTPRcptTo {
		return fmt.Errorf("%w: %w", errNoUTF8, err)
	}
	return err
}

// watchedConn remembers whether the server ever spoke: one that waits for TLS does not.
type watchedConn struct {
	net.Conn
	heard bool
}

func (c *watchedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.heard = c.heard || n > 0
	return n, err
}
