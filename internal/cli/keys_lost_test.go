package cli_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/pgtest"
	"authflow/internal/dev/testkit/servertest"
)

func TestANodeThatMissedARevocationLeavesService(t *testing.T) {
	t.Parallel()
	database := pgtest.Start(t)
	a := servertest.Start(t, "", servertest.OnPostgres(database.URL()))
	keysOfB := filepath.Join(t.TempDir(), "keys.json")
	copyFile(t, keysOf(a), keysOfB)
	b := a.Replica(servertest.WithEnv("AUTHFLOW_DATA_DIR=" + filepath.Dir(keysOfB)))
	browser := a.Client(t)
	browser.SignUp(jo)
	visit := func(node *servertest.Server) *servertest.Response {
		return node.Client(t).With("Cookie", "session="+browser.Cookie("session")).Get("/forward-auth")
	}
	ready := func(node *servertest.Server) *servertest.Response { return node.Client(t).Get("/readyz") }

	a.MustRun(t, "keys", "rotate")
	b.Stderr.Await(t, "another node has a key that this one lacks")
	ready(b).ExpectStatus(http.StatusOK)
	visit(b).ExpectStatus(http.StatusOK)

	a.MustRun(t, "keys", "rotate", "--revoke")
	b.Stderr.Await(t, "out of service.*keys are stale.*copy keys.json")
	for range 2 {
		ready(b).ExpectStatus(http.StatusServiceUnavailable)
		visit(b).ExpectStatus(http.StatusServiceUnavailable)
		b.Client(t).Get("/healthz").ExpectStatus(http.StatusOK)
		b.Restart()
	}
	ready(a).ExpectStatus(http.StatusOK)
	copyFile(t, keysOf(a), keysOfB)
	ready(b).ExpectStatus(http.StatusOK)
	visit(b).ExpectStatus(http.StatusUnauthorized)

	database.Stop()
	wantText(t, b.Run("keys", "rotate", "--revoke").Stderr, "the other nodes were not told")
	database.Restart()
	a.Stderr.Await(t, "keys are stale")
	awaitReady(t, b)
}

func TestOldKeysPutBackReviveNoSession(t *testing.T) {
	t.Parallel()
	s, old := servertest.Start(t, ""), filepath.Join(t.TempDir(), "keys.json")
	s.SignUp(t, jo)
	s.Stop()
	copyFile(t, keysOf(s), old)
	s.MustRun(t, "keys", "rotate", "--revoke")
	copyFile(t, old, keysOf(s))
	s.Restart()
	s.Client(t).Create("login").Refused("ServiceUnavailable")

	s.Clock.Advance(time.Minute)
	s.MustRun(t, "keys", "rotate", "--revoke")
	s.Client(t).Get("/readyz").ExpectStatus(http.StatusOK)
	s.Client(t).LogIn(jo).Expect("finished")
}

func TestTheWayBackFromLostKeys(t *testing.T) {
	t.Parallel()
	t.Run("SQLite", func(t *testing.T) { recoverFromLostKeys(t) })
	t.Run("PostgreSQL", func(t *testing.T) { recoverFromLostKeys(t, servertest.OnPostgres(pgtest.Start(t).URL())) })
}

func recoverFromLostKeys(t *testing.T, options ...servertest.Option) {
	type J = servertest.J
	const passkeys = "authentication: {identities: [login_id, passkey], primary_authenticators: [password, passkey]}\n"
	const acme = "tenants: [{id: acme, authentication: {secondary_authentication_mode: %s}}]"
	s := servertest.Start(t, passkeys+fmt.Sprintf(acme, "required"), options...)
	browser := s.Client(t)
	passkey := browser.NewPasskey()
	offer := browser.Create("signup").Identify(jo).CodeSentTo(jo).NewPassword(servertest.Password)
	offer.Input(J{"creation_response": passkey.Create(offer.Data("creation_options"))}).Expect("finished")
	al := s.Client(t).In("acme").SignUp("al@example.com")
	s.Stop()
	wantFailure(t, s.Run("keys", "reset", "--force"), "nothing is lost")

	s.Configure(passkeys) // Tenants that are not configured are mended too.
	must(t, os.WriteFile(keysOf(s), nil, 0o600))
	wantFailure(t, s.Run("serve"), "not a valid key file", "keys reset")
	wantFailure(t, s.Run("keys", "reset", "--force"), "move it away")
	must(t, os.Remove(keysOf(s)))
	wantFailure(t, s.Run("users", "list"), "are missing", "keys reset")
	wantFailure(t, s.Run("keys", "reset"), "nothing was changed", "--force")
	wantAbsent(t, keysOf(s))
	if report := s.MustRun(t, "keys", "reset", "--force"); !strings.HasSuffix(report, "USER\nacme\t"+al.ID+"\n") {
		t.Errorf("want the one user with an app listed, got:\n%s", report)
	}

	s.Configure(passkeys + fmt.Sprintf(acme, "if_exists"))
	s.Restart()
	s.Clock.Advance(time.Minute)
	if browser.User() != nil {
		t.Error("a session outlived its keys")
	}
	s.Client(t).LogIn(jo).Expect("finished")
	login := s.Client(t).Create("login")
	login.Input(J{"identification": "passkey", "assertion_response": passkey.Assert(login.Data("options.1.request_options"))}).Expect("finished")

	asked := s.Client(t).In("acme").LogIn(al.LoginID).Expect("authenticate")
	asked.Input(J{"authentication": "secondary_totp", "code": s.TOTP(al.TOTPSecret)}).Refused("InvalidCredentials")
	if answer := asked.Input(J{"authentication": "recovery_code", "recovery_code": al.RecoveryCodes[0]}); answer.Status/100 != 4 {
		t.Errorf("a recovery code got %s", answer.Body)
	}
	wantText(t, s.MustRun(t, "users", "export", "--tenant", "acme"), "secondary_totp")
	s.MustRun(t, "users", "reset-second-factors", "--tenant", "acme", al.ID)
	s.Client(t).In("acme").LogIn(al.LoginID).Expect("prompt_create_passkey").Input(J{"skip": true}).Expect("finished")
}
