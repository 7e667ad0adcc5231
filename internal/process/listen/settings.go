package listen

import (
	"crypto/tls"
	"net"
	"net/url"
	"strconv"

	"golang.org/x/crypto/acme"

	"authflow/internal/base/validate"
)

// Settings are the keys of the section http that concern sockets.
type Settings struct {
	Address string `mapstructure:"listen"`
	// MaxConnections bounds memory. A further client takes the place of the stalest connection.
	// Zero leaves the number to the memory limit.
	MaxConnections int         `mapstructure:"max_connections"`
	TLS            TLSSettings `mapstructure:"tls"`
}

// TLSSettings take certificates from files or from an ACME authority.
type TLSSettings struct {
	CertFile string       `mapstructure:"cert_file"`
	KeyFile  string       `mapstructure:"key_file"`
	ACME     ACMESettings `mapstructure:"acme"`
	// RedirectAddress is a second, plain listener, for redirects to HTTPS and HTTP-01 challenges.
	RedirectAddress string `mapstructure:"redirect_listen"`
}

// ACMESettings name the certificate authority. Enabling them accepts its terms of service.
type ACMESettings struct {
	Enabled      bool   `mapstructure:"enabled"`
	Email        string `mapstructure:"email"`
	DirectoryURL string `mapstructure:"directory_url"`
	// CAFile holds PEM certificates to trust, in place of the system's, when calling the authority.
	CAFile string `mapstructure:"ca_file"`
}

// DefaultSettings serve plain HTTP to this machine alone.
func DefaultSettings() Settings {
	return Settings{
		Address: "127.0.0.1:8080",
		TLS:     TLSSettings{ACME: ACMESettings{DirectoryURL: acme.LetsEncryptURL}},
	}
}

// Enabled reports whether the server speaks TLS itself.
func (s *TLSSettings) Enabled() bool { return s.CertFile != "" || s.KeyFile != "" || s.ACME.Enabled }

// Check notes every fault.
func (s *Settings) Check(faults *validate.Faults) {
	CheckAddress(faults, "http.listen", s.Address)
	if s.MaxConnections < 0 {
		faults.Addf("http.max_connections", "must be more than 0, or 0 to follow the memory limit")
	}
	s.TLS.check(faults)
}

func (s *TLSSettings) check(faults *validate.Faults) {
	if s.RedirectAddress != "" {
		CheckAddress(faults, "http.tls.redirect_listen", s.RedirectAddress)
	}
	switch {
	case !s.Enabled() && s.RedirectAddress != "":
		faults.Addf("http.tls.redirect_listen", "needs cert_file and key_file, or acme")
	case !s.Enabled():
	case s.ACME.Enabled && s.CertFile+s.KeyFile != "":
		faults.Addf("http.tls.acme.enabled", "is set together with cert_file and key_file; keep one")
	case s.ACME.Enabled:
		s.ACME.check(faults)
	case s.CertFile == "" || s.KeyFile == "":
		faults.Addf("http.tls", "needs both cert_file and key_file")
	default:
		if _, err := tls.LoadX509KeyPair(s.CertFile, s.KeyFile); err != nil {
			faults.Addf("http.tls.cert_file", "cannot be used with key_file: %v", err)
		}
	}
}

func (s *ACMESettings) check(faults *validate.Faults) {
	if u, err := url.Parse(s.DirectoryURL); err != nil || u.Scheme != "https" || u.Host == "" {
		faults.Addf("http.tls.acme.directory_url", "%q is not an https URL", s.DirectoryURL)
	}
	if _, err := s.httpClient(); err != nil {
		faults.Addf("http.tls.acme.ca_file", "%v", err)
	}
}

// CheckAddress notes a fault unless address is a port with an optional host.
func CheckAddress(faults *validate.Faults, key, address string) {
	_, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		faults.Addf(key, "%q is not an address such as 127.0.0.1:8080 or :8080", address)
	}
}
