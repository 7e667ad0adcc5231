package oidc_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/internal/dev/testkit/tooltest"
)

// script is a running Node program.
type script struct {
	t      *testing.T
	cmd    *exec.Cmd
	input  io.Writer
	lines  *bufio.Scanner
	output *servertest.Output
}

// installed returns the path of something that npm puts into a folder of testdata/node.
func installed(t *testing.T, folder, name string) string {
	t.Helper()
	path, err := filepath.Abs(filepath.Join("../../testdata/node", folder, "node_modules", name))
	must(t, err)
	if _, err := os.Stat(path); err != nil {
		tooltest.Missing(t, name+" is missing; run npm ci in testdata/node/"+folder)
	}
	return path
}

// node22 returns a Node that is new enough for the conformance suite.
func node22(t *testing.T) string {
	t.Helper()
	node := tooltest.Find(t, "node")
	if exec.CommandContext(t.Context(), node, "-e", "process.exit(parseInt(process.versions.node) < 22 ? 1 : 0)").Run() != nil {
		tooltest.Missing(t, node+" is older than Node 22")
	}
	return node
}

func runScript(t *testing.T, node string, args ...string) *script {
	t.Helper()
	p := &script{t: t, cmd: exec.CommandContext(t.Context(), node, args...), output: servertest.NewOutput()}
	p.cmd.Stderr = p.output
	stdout, err := p.cmd.StdoutPipe()
	must(t, err)
	p.input, err = p.cmd.StdinPipe()
	must(t, err)
	must(t, p.cmd.Start())
	p.lines = bufio.NewScanner(io.TeeReader(stdout, p.output))
	return p
}

// await returns the rest of the next line that has a prefix.
func (p *script) await(prefix string) string {
	p.t.Helper()
	for p.lines.Scan() {
		if rest, found := strings.CutPrefix(p.lines.Text(), prefix); found {
			return rest
		}
	}
	p.t.Fatalf("the script ended with %v, before %q:\n%s", p.cmd.Wait(), prefix, p.output)
	return ""
}

func (p *script) say(line string) { fmt.Fprintln(p.input, line) }

func (p *script) finish() {
	p.t.Helper()
	for p.lines.Scan() {
		p.t.Log(p.lines.Text())
	}
	if err := p.cmd.Wait(); err != nil {
		p.t.Fatalf("%v\n%s", err, p.output)
	}
}

// signInAndAllow is jo in a new browser, at an address that a third party gave. It returns where the browser ends up.
func signInAndAllow(browser *servertest.Client, address string) string {
	login := apptest.Flow(browser, "login", browser.Get(address).Location().RawQuery)
	return apptest.Destination(apptest.Decide(browser, apptest.Finish(browser, login.Identify(jo).Password(servertest.Password)), "allow"))
}

func TestTheMCPSDKAgainstTheBinary(t *testing.T) {
	t.Parallel()
	node := tooltest.Find(t, "node")
	installed(t, "mcp", "@modelcontextprotocol/sdk")
	for _, c := range []struct{ tenant, way string }{
		{"default", "registration"}, {"default", "metadata_documents"}, {"acme", "registration"}, {"acme", "metadata_documents"},
	} {
		t.Run(c.tenant+" by "+c.way, func(t *testing.T) {
			t.Parallel()
			const tenants = "tenants: [{id: acme}]\n"
			s := servertest.Start(t, tenants, servertest.AsProcess(), servertest.WithEnv("SSL_CERT_FILE="+certificateFile))
			browser := s.Client(t).In(c.tenant)
			user, args, clientID := s.Client(t).In(c.tenant).SignUp(jo), []string{"../../testdata/node/mcp/agent.js", browser.Base}, "dcr_"
			if c.way == "metadata_documents" {
				clientID = newPublisher(t).describe("/agent.json", object{"redirect_uris": []string{"http://localhost/callback"}})
				args = append(args, clientID)
			}

			agent := runScript(t, node, args...)
			settings := fmt.Sprintf(`oauth: {%s: {enabled: true}, resources: [{uri: %q, scopes: ["notes:read"]}]}`, c.way, agent.await("resource "))
			equal(t, "the reload", s.Reload(tenants+settings), true)
			agent.say("")
			agent.say(signInAndAllow(browser, agent.await("visit ")))
			contains(t, agent.await("done "), user.ID+" "+clientID)
			agent.finish()
		})
	}
}

func TestTheMCPConformanceSuiteAgainstTheBinary(t *testing.T) {
	t.Parallel()
	node, suite := node22(t), installed(t, "mcp", "@modelcontextprotocol/conformance/dist/index.js")
	s := start(t, `    - {client_id: suite, x_application_type: third_party_app, redirect_uris: ["http://127.0.0.1/callback"]}`+agents+"tenants: [{id: acme}]",
		servertest.AsProcess())
	s.Client(t).In("acme").SignUp(jo)

	for _, tenant := range []string{"default", "acme"} {
		free, err := net.Listen("tcp", "127.0.0.1:0")
		must(t, err)
		must(t, free.Close())
		_, port, _ := net.SplitHostPort(free.Addr().String())
		browser, results := s.Client(t).In(tenant), t.TempDir()
		run := runScript(t, node, suite, "authorization", "--url", browser.Base, "--client-id", "suite", "--port", port, "--resource", notesURI, "-o", results)
		const endpoint = "/oauth2/authorize?"
		browser.Get(signInAndAllow(browser, endpoint+run.await(browser.Base+endpoint))).ExpectStatus(http.StatusOK)
		run.finish()

		// The suite also ticks a scenario that it has skipped, so each check's own verdict is read.
		files, err := filepath.Glob(results + "/*/checks.json")
		must(t, err)
		equal(t, "the scenarios", len(files), 2)
		for _, file := range files {
			text, err := os.ReadFile(file)
			must(t, err)
			var checks []struct{ ID, Status string }
			must(t, json.Unmarshal(text, &checks))
			equal(t, file+" has checks", len(checks) > 0, true)
			for _, check := range checks {
				equal(t, "the verdict on "+check.ID, check.Status, "SUCCESS")
			}
		}
	}
}

func TestOpenIDClientsExtensionsAgainstTheBinary(t *testing.T) {
	t.Parallel()
	node := tooltest.Find(t, "node")
	installed(t, "openid-client", "openid-client")
	s := start(t, agents, servertest.AsProcess())

	app := runScript(t, node, "../../testdata/node/openid-client/extensions.js", s.URL, apptest.RedirectURI)
	app.say(signInAndAllow(s.Client(t), app.await("visit ")))
	s.allow(device{userCode: app.await("enter ")})
	app.say("")
	equal(t, "the user", app.await("done "), jo)
	app.finish()
}
