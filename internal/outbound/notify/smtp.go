package notify

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"fmt"
	"net"
	netmail "net/mail"
	"slices"
	"strconv"
	"strings"

	"github.com/wneessen/go-mail"
	"github.com/wneessen/go-mail/smtp"
)

// mailer sends each mail on a connection of its own, a bounded number at a time.
type mailer struct {
	settings SMTPSettings
	tls      *tls.Config
	sender   *netmail.Address
	slots    chan struct{}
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
	return &mailer{settings: settings, tls: config, sender: sender, slots: make(chan struct{}, settings.MaxConnections)}, nil
}

func (m *mailer) send(ctx context.Context, to string, written content) error {
	message, err := m.compose(to, written)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, m.settings.Timeout)
	defer cancel()
	select {
	case m.slots <- struct{}{}:
		defer func() { <-m.slots }()
	case <-ctx.Done():
		return fmt.Errorf("all of smtp.max_connections stayed busy: %w", ctx.Err())
	}
	conn, err := m.dial(ctx)
	if err != nil {
		return fmt.Errorf("cannot connect; check smtp.host and smtp.port: %w", err)
	}
	defer func() { _ = conn.Close() }()
	// go-mail renews its deadline at every stage, so only closing the connection bounds the whole.
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	// Once the server has taken the mail, a rude goodbye is no failure.
	if err := m.converse(ctx, conn, message); err != nil && !message.IsDelivered() {
		return m.explain(ctx, err, conn.heard, to)
	}
	return nil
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
	var dialer net.Dialer
	conn, err := dialer.DialContext(ctx, "tcp", net.JoinHostPort(m.settings.Host, strconv.Itoa(m.settings.Port)))
	if err != nil {
		return nil, err
	}
	return &watchedConn{Conn: conn}, nil
}

func (m *mailer) converse(ctx context.Context, conn net.Conn, message *mail.Msg) error {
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
		options = append(options, mail.WithSMTPAuthCustom(&offeredAuth{settings: &m.settings}))
	}
	client, err := mail.NewClient(m.settings.Host, options...)
	if err != nil {
		return err
	}
	return client.DialAndSendWithContext(ctx, message)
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

// offeredAuth signs in by a mechanism that the server offers. go-mail's own choice refuses PLAIN
// and LOGIN on a connection that it did not encrypt itself.
type offeredAuth struct {
	smtp.Auth
	settings *SMTPSettings
}

func (a *offeredAuth) Start(server *smtp.ServerInfo) (string, []byte, error) {
	username, password, unencrypted := a.settings.Username, string(a.settings.Password), a.settings.TLS == NoTLS
	switch {
	case slices.Contains(server.Auth, "PLAIN"):
		a.Auth = smtp.PlainAuth("", username, password, server.Name, unencrypted)
	case slices.Contains(server.Auth, "LOGIN"):
		a.Auth = smtp.LoginAuth(username, password, server.Name, unencrypted)
	case slices.Contains(server.Auth, "CRAM-MD5"):
		a.Auth = smtp.CRAMMD5Auth(username, password)
	default:
		return "", nil, errNoMechanism
	}
	return a.Auth.Start(server)
}
