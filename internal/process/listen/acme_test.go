package listen_test

import (
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"net/http"
	"os/exec"
	"testing"
	"time"

	"authflow/internal/dev/testkit/servertest"
	"authflow/internal/dev/testkit/tooltest"
)

func TestACMEGetsACertificateForEachTenantsHost(t *testing.T) {
	t.Parallel()
	ca := newPebble(t)
	config := fmt.Sprintf(`
http:
  public_origin: https://%s
  tls: {acme: {enabled: true, email: ops@example.test, directory_url: "https://%s/dir", ca_file: %s/cert.pem}}
`, host, ca.address, ca.dir)
	s := servertest.Start(t, config)
	root := ca.start(s.Addr)

	expectStatus(t, s.Addr, "https://"+host+"/healthz", root, http.StatusOK)
	const later = "https://acme.example.test"
	if _, err := fetch(s.Addr, later+"/healthz", root); err == nil {
		t.Error("a host of no tenant got a certificate")
	}
	s.Reload(config + "tenants: [{id: acme, http: {public_origin: '" + later + "'}}]")
	expectStatus(t, s.Addr, later+"/healthz", root, http.StatusOK)

	ca.stop()
	s.Restart()
	expectStatus(t, s.Addr, "https://"+host+"/healthz", root, http.StatusOK)
}

// pebble is Let's Encrypt's test authority, with a name server that puts every host on loopback.
type pebble struct {
	t            *testing.T
	dir, address string
	trusted      *x509.CertPool
	stop         func()
}

func newPebble(t *testing.T) *pebble {
	tooltest.Find(t, "pebble")
	dir := t.TempDir()
	return &pebble{t: t, dir: dir, address: freeAddress(), trusted: writeCertificate(t, dir)}
}

// start runs the authority, which really checks its TLS-ALPN challenges at the server's port. It returns its root.
func (p *pebble) start(server string) *x509.CertPool {
	dns, dnsControl, management := freeAddress(), freeAddress(), freeAddress()
	p.run("pebble-challtestsrv", "-dns01", dns, "-management", dnsControl, "-defaultIPv6", "", "-http01", "", "-https01", "", "-tlsalpn01", "")
	_, port, _ := net.SplitHostPort(server)
	writeFile(p.t, p.dir, "pebble.json", fmt.Appendf(nil, `{"pebble": {"listenAddress": %q, "managementListenAddress": %q,
		"certificate": "cert.pem", "privateKey": "key.pem", "httpPort": %[3]s, "tlsPort": %[3]s}}`, p.address, management, port))
	p.stop = p.run("pebble", "-config", "pebble.json", "-dnsserver", dns)
	for _, address := range []string{dns, management, p.address} {
		awaitListener(p.t, address)
	}
	answer := must(fetch(management, "https://127.0.0.1/roots/0", p.trusted))
	defer answer.Body.Close()
	root := x509.NewCertPool()
	root.AppendCertsFromPEM(must(io.ReadAll(answer.Body)))
	return root
}

func (p *pebble) run(program string, args ...string) (stop func()) {
	cmd, output := exec.Command(tooltest.Find(p.t, program), args...), servertest.NewOutput()
	cmd.Dir, cmd.Stdout, cmd.Stderr = p.dir, output, output
	cmd.Env = []string{"PEBBLE_VA_NOSLEEP=1", "PEBBLE_WFE_NONCEREJECT=0"}
	if err := cmd.Start(); err != nil {
		p.t.Fatal(err)
	}
	stop = func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	}
	p.t.Cleanup(func() {
		if stop(); p.t.Failed() {
			p.t.Logf("%s said:\n%s", program, output)
		}
	})
	return stop
}

func freeAddress() string {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	return listener.Addr().String()
}

func awaitListener(t *testing.T, address string) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if conn, err := net.Dial("tcp", address); err == nil {
			_ = conn.Close()
			return
		}
	}
	t.Fatalf("nothing listens at %s", address)
}
