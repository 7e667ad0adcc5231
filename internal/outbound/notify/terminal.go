package notify

import (
	"fmt"
	"io"
	"strings"
	"unicode"
)

// print shows a message to the developer who runs the server on their own machine.
func (s *Sender) print(m Message, written content) error {
	if s.options.Terminal == nil {
		return errNoDelivery(m.Channel)
	}
	var out strings.Builder
	field := func(label, value string) {
		if value != "" {
			fmt.Fprintf(&out, "  %-8s %s\n", label+":", oneLine(value))
		}
	}
	fmt.Fprintf(&out, "\n---- %s (printed here because %s is not set) ----\n", m.Channel, m.Channel.SettingKey())
	field("To", m.To)
	field("Subject", written.subject)
	field("Detail", m.Detail)
	field("Link", m.Link)
	if m.showsCode() {
		field("Code", m.Code)
	}
	out.WriteString("----\n\n")

	s.printing.Lock()
	defer s.printing.Unlock()
	_, err := io.WriteString(s.options.Terminal, out.String())
	return err
}

const maxQuotedRunes = 500

// quote makes another server's words fit to be shown.
func quote(said string) string { return fmt.Sprintf("%.*s", maxQuotedRunes, oneLine(said)) }

// oneLine drops what could start a new header or log line, or steer a terminal.
func oneLine(text string) string {
	printable := strings.Map(func(r rune) rune {
		if !unicode.IsSpace(r) && (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)) {
			return -1
		}
		return r
	}, text)
	return strings.Join(strings.Fields(printable), " ")
}
