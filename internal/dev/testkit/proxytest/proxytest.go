// Package proxytest runs the manual's nginx and Caddy blocks in the real programs.
//
//	proxy := proxytest.New(t)
//	proxy.Run(proxytest.Blocks(t, "../../docs/guides/deployment.md")[0], "127.0.0.1:8080", s.Addr)
package proxytest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/tooltest"
)

// The languages of the blocks.
const (
	Nginx = "nginx"
	Caddy = "caddyfile"
)

// Block is a fenced block of configuration.
type Block struct{ Language, Text string }

var fenced = regexp.MustCompile("(?ms)^```(" + Nginx + "|" + Caddy + ")\n(.*?)^```")

// Blocks returns the nginx and Caddy blocks of a page, in order.
func Blocks(t testing.TB, page string) (blocks []Block) {
	t.Helper()
	text, err := os.ReadFile(page)
	must(t, err)
	for _, match := range fenced.FindAllStringSubmatch(string(text), -1) {
		blocks = append(blocks, Block{match[1], match[2]})
	}
	return blocks
}

// Proxy is a loopback port that is held for a proxy, so that a server can be told of it first.
type Proxy struct {
	// Origin is http://localhost and the port.
	Origin string

	t    testing.TB
	held net.Listener
}

// New picks a port.
func New(t testing.TB) *Proxy {
	t.Helper()
	held, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = held.Close() }) // Run has mostly closed it.
	return &Proxy{Origin: "http://" + strings.Replace(held.Addr().String(), "127.0.0.1", "localhost", 1), t: t, held: held}
}

const (
	nginxFrame = `
daemon off;
master_process off;
pid pid;
events {}
http {
    access_log off;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
    server {
        listen %s;
        %s
    }
}`
	caddyFrame = "{\n\tadmin off\n\tauto_https off\n\tdefault_bind 127.0.0.1\n}\n"
)

var siteAddress = regexp.MustCompile(`(?m)^\w+\.example\.com \{`)

// Run serves a block until the test ends. Only its addresses change: a Caddy site's to Origin, and others as the pairs say.
func (p *Proxy) Run(block Block, oldNew ...string) {
	t, folder, address := p.t, p.t.TempDir(), p.held.Addr().String()
	t.Helper()
	text := strings.NewReplacer(oldNew...).Replace(block.Text)
	var program *exec.Cmd
	if block.Language == Nginx {
		text = fmt.Sprintf(nginxFrame, address, text)
		program = exec.CommandContext(t.Context(), tooltest.Find(t, "nginx", "/usr/sbin/nginx"), "-p", folder, "-c", "config", "-e", "stderr")
	} else {
		text = caddyFrame + siteAddress.ReplaceAllString(text, p.Origin+" {")
		program = exec.CommandContext(t.Context(), tooltest.Find(t, "caddy"), "run", "--adapter", Caddy, "--config", "config")
	}
	must(t, os.WriteFile(filepath.Join(folder, "config"), []byte(text), 0o600))
	program.Dir, program.Env, program.Stderr = folder, []string{"HOME=" + folder}, t.Output()
	must(t, p.held.Close())
	must(t, program.Start())
	exited := make(chan struct{})
	go func() {
		_ = program.Wait() // The end of the test kills it.
		close(exited)
	}()
	t.Cleanup(func() { <-exited })

	for deadline := time.After(time.Minute); ; {
		select {
		case <-exited:
			t.Fatalf("the proxy refuses this:\n%s", text)
		case <-deadline:
			t.Fatal("the proxy did not start")
		case <-time.After(20 * time.Millisecond):
			if conn, err := net.Dial("tcp", address); err == nil {
				must(t, conn.Close())
				return
			}
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
