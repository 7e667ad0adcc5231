package mailtest

import (
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/mail"
	"strings"

	"authflow/internal/dev/testkit/inbox"
)

// Mail is a received message, decoded, with Unix line endings.
type Mail struct {
	Subject, Text, HTML string
	Header              mail.Header
}

// Code returns the six-digit code in the text, or "".
func (m Mail) Code() string { return inbox.Code(m.Text) }

// Link returns the URL in the text, or "".
func (m Mail) Link() string { return inbox.Link(m.Text) }

func parse(r io.Reader) (Mail, error) {
	message, err := mail.ReadMessage(r)
	if err != nil {
		return Mail{}, err
	}
	parsed := Mail{Header: message.Header}
	if parsed.Subject, err = new(mime.WordDecoder).DecodeHeader(message.Header.Get("Subject")); err != nil {
		return Mail{}, err
	}
	_, parameters, err := mime.ParseMediaType(message.Header.Get("Content-Type"))
	if err != nil {
		return Mail{}, err
	}
	err = parsed.readParts(multipart.NewReader(message.Body, parameters["boundary"]))
	return parsed, err
}

func (m *Mail) readParts(parts *multipart.Reader) error {
	for {
		part, err := parts.NextPart()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		body, err := io.ReadAll(part)
		if err != nil {
			return err
		}
		target := &m.Text
		if strings.HasPrefix(part.Header.Get("Content-Type"), "text/html") {
			target = &m.HTML
		}
		*target = strings.ReplaceAll(string(body), "\r\n", "\n")
	}
}
