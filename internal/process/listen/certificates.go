package listen

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"sync/atomic"
	"time"

	"golang.org/x/crypto/acme"
	"golang.org/x/crypto/acme/autocert"
)

// Certificates supplies the server's side of TLS.
type Certificates interface {
	Config() *tls.Config
	// Plain wraps the handler of the plain listener.
	Plain(redirect http.Handler) http.Handler
	// Refresh picks up a renewed certificate. After an error the one in use stays.
	Refresh() error
}

// CertificateFiles serves a certificate that something else renews.
func CertificateFiles(settings TLSSettings) (Certificates, error) {
	f := &files{settings: settings}
	return f, f.Refresh()
}

type files struct {
	settings TLSSettings
	chain    []byte
	current  atomic.Pointer[tls.Certificate]
}

func (f *files) Config() *tls.Config {
	return &tls.Config{GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return f.current.Load(), nil }}
}

func (*files) Plain(redirect http.Handler) http.Handler { return redirect }

func (f *files) Refresh() error {
	chain, err := os.ReadFile(f.settings.CertFile)
	if err != nil || f.chain != nil && bytes.Equal(chain, f.chain) {
		return err
	}
	key, err := os.ReadFile(f.settings.KeyFile)
	if err != nil {
		return err
	}
	certificate, err := tls.X509KeyPair(chain, key)
	if err != nil {
		return fmt.Errorf("%s: %w", f.settings.CertFile, err)
	}
	f.chain = chain
	f.current.Store(&certificate)
	return nil
}

// ACME gets a host's certificate at its first handshake, keeps it in cacheDir, and renews it.
// It asks only for hosts that serves admits.
func ACME(settings ACMESettings, cacheDir string, serves func(host string) bool, log *slog.Logger) (Certificates, error) {
	client, err := settings.httpClient()
	if err != nil {
		return nil, err
	}
	return &authority{serves: serves, log: log, manager: &autocert.Manager{
		Prompt: autocert.AcceptTOS, Email: settings.Email, Cache: autocert.DirCache(cacheDir),
		Client: &acme.Client{DirectoryURL: settings.DirectoryURL, HTTPClient: client},
		HostPolicy: func(_ context.Context, host string) error {
			if !serves(host) {
				return errors.New("no tenant has this host")
			}
			return nil
		},
	}}, nil
}

type authority struct {
	manager *autocert.Manager
	serves  func(host string) bool
	log     *slog.Logger
}

func (a *authority) Config() *tls.Config {
	config := a.manager.TLSConfig()
	config.GetCertificate = func(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
		certificate, err := a.manager.GetCertificate(hello)
		if err != nil && a.serves(hello.ServerName) {
			a.log.Error("could not get a certificate", "host", hello.ServerName, "error", err)
		}
		return certificate, err
	}
	return config
}

func (a *authority) Plain(redirect http.Handler) http.Handler { return a.manager.HTTPHandler(redirect) }

func (*authority) Refresh() error { return nil }

func (s *ACMESettings) httpClient() (*http.Client, error) {
	var trusted *x509.CertPool
	if s.CAFile != "" {
		pem, err := os.ReadFile(s.CAFile)
		if err != nil {
			return nil, err
		}
		if trusted = x509.NewCertPool(); !trusted.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s holds no PEM certificate", s.CAFile)
		}
	}
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: &tls.Config{RootCAs: trusted}, IdleConnTimeout: idleTimeout}
	return &http.Client{Transport: transport, Timeout: time.Minute}, nil
}
