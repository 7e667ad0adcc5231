package handlers_test

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/servertest"
)

func TestTheGuidesHookRunsAsWritten(t *testing.T) {
	guide, err := os.ReadFile("../docs/guides/hooks.md")
	if err != nil {
		t.Fatal(err)
	}
	block := func(language string) string {
		return regexp.MustCompile("(?s)```" + language + "\n(.*?)```").FindStringSubmatch(string(guide))[1]
	}
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "main.go"), []byte(block("go")), 0o600); err != nil {
		t.Fatal(err)
	}
	build := exec.CommandContext(t.Context(), "go", "build", "-o", "hook", "main.go")
	build.Dir = dir
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	hook, log := exec.CommandContext(t.Context(), filepath.Join(dir, "hook"), "127.0.0.1:0"), servertest.NewOutput()
	hook.Env, hook.Stderr = []string{"HOOK_SECRET=a-long-random-secret"}, log
	if err := hook.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = hook.Wait() }) // It ends by being killed.
	w := newWorld(t, withAdmin+strings.ReplaceAll(block("yaml"), "127.0.0.1:4000", log.Await(t, `listening on (\S+)\n`)[1]))

	w.admin().PostJSON("/admin/v1/users", object{"email": "jo@example.org"}).ExpectStatus(http.StatusForbidden).ExpectField("error.info.reasons.0.title", "Staff only")
	w.admin().Get("/admin/v1/users/"+w.SignUp(t, jo).ID).ExpectField("groups.0", "staff")
	w.Client(t).Create("login").Identify(jo).Password(servertest.Password).ExpectField("error.info.cause.kind", "NoAuthenticator")
}
