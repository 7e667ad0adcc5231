package console_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"authflow/internal/account"
	"authflow/internal/dev/testkit/pgtest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

const (
	apiKey      = "api-0123456789abcdef0123456789abcdef"
	operatorKey = "operator-0123456789abcdef0123456789abcdef"
	keys        = "admin: {api_keys: [" + apiKey + "], operator_keys: [" + operatorKey + "]}\n"
)

func administrators(t *testing.T, s *servertest.Server) []*store.User {
	t.Helper()
	found, err := s.Tenant("default").Store.Administrators(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return found
}

func onBothDatabases(t *testing.T, test func(*testing.T, ...servertest.Option)) {
	t.Parallel()
	t.Run("sqlite", func(t *testing.T) { test(t) })
	t.Run("postgres", func(t *testing.T) { test(t, servertest.OnPostgres(pgtest.Start(t).NewDatabase(t))) })
}

func TestTheLastAdministratorStays(t *testing.T) {
	t.Parallel()
	s, admin := administer(t, keys)
	id := admin.client.User().ID
	for path, label := range map[string]string{"/demote": "Remove as administrator", "/disable": "Disable this user", "/delete": "Delete this user"} {
		admin.visit("/console/users/" + id + path).press(label).status(http.StatusBadRequest).shows("This is the last administrator")
	}
	keyed := s.Client(t).With("Authorization", "Bearer "+operatorKey)
	keyed.Send(http.MethodDelete, "/admin/v1/users/"+id, "", "").ExpectField("error.info.cause.kind", account.LastAdministrator)
	keyed.Send(http.MethodPost, "/admin/v1/users/"+id+"/disable", "", "").ExpectField("error.info.cause.kind", account.LastAdministrator)
	for _, verb := range []string{"delete", "disable"} {
		if run := s.Run("users", verb, id); run.Code == 0 || !strings.Contains(run.Stderr, "last administrator") {
			t.Errorf("users %s said %+v", verb, run)
		}
	}
	own := admin.visit("/account/delete")
	own.press(text(own.all("button")[0])).shows("You are the last administrator")

	// A disabled administrator is no successor, and an enabled one is.
	jo := s.Client(t).SignUpAdministrator("jo@example.com")
	s.MustRun(t, "users", "disable", jo.ID)
	admin.visit("/console/users/" + id + "/demote").press("Remove as administrator").status(http.StatusBadRequest)
	s.MustRun(t, "users", "enable", jo.ID)
	admin.visit("/console/users/" + id + "/demote").press("Remove as administrator").shows("Your account").visit("/console").status(http.StatusForbidden)
}

func TestOneAdministratorSurvivesARace(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, options ...servertest.Option) {
		s := servertest.Start(t, "", options...)
		ctx, accounts := t.Context(), s.Tenant("default").Accounts
		for round := range 5 {
			for i := len(administrators(t, s)); i < 6; i++ {
				user, err := accounts.Create(ctx, account.NewUser{Patch: account.Patch{Email: account.To(fmt.Sprintf("a%d-%d@example.com", round, i))}}, account.Operator{})
				if err == nil {
					err = accounts.Manage(user.ID, account.Operator{}).SetAdministrator(ctx, true)
				}
				if err != nil {
					t.Fatal(err)
				}
			}
			all := administrators(t, s)
			outcomes := servertest.Race(len(all), func(i int) (err error) {
				switch m := accounts.Manage(all[i].ID, account.Operator{}); i % 3 {
				case 0:
					err = m.SetAdministrator(ctx, false)
				case 1:
					err = m.Delete(ctx)
				default:
					_, err = m.Disable(ctx, "")
				}
				return err
			})
			if left := administrators(t, s); len(left) != 1 {
				t.Fatalf("%d administrators are left after %v", len(left), outcomes)
			}
		}
	})
}

func TestNothingElseGrantsTheRole(t *testing.T) {
	t.Parallel()
	source, _ := administer(t, "")
	s := servertest.Start(t, keys)
	for _, file := range []string{
		source.MustRun(t, "users", "export"),
		"email,administrator,groups\ncsv@example.com,true,administrator\n",
		`[{"email": "json@example.com", "administrator": true}]`,
	} {
		if run := s.RunWithInput(file, "users", "import", "-"); !strings.Contains(run.Stdout, "1 imported") {
			t.Fatalf("the import said %+v", run)
		}
	}
	s.RunWithInput(strings.NewReplacer(`"type":"email"`, `"type":"role:administrator"`, `"id":"`, `"id":"x`).Replace(source.MustRun(t, "users", "export")), "users", "import", "-")
	client := s.Client(t)
	client.LogIn(adminEmail).Expect("finished")
	keyed := s.Client(t).With("Authorization", "Bearer "+operatorKey)
	keyed.SendJSON(http.MethodPatch, "/admin/v1/users/"+client.User().ID, servertest.J{"administrator": true}).ExpectStatus(http.StatusBadRequest)
	keyed.SendJSON(http.MethodPatch, "/admin/v1/users/"+client.User().ID, servertest.J{
		"groups": []string{"administrator"}, "custom_attributes": servertest.J{"administrator": true},
	}).ExpectStatus(http.StatusOK)
	client.Get("/console").ExpectStatus(http.StatusForbidden)
	if found := administrators(t, s); len(found) > 0 {
		t.Errorf("%s is an administrator", found[0].Label())
	}
}

func TestAnAPIKeyCannotTakeOverAnOperator(t *testing.T) {
	t.Parallel()
	s, admin := administer(t, keys)
	path, password := "/admin/v1/users/"+admin.client.User().ID, servertest.J{"password": "Another-Anvil-43"}
	keyed := s.Client(t).With("Authorization", "Bearer "+apiKey)
	keyed.SendJSON(http.MethodPut, path+"/password", password).ExpectStatus(http.StatusForbidden)
	verified := admin.client.User().Identities[0].Verified
	for _, patch := range []servertest.J{
		{"email": "thief@example.com"}, {"email_verified": !verified}, {"mfa_grace_period_end_at": "2100-01-01T00:00:00Z"},
	} {
		keyed.SendJSON(http.MethodPatch, path, patch).ExpectStatus(http.StatusForbidden)
	}
	keyed.SendJSON(http.MethodPatch, path, servertest.J{"groups": []string{"staff"}}).ExpectStatus(http.StatusOK)
	keyed.With("Authorization", "Bearer "+operatorKey).SendJSON(http.MethodPut, path+"/password", password).ExpectStatus(http.StatusOK)
}

func TestATakeoverRemovesTheRole(t *testing.T) {
	t.Parallel()
	s, _ := administer(t, `
verification: {claims: {email: {enabled: false, required: false}}}
authentication: {primary_authenticators: [password, oob_otp_email]}`)
	owner := s.Client(t)
	owner.Create("login", servertest.LoginID(adminEmail)).Input(servertest.J{"authentication": "primary_oob_otp_email", "index": 1, "channel": "email"}).
		Input(servertest.J{"code": s.Code(t, adminEmail)}).Expect("finished")
	owner.Get("/console").ExpectStatus(http.StatusForbidden)
	if !strings.Contains(s.Stderr.String(), "type=administrator.removed") {
		t.Error("the loss of the role was not audited")
	}
}
