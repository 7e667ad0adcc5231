package notify

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/textproto"
	"os"
	"strings"

	"github.com/wneessen/go-mail"
)

const maxReplyRunes = 300

var errNoMechanism = errors.New("the server offers none of AUTH PLAIN, LOGIN and CRAM-MD5")

// explain turns a failed conversation into an error that names the likely setting.
func (m *mailer) explain(ctx context.Context, err error, heard bool, to string) error {
	if errors.Is(ctx.Err(), context.Canceled) {
		return ctx.Err()
	}
	detail := fmt.Sprintf("%.*s", maxReplyRunes, oneLine(strings.ReplaceAll(err.Error(), to, "[recipient]")))
	if ctx.Err() != nil || errors.Is(err, os.ErrDeadlineExceeded) {
		detail = fmt.Sprintf("no answer within %s (smtp.timeout)", m.settings.Timeout)
	}
	if refusesRecipient(err) {
		return fmt.Errorf("%w: %s", ErrBadRecipient, detail)
	}
	if hint := m.hint(err, heard); hint != "" {
		return fmt.Errorf("%s; %s", detail, hint)
	}
	return errors.New(detail)
}

func (m *mailer) hint(err error, heard bool) string {
	_, notTLS := errors.AsType[tls.RecordHeaderError](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	code, text := replyCode(err), strings.ToUpper(err.Error())
	switch {
	case notTLS:
		return "the server does not start with TLS on this port: try smtp.tls: starttls"
	case untrusted:
		return "check smtp.host, or name the server's certificate authority in smtp.ca_file"
	case !heard && m.settings.TLS != ImplicitTLS:
		return "the server sent no greeting and may expect TLS from the start: try smtp.tls: implicit"
	case m.settings.TLS == StartTLS && strings.Contains(text, "NOT SUPPORT STARTTLS"):
		return "check smtp.port, or set smtp.tls: none for a relay on a network you trust"
	case m.settings.TLS == NoTLS && (errors.Is(err, errNoMechanism) || strings.Contains(text, "TLS")):
		return "the server may require encryption: try smtp.tls: starttls"
	case code == 530 || code == 534 || code == 535 || strings.Contains(text, "SMTP AUTH"):
		return "check smtp.username and smtp.password"
	case strings.Contains(text, "MAIL FROM"):
		return "check smtp.sender"
	}
	return ""
}

func replyCode(err error) int {
	if failure, ok := errors.AsType[*mail.SendError](err); ok {
		return failure.ErrorCode()
	}
	if reply, ok := errors.AsType[*textproto.Error](err); ok {
		return reply.Code
	}
	return 0
}

// refusesRecipient tells "no such mailbox" from refusals that are the operator's to fix, such as
// "relaying denied", which servers give at the same stage and with the same reply code.
func refusesRecipient(err error) bool {
	failure, ok := errors.AsType[*mail.SendError](err)
	if !ok || failure.Reason != mail.ErrSMTPRcptTo {
		return false
	}
	switch failure.EnhancedStatusCode() {
	case "5.1.1", "5.1.2", "5.1.3", "5.1.6", "5.1.10", "5.2.1":
		return true
	case "", "5.0.0":
		code := failure.ErrorCode()
		return (code == 501 || code == 550 || code == 551 || code == 553) && !strings.Contains(strings.ToLower(err.Error()), "relay")
	}
	return false
}
