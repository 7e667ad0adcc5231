package listen_test

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/servertest"
)

const host = "auth.example.test"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// writeCertificate puts a new self-signed cert.pem and key.pem in dir, and returns a pool that trusts it.
func writeCertificate(t *testing.T, dir string) *x509.CertPool {
	t.Helper()
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{DNSNames: []string{host}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour)}
	der := must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))
	writeFile(t, dir, "cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}))
	writeFile(t, dir, "key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))}))
	pool := x509.NewCertPool()
	pool.AddCert(must(x509.ParseCertificate(der)))
	return pool
}

func writeFile(t *testing.T, dir, name string, content []byte) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
		t.Fatal(err)
	}
}

// fetch gets a URL from one address, whatever its host, on a new connection.
func fetch(address, url string, trusted *x509.CertPool) (*http.Response, error) {
	transport := &http.Transport{
		TLSClientConfig: &tls.Config{RootCAs: trusted}, ForceAttemptHTTP2: true, DisableKeepAlives: true,
		DialContext: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, address)
		},
	}
	return transport.RoundTrip(must(http.NewRequest(http.MethodGet, url, nil)))
}

func expectStatus(t *testing.T, address, url string, trusted *x509.CertPool, status int) *http.Response {
	t.Helper()
	answer, err := fetch(address, url, trusted)
	if err != nil || answer.StatusCode != status {
		t.Fatalf("%s: want %d, got %v, %v", url, status, answer, err)
	}
	_ = answer.Body.Close()
	return answer
}

func TestCertificatesFromFilesAreRenewedInPlace(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	first := writeCertificate(t, dir)
	s := servertest.Start(t, fmt.Sprintf(`
http:
  public_origin: https://%s
  tls: {cert_file: %[2]s/cert.pem, key_file: %[2]s/key.pem, redirect_listen: "127.0.0.1:0"}`, host, dir))

	const flows = "https://" + host + servertest.FlowsPath
	if answer := expectStatus(t, s.Addr, flows, first, http.StatusMethodNotAllowed); answer.ProtoMajor != 2 {
		t.Errorf("the answer came by %s", answer.Proto)
	}
	plain := s.Stdout.Await(t, `Plain HTTP on (\S+)`)[1]
	redirect := expectStatus(t, plain, strings.Replace(flows, "https", "http", 1), nil, http.StatusTemporaryRedirect)
	if got := redirect.Header.Get("Location"); got != flows {
		t.Errorf("plain HTTP is sent to %s", got)
	}

	writeFile(t, dir, "cert.pem", []byte("half writ"))
	s.Stderr.Await(t, "the old content stays in force.*cert.pem")
	expectStatus(t, s.Addr, "https://"+host+"/healthz", first, http.StatusOK)

	second := writeCertificate(t, dir)
	s.Hangup()
	expectStatus(t, s.Addr, "https://"+host+"/healthz", second, http.StatusOK)
}
