package cli_test

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"authflow/internal/dev/testkit/servertest"
)

func TestADeletedTenantsTokensAreVoidUnderItsNamesake(t *testing.T) {
	t.Parallel()
	const path, form, job = "/admin/v1/tenants/acme", "application/x-www-form-urlencoded", "client_id=job&client_secret=of-the-job"
	s := servertest.Start(t, operated)
	issue := func() string {
		return s.Client(t).Send(http.MethodPost, "/acme/oauth2/token", form, job+"&grant_type=client_credentials").Field("access_token")
	}
	expectActive := func(token, active string) {
		t.Helper()
		s.Client(t).Send(http.MethodPost, "/acme/oauth2/introspect", form, job+"&token="+token).ExpectField("active", active)
	}
	operate(t, s, http.MethodPut, path, acmeEntry).ExpectStatus(http.StatusCreated)
	for _, pause := range []time.Duration{0, 2 * time.Minute} {
		token, state := issue(), s.Client(t).In("acme").Create("signup")
		expectActive(token, "true")
		operate(t, s, http.MethodDelete, path, "").ExpectStatus(http.StatusNoContent)
		s.Clock.Advance(pause)
		s.Restart()
		operate(t, s, http.MethodPut, path, acmeEntry).ExpectStatus(http.StatusCreated)
		expectActive(token, "false")
		state.Identify("jo@example.com").Refused("AuthenticationFlowNotFound")
	}

	token := issue()
	operate(t, s, http.MethodPut, path, acmeEntry).ExpectStatus(http.StatusOK)
	operate(t, s, http.MethodPatch, path, `{"branding": {"name": "Other"}}`).ExpectStatus(http.StatusOK)
	s.Restart()
	expectActive(token, "true")
	expectAcme(t, s)

	operate(t, s, http.MethodDelete, path, "").ExpectStatus(http.StatusNoContent)
	s.Reload(operated + "tenants: [{id: acme, oauth: {clients: [{client_id: job, x_application_type: m2m, client_secret: of-the-job}]}}]")
	expectActive(token, "false")
	expectActive(issue(), "true")
}

func TestManagedSecretsOutliveARotationButNotTheLossOfTheKeys(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, operated)
	operate(t, s, http.MethodPut, "/admin/v1/tenants/acme", acmeEntry).ExpectStatus(http.StatusCreated)
	operate(t, s, http.MethodPut, "/admin/v1/tenants/hooked", `{"hook": {"secret": "of-the-hooks"}}`).ExpectStatus(http.StatusCreated)
	s.Stop()
	s.MustRun(t, "keys", "rotate")
	s.MustRun(t, "keys", "rotate", "--revoke")
	s.Restart()
	expectAcme(t, s)

	s.Stop()
	if err := os.Remove(filepath.Join(s.DataDir, "keys.json")); err != nil {
		t.Fatal(err)
	}
	s.MustRun(t, "keys", "reset", "--force")
	s.Restart()
	operate(t, s, http.MethodGet, "/acme/admin/v1/settings", "").
		ExpectField("faults.0.key", "identity.oauth.providers[0].client_secret").ExpectField("effective.branding.name", "Acme")
	operate(t, s, http.MethodPatch, "/acme/admin/v1/providers/github", `{"client_secret": "again"}`).ExpectStatus(http.StatusOK)
	expectAcme(t, s)
	s.Client(t).Get("/hooked/login").ExpectStatus(http.StatusServiceUnavailable)
	operate(t, s, http.MethodPatch, "/hooked/admin/v1/settings", `{"hook": {"secret": "again"}}`).ExpectField("faults", "[]")
	s.Client(t).Get("/hooked/login").ExpectStatus(http.StatusOK)
}
