package console_test

import (
	"bufio"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/browsertest"
	"authflow/internal/dev/testkit/mailtest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/internal/dev/testkit/tooltest"
)

const openIDClient = "../../testdata/node/openid-client"

func TestFromAnEmptyFolderToAConnectedAppAndATenant(t *testing.T) {
	t.Parallel()
	node := tooltest.Find(t, "node")
	if _, err := os.Stat(openIDClient + "/node_modules"); err != nil {
		tooltest.Missing(t, "run npm ci in testdata/node/openid-client")
	}
	j := &journey{t: t, chromium: browsertest.Launch(t), node: node}

	operator, issuer := j.connectAnApp(startInAnEmptyFolder(t), "root@example.com", "jo@example.com")
	operator.Visit(issuer+"/console/tenants").Press("Create a tenant").Type("Name", "Acme").Enter("ID", "acme")
	if _, own := j.connectAnApp(valueBeside(operator, "Administrator link"), "boss@acme.example", "al@acme.example"); own != issuer+"/acme" {
		t.Errorf("the tenant's issuer is %s", own)
	}
}

// startInAnEmptyFolder runs the built binary with no setting but a free port, and returns the link that it prints.
func startInAnEmptyFolder(t *testing.T) string {
	t.Helper()
	server, output := exec.Command(servertest.Binary(t)), servertest.NewOutput()
	server.Dir, server.Env, server.Stdout, server.Stderr = t.TempDir(), []string{"AUTHFLOW_HTTP_LISTEN=127.0.0.1:0"}, output, output
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = server.Process.Kill() // It may have exited.
		if _ = server.Wait(); t.Failed() {
			t.Log(output)
		}
	})
	return output.Await(t, `http://\S+/console/setup\?code=\S+`)[0]
}

func valueBeside(b *browsertest.Browser, label string) string {
	return b.Eval(`[...document.querySelectorAll("dt")].find((term) => term.innerText === "` + label + `").nextSibling.firstChild.firstChild.innerText`)
}

type journey struct {
	t        *testing.T
	chromium *browsertest.Chromium
	node     string
}

// connectAnApp goes from an administrator's link to a user who has signed in to an app.
func (j *journey) connectAnApp(link, adminAddress, userAddress string) (admin *browsertest.Browser, issuer string) {
	t := j.t
	mail := mailtest.Start(t)
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "This is the app.") }))
	t.Cleanup(site.Close)

	admin = j.chromium.Open(t).Visit(link).Type("Email address", adminAddress).Enter("Password", servertest.Password)
	if admin.Eval(`!!document.querySelector("#password")`) != "true" {
		admin.Press("Continue")
	}
	admin.Enter("Password", servertest.Password).Press("Not now").Expect("Get started")
	home := admin.Eval("location.href")

	admin.Visit(home+"/mail").Type("Host", mail.Host).Type("Port", strconv.Itoa(mail.Port)).Pick("Encryption", "None").
		Type("Sender", "no-reply@example.com").Type("Send a test to", adminAddress).Press("Send a test").Expect("The service took the message")
	mail.Wait(t, adminAddress)
	admin.Press("Save").Expect("The settings were saved.")

	admin.Visit(home).Press("Add an app").Type("Name", "Wiki").Type("Redirect URIs", site.URL+"/callback").
		Type("Sign-out redirect URIs", site.URL+"/bye").Type("Allowed groups", "staff").Press("Add app")
	issuer = valueBeside(admin, "Issuer")
	app := exec.CommandContext(t.Context(), j.node, openIDClient+"/app.js", issuer, valueBeside(admin, "Client ID"), valueBeside(admin, "Client secret"), site.URL)

	admin.Visit(home).Press("Invite").Type("Email address", userAddress).Type("Groups", "staff").Press("Create invitation")
	user := j.chromium.Open(t).Visit(mail.Wait(t, userAddress).Link()).Enter("Email address", userAddress)
	user.Enter("Password", servertest.Password).Press("Not now").Press("Sign out")

	j.signInTo(app, user, userAddress)
	return admin, issuer
}

// signInTo takes a browser wherever openid-client sends it: to sign in, to come back by single sign-on, and to sign out.
func (j *journey) signInTo(app *exec.Cmd, user *browsertest.Browser, address string) {
	t, stderr := j.t, new(strings.Builder)
	app.Stderr = stderr
	stdin, errIn := app.StdinPipe()
	stdout, errOut := app.StdoutPipe()
	if err := errors.Join(errIn, errOut, app.Start()); err != nil {
		t.Fatal(err)
	}
	lines := bufio.NewScanner(stdout)
	for first := true; lines.Scan() && strings.HasPrefix(lines.Text(), "http"); first = false {
		if user.Visit(lines.Text()); first {
			user.Enter("Email address", address).Enter("Password", servertest.Password)
			declinePasskey(user)
		}
		fmt.Fprintln(stdin, user.Expect("This is the app.").Eval("location.href"))
	}
	if err := errors.Join(stdin.Close(), app.Wait()); err != nil || lines.Text() != "signed out "+address {
		t.Fatalf("the app ended with %q: %v\n%s", lines.Text(), err, stderr)
	}
}

// declinePasskey passes the offer, which a browser that has just declined it is spared.
func declinePasskey(b *browsertest.Browser) {
	// The page between the two moves on by itself.
	b.Until(`!document.querySelector("meta[http-equiv=refresh]")`)
	if b.Eval(`document.body.innerText.includes("Not now")`) == "true" {
		b.Press("Not now")
	}
}
