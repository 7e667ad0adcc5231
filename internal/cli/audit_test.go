package cli_test

import (
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/servertest"
)

func TestGivingOutOneUsersDataIsAudited(t *testing.T) {
	t.Parallel()
	const key = "a-key-for-the-admin-api"
	s := servertest.Start(t, "admin: {api_keys: ["+key+"]}")
	id := s.SignUp(t, jo).ID
	s.Client(t).With("Authorization", "Bearer "+key).Get("/admin/v1/users/" + id + "/data").ExpectStatus(http.StatusOK)
	s.Stderr.Await(t, "type=users.exported user="+id)
}

func TestCommandsThatTouchEveryonesSecretsAreAudited(t *testing.T) {
	t.Parallel()
	s, saved := servertest.Prepare(t, ""), filepath.Join(t.TempDir(), "backup.tar.gz")
	s.MustRun(t, "users", "create", jo)
	for _, step := range []struct {
		line string
		args []string
	}{
		{"tenant=default type=users.exported", []string{"users", "export"}},
		{"type=backup.taken", []string{"backup", saved}},
		{"type=backup.restored", []string{"restore", saved, "--force"}},
		{"type=keys.rotated", []string{"keys", "rotate"}},
		{"type=keys.revoked", []string{"keys", "rotate", "--revoke"}},
	} {
		if log := s.Run(step.args...).Stderr; strings.Count(log, "msg=audit") != 1 || !strings.Contains(log, step.line) {
			t.Errorf("%v: want one line with %s, got:\n%s", step.args, step.line, log)
		}
	}
}

func TestALoginForAnUnknownAddressIsAuditedWithoutIt(t *testing.T) {
	t.Parallel()
	const stranger = "stranger@example.com"
	s := servertest.Start(t, `
apis: {token: {enabled: true, client_id: app}}
oauth: {clients: [{client_id: app, redirect_uris: ["https://app.example/cb"]}]}`)
	s.Client(t).Create("signup_login").Identify("newcomer@example.com").Expect("verify")
	s.Client(t).LogIn(stranger).Refused("UserNotFound")
	s.Client(t).PostJSON("/identity/authorize/token", servertest.J{"grant_type": "password", "username": stranger, "password": "a guess"})
	if log := s.Stderr.String(); strings.Count(log, "type=user.sign_in_failed ip=") != 2 || strings.Contains(log, "stranger") {
		t.Errorf("want one line each, without the address:\n%s", log)
	}
}
