// Package notify delivers codes, links and notices by email, SMS and WhatsApp.
//
// A message is worded in the reader's language, laid out by templates, and handed to the service
// configured for its channel, or to the terminal if there is none. Send returns when the service
// has taken the message or its timeout has passed; nothing is queued.
package notify

import (
	"context"
	"fmt"
	"io"
	"slices"
	"sync"

	"authflow/internal/text/i18n"
)

// Options is what a Sender needs beside its settings.
type Options struct {
	// Product is the name that messages speak in.
	Product string
	Brand   Brand
	Catalog *i18n.Catalog
	// TemplateDir may hold a folder named messages, whose files replace the built-in templates.
	TemplateDir string
	// Terminal receives the messages of channels with no delivery configured. It must be nil
	// unless the origin is loopback.
	Terminal io.Writer
}

// Sender sends the messages of one tenant. It is safe for concurrent use.
type Sender struct {
	settings  Settings
	options   Options
	templates func() (templates, error)
	mailer    func() (*mailer, error)
	printing  sync.Mutex
}

// New returns a Sender for settings that have passed Check. It does no work until first used.
func New(settings Settings, options Options) *Sender {
	return &Sender{
		settings:  settings,
		options:   options,
		templates: sync.OnceValues(func() (templates, error) { return loadTemplates(options.TemplateDir) }),
		mailer:    sync.OnceValues(func() (*mailer, error) { return newMailer(settings.SMTP) }),
	}
}

// Send delivers m. The error wraps ErrBadRecipient or ErrCountryNotAllowed, or else is a failure
// of the service; its text is safe to log.
func (s *Sender) Send(ctx context.Context, m Message) error {
	if m.Channel == WhatsApp && !m.showsCode() {
		m.Channel = SMS // WhatsApp's authentication templates carry a code and nothing else
	}
	if !slices.Contains(Kinds(), m.Kind) {
		return fmt.Errorf("unknown kind of message %q", m.Kind)
	}
	if _, err := s.deliver(ctx, m); err != nil {
		return fmt.Errorf("send by %s: %w", m.Channel, err)
	}
	return nil
}

// deliver also returns what the service answered, which may repeat the message.
func (s *Sender) deliver(ctx context.Context, m Message) (answer string, err error) {
	if m.Channel != Email {
		if err := s.settings.SMS.admit(m.To); err != nil {
			return "", err
		}
	}
	layout, err := s.templates()
	if err != nil {
		return "", err
	}
	language := s.options.Catalog.Match(m.Languages...)
	written, err := layout.render(m.Channel, newView(m, s.options.Product, language).branded(s.options.Brand))
	if err != nil {
		return "", err
	}
	switch {
	case !s.settings.Delivers(m.Channel):
		return "", s.print(m, written)
	case m.Channel == Email:
		return s.mail(ctx, m.To, written)
	default:
		return sendThrough(ctx, s.settings.gateway(m.Channel), phoneMessage{m, written.text, language.Tag()})
	}
}

func (s *Sender) mail(ctx context.Context, to string, written content) (string, error) {
	mailer, err := s.mailer()
	if err != nil {
		return "", err
	}
	return mailer.send(ctx, to, written)
}
