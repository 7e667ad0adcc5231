package notify

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net/mail"
	"net/netip"
	"strings"
	"time"

	"authflow/internal/base/validate"
	"authflow/internal/text/textfile"
)

// TLSMode is how the connection to the mail server is protected.
type TLSMode string

// The modes. StartTLS never falls back to plain text.
const (
	StartTLS    TLSMode = "starttls"
	ImplicitTLS TLSMode = "implicit"
	NoTLS       TLSMode = "none"
)

// SMTPSettings name the mail server. With no host, no mail is sent.
type SMTPSettings struct {
	Host     string            `mapstructure:"host"`
	Port     int               `mapstructure:"port"`
	TLS      TLSMode           `mapstructure:"tls"`
	Username string            `mapstructure:"username"`
	Password validate.Secret   `mapstructure:"password"`
	OAuth    SMTPOAuthSettings `mapstructure:"oauth"`
	// Sender is an address, or "Name <address>".
	Sender string `mapstructure:"sender"`
	// CAFile holds PEM certificates to trust in place of the system's.
	CAFile string `mapstructure:"ca_file"`
	// Timeout covers one whole message, from waiting for a connection to the server's last word.
	Timeout        time.Duration `mapstructure:"timeout"`
	MaxConnections int           `mapstructure:"max_connections"`
	// PublicOnly keeps calls off private networks. It is for settings that the operator did not write.
	PublicOnly bool `mapstructure:"-"`
}

func (s *SMTPSettings) check(faults *validate.Faults) {
	if s.Host == "" {
		return
	}
	if _, err := netip.ParseAddr(s.Host); err != nil && strings.ContainsAny(s.Host, ":/@ ") {
		faults.Addf("smtp.host", "must be a bare host name, such as smtp.example.com; the port goes in smtp.port")
	}
	if s.Port < 1 || s.Port > 65535 {
		faults.Addf("smtp.port", "must be from 1 to 65535")
	}
	validate.OneOf(faults, "smtp.tls", s.TLS, StartTLS, ImplicitTLS, NoTLS)
	if s.Password != "" && s.Username == "" {
		faults.Addf("smtp.username", "is required with smtp.password")
	}
	s.checkOAuth(faults)
	if _, err := mail.ParseAddress(s.Sender); err != nil {
		faults.Addf("smtp.sender", "must be an address, such as no-reply@example.com or Example <no-reply@example.com>")
	}
	if _, err := s.tlsConfig(); err != nil {
		faults.Addf("smtp.ca_file", "%v", err)
	}
	checkTimeout(faults, "smtp.timeout", s.Timeout)
	if s.MaxConnections < 1 {
		faults.Addf("smtp.max_connections", "must be at least 1")
	}
}

func (s *SMTPSettings) tlsConfig() (*tls.Config, error) {
	config := &tls.Config{ServerName: s.Host, MinVersion: tls.VersionTLS12}
	if s.CAFile == "" {
		return config, nil
	}
	certificates, err := textfile.Read(s.CAFile)
	if err != nil {
		return nil, err
	}
	config.RootCAs = x509.NewCertPool()
	if !config.RootCAs.AppendCertsFromPEM(certificates) {
		return nil, errors.New(s.CAFile + " holds no PEM certificate")
	}
	return config, nil
}
