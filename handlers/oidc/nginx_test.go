package oidc_test

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/tooltest"
)

const nginxConfig = `
daemon off;
master_process off;
pid nginx.pid;
events {}
http {
    access_log off;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
    server {
        listen %s;
        %s
    }
}`

// startNginx runs the configuration that the guide shows, and returns the guarded site's origin.
func startNginx(t *testing.T, authAddr, siteAddr string) string {
	t.Helper()
	program := tooltest.Find(t, "nginx", "/usr/sbin/nginx")
	guide, err := os.ReadFile("../../docs/forward-auth.md")
	must(t, err)
	_, locations, _ := strings.Cut(string(guide), "```nginx")
	locations, _, _ = strings.Cut(locations, "```")
	locations = strings.NewReplacer("127.0.0.1:8080", authAddr, "127.0.0.1:3000", siteAddr).Replace(locations)

	free, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, free.Close())
	folder := t.TempDir()
	must(t, os.WriteFile(filepath.Join(folder, "nginx.conf"), fmt.Appendf(nil, nginxConfig, free.Addr(), locations), 0o600))

	nginx := exec.CommandContext(t.Context(), program, "-p", folder, "-c", "nginx.conf", "-e", "stderr")
	nginx.Stderr = t.Output()
	must(t, nginx.Start())
	t.Cleanup(func() { _ = nginx.Wait() }) // The end of the test kills it.
	// nginx writes this file once it listens.
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		if _, err := os.Stat(filepath.Join(folder, "nginx.pid")); err == nil {
			return "http://" + strings.Replace(free.Addr().String(), "127.0.0.1", "localhost", 1)
		} else if time.Now().After(deadline) {
			t.Fatal("nginx did not start")
		}
	}
}

func TestNginxGuardsAPage(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	wiki := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, r.Header.Values("Remote-User"), r.Header.Values("Remote-Email"))
	}))
	t.Cleanup(wiki.Close)
	page := startNginx(t, s.Addr, wiki.Listener.Addr().String()) + "/wiki/a%20b?q=1&r=jo+shop"
	browser, greeting := s.Client(t).With("Remote-User", "root"), fmt.Sprintf("[%s] [%s]", s.user.ID, jo)

	login := browser.Get(page).ExpectStatus(http.StatusFound).Location()
	equal(t, "the page to return to", login.Query().Get("return_to"), page)
	browser.LogIn(jo).Expect("finished")
	equal(t, "where the login page leads once signed in", apptest.Destination(browser.Get(login.String())), page)
	equal(t, "the page", browser.Get(page).ExpectStatus(http.StatusOK).Body, greeting)
	equal(t, "the answer to a form", browser.PostForm(page, apptest.Params("text", "hello")).Body, greeting)

	s.Clock.Advance(48 * time.Hour)
	equal(t, "the cookie is renewed", browser.Get(page).Cookie("session") != nil, true)
	tokens := s.web.SignIn(browser)
	equal(t, "the page, by token", s.withBearer(tokens.Access).Get(page).Body, greeting)

	endSession(s.Client(t), "id_token_hint", tokens.ID)
	browser.Get(page).ExpectStatus(http.StatusFound)
	s.withBearer(tokens.Access).Get(page).ExpectStatus(http.StatusFound)
}
