package cli_test

import (
	"net/http"
	"testing"
	"time"

	"authflow/internal/account"
	"authflow/internal/dev/testkit/servertest"
)

func TestEveryImportIsAnEvent(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, operated)
	const imports = "/admin/v1/events?type=users.imported"
	operate(t, s, http.MethodPost, "/admin/v1/imports?dry_run=true", "email\njo@example.com\n").ExpectField("imported", "1")
	operate(t, s, http.MethodGet, imports, "").ExpectField("events", "[]")
	operate(t, s, http.MethodPost, "/admin/v1/imports", "email\njo@example.com\n").ExpectField("imported", "1")
	s.Clock.Advance(time.Second) // Two processes' events of one instant have no order.
	s.RunWithInput("email\njo@example.com\nal@example.com\n", "users", "import", "-")
	operate(t, s, http.MethodGet, imports, "").ExpectField("events.0.method", "1 of 2 rows").ExpectField("events.1.method", "1 of 1 rows")
}

func TestNoImportGivesAnAdministratorCredentials(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, operated)
	const (
		path    = "/admin/v1/imports?format=auth0"
		profile = `{"user_id": "auth0|1", "email": "jo@example.com", "email_verified": true}`
		secrets = `{"alt_id": "1", "email": "jo@example.com", "email_verified": true, "mfa_factors": [{"totp": {"secret": "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP"}}],` +
			` "passwordHash": "$2b$04$abcdefghijklmnopqrstuuJqGKKzqzQ4q6yO0oYw9m3u1v9q6rG6e"}`
	)
	operate(t, s, http.MethodPost, path, profile).ExpectField("imported", "1")
	operate(t, s, http.MethodPost, path+"&dry_run=true", secrets).ExpectField("completed", "1")
	accounts := s.Tenant("default").Accounts
	user, err := accounts.Find(t.Context(), "jo@example.com")
	if err == nil {
		err = accounts.Manage(user.ID, account.Operator{Via: "console"}).SetAdministrator(t.Context(), true)
	}
	if err != nil {
		t.Fatal(err)
	}
	operate(t, s, http.MethodPost, path, secrets).ExpectField("skipped", "1").ExpectField("warnings", "1")
	if user, err = accounts.User(t.Context(), user.ID); err != nil || len(user.Authenticators) > 0 {
		t.Errorf("the administrator is %+v, %v", user, err)
	}
}
