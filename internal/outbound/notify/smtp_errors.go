package notify

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/textproto"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/wneessen/go-mail"
)

// failure is a conversation that went wrong.
type failure struct {
	err error
	// text is what the error says, without the recipient's address.
	text  string
	code  int
	stage mail.SendErrReason
	// heard is whether the server ever spoke.
	heard bool
}

// noStage is that of a failure before the mail itself.
const noStage = mail.ErrAmbiguous

func newFailure(err error, heard bool, to string) failure {
	f := failure{err: err, stage: noStage, heard: heard}
	text, _, _ := strings.Cut(err.Error(), ", affected ") // go-mail's own trailer
	f.text = regexp.MustCompile("(?i)"+regexp.QuoteMeta(strings.ToValidUTF8(to, ""))).ReplaceAllString(text, "[recipient]")
	if sending, ok := errors.AsType[*mail.SendError](err); ok {
		f.code, f.stage = sending.ErrorCode(), sending.Reason
	} else if reply, ok := errors.AsType[*textproto.Error](err); ok {
		f.code = reply.Code
	}
	return f
}

func (f failure) mentions(words ...string) bool {
	text := strings.ToLower(f.text)
	return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(text, word) })
}

// enhancedCode is read from the text, as servers send one without having announced it.
func (f failure) enhancedCode() string {
	if found := regexp.MustCompile(`\b[45]\d\d[ "#-]+([45]\.\d{1,3}\.\d{1,3})\b`).FindStringSubmatch(f.text); found != nil {
		return found[1]
	}
	return ""
}

// blamesSender goes by words, since many servers judge the sender only at RCPT or after DATA.
func (f failure) blamesSender() bool {
	return f.stage == mail.ErrSMTPMailFrom || f.code != 0 && (f.enhancedCode() == "5.1.7" || f.enhancedCode() == "5.1.8" ||
		f.mentions("sender", "from address", "mail from", "return path", "return-path", "sendas", "send as", "not verified", "spf", "dmarc"))
}

// blamesRecipient tells "no such mailbox" from refusals that are the operator's to fix, such as
// "relaying denied", which servers give at the same stage and with the same reply code.
func (f failure) blamesRecipient() bool {
	if f.stage != mail.ErrSMTPRcptTo || f.blamesSender() {
		return false
	}
	switch f.enhancedCode() {
	case "5.1.1", "5.1.2", "5.1.3", "5.1.6", "5.1.10", "5.2.1":
		return true
	case "", "5.0.0":
		return slices.Contains([]int{501, 550, 551, 553}, f.code) && !f.mentions(
			"relay", "rcpthosts", "auth", "helo", "ehlo", "client host", "reverse dns", "spam", "blocked", "blacklist", "blocklist", "limit", "tls")
	}
	return false
}

// explain turns a failed conversation into an error that names the likely setting.
func (m *mailer) explain(ctx context.Context, f failure) error {
	if errors.Is(ctx.Err(), context.Canceled) {
		return ctx.Err()
	}
	detail := quote(f.text)
	if ctx.Err() != nil || f.mentions(os.ErrDeadlineExceeded.Error()) { // go-mail keeps only the text of some errors
		detail = fmt.Sprintf("no answer within %s (smtp.timeout)", m.settings.Timeout)
	}
	if errors.Is(f.err, errNoUTF8) || f.blamesRecipient() {
		return fmt.Errorf("%w: %s", ErrBadRecipient, detail)
	}
	if hint := m.hint(f); hint != "" {
		return fmt.Errorf("%s; %s", detail, hint)
	}
	return errors.New(detail)
}

func (m *mailer) hint(f failure) string {
	_, notTLS := errors.AsType[tls.RecordHeaderError](f.err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](f.err)
	unoffered := errors.Is(f.err, errNoMechanism) || errors.Is(f.err, errNoXOAuth2)
	signIn := f.code == 530 || f.code == 534 || f.code == 535 || f.mentions("smtp auth", "authenticat")
	switch {
	case notTLS:
		return "the server does not start with TLS on this port: try smtp.tls: starttls"
	case untrusted:
		return "check smtp.host, or name the server's certificate authority in smtp.ca_file"
	case !f.heard && m.settings.TLS != ImplicitTLS:
		return "the server sent no greeting and may expect TLS from the start: try smtp.tls: implicit"
	case m.settings.TLS == StartTLS && f.mentions("not support starttls"):
		return "check smtp.port, or set smtp.tls: none for a relay on a network you trust"
	case m.settings.TLS == NoTLS && (unoffered || f.mentions("tls")):
		return "the server may require encryption: try smtp.tls: starttls"
	case signIn && m.settings.OAuth.inUse():
		return "check smtp.username, and that the client in smtp.oauth may send as that mailbox"
	case signIn && (errors.Is(f.err, errNoMechanism) || f.enhancedCode() == "5.7.139" || f.mentions("basic auth")):
		return "check smtp.username and smtp.password; if the server takes no passwords, set smtp.oauth"
	case signIn:
		return "check smtp.username and smtp.password"
	case f.blamesSender():
		return "check smtp.sender"
	case f.mentions("relay"):
		return "the server does not relay for this client: check smtp.username and smtp.password"
	}
	return ""
}
