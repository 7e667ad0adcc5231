package cli_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/pgtest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

const (
	operatorKey = "the-key-of-the-operator"
	operated    = "admin: {operator_keys: [" + operatorKey + "]}\n"
	acmeEntry   = `{"branding": {"name": "Acme"}, "oauth": {"clients": [{"client_id": "job", "x_application_type": "m2m", "client_secret": "of-the-job"}]},
		"identity": {"oauth": {"providers": [{"type": "github", "client_id": "1", "client_secret": "of-the-provider"}]}}}`
)

func operate(t *testing.T, s *servertest.Server, method, path, body string) *servertest.Response {
	return s.Client(t).With("Authorization", "Bearer "+operatorKey).Send(method, path, "", body)
}

func awaitStatus(t *testing.T, s *servertest.Server, path string, status int) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); s.Client(t).Get(path).Status != status; time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%s never answered %d", path, status)
		}
	}
}

func expectAcme(t *testing.T, s *servertest.Server) {
	t.Helper()
	operate(t, s, http.MethodGet, "/acme/admin/v1/settings", "").ExpectField("faults", "[]").ExpectField("effective.identity.oauth.providers.0.type", "github")
	s.Client(t).Send(http.MethodPost, "/acme/oauth2/token", "application/x-www-form-urlencoded",
		"grant_type=client_credentials&client_id=job&client_secret=of-the-job").ExpectStatus(http.StatusOK)
}

func TestOtherNodesFollowManagedSettings(t *testing.T) {
	t.Parallel()
	follow := func(t *testing.T, options ...servertest.Option) {
		a := servertest.Start(t, operated, options...)
		b := a.Replica()
		operate(t, a, http.MethodPut, "/admin/v1/tenants/acme", acmeEntry).ExpectStatus(http.StatusCreated)
		awaitStatus(t, b, "/acme/oauth2/jwks", http.StatusOK)
		expectAcme(t, b)
		a.MustRun(t, "users", "create", "--tenant", "acme", "--email", "jo@example.com")
		if listed := a.MustRun(t, "config", "check"); !strings.Contains(listed, "acme: ") {
			t.Errorf("config check lists %s", listed)
		}
		operate(t, b, http.MethodDelete, "/admin/v1/tenants/acme", "").ExpectStatus(http.StatusNoContent)
		awaitStatus(t, a, "/acme/oauth2/jwks", http.StatusNotFound)
		operate(t, a, http.MethodPut, "/admin/v1/tenants/acme", "{}").ExpectStatus(http.StatusCreated)
		operate(t, a, http.MethodGet, "/acme/admin/v1/users", "").ExpectField("users", "[]")
	}
	t.Run("SQLite", func(t *testing.T) { follow(t) })
	t.Run("PostgreSQL", func(t *testing.T) { follow(t, servertest.OnPostgres(pgtest.Start(t).URL())) })
}

func TestBackupsAndMovesCarryManagedSettings(t *testing.T) {
	t.Parallel()
	s, file := servertest.Start(t, operated), filepath.Join(t.TempDir(), "backup")
	operate(t, s, http.MethodPut, "/admin/v1/tenants/acme", acmeEntry).ExpectStatus(http.StatusCreated)
	s.MustRun(t, "backup", file)
	operate(t, s, http.MethodDelete, "/admin/v1/tenants/acme", "").ExpectStatus(http.StatusNoContent)
	operate(t, s, http.MethodPut, "/admin/v1/tenants/later", "{}").ExpectStatus(http.StatusCreated)
	s.Stop()
	s.MustRun(t, "restore", file, "--force")
	s.Restart()
	expectAcme(t, s)
	operate(t, s, http.MethodGet, "/admin/v1/tenants/later", "").ExpectStatus(http.StatusNotFound)

	t.Run("to PostgreSQL", func(t *testing.T) {
		url := pgtest.Start(t).URL()
		s.Stop()
		s.MustRun(t, "database", "move", url)
		s.Configure(operated + "database: {url: '" + url + "'}")
		s.Restart()
		expectAcme(t, s)
		s.Stop()
	})
}

func TestAnExportIsAConfiguration(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, operated)
	operate(t, s, http.MethodPut, "/admin/v1/tenants/acme", acmeEntry).ExpectStatus(http.StatusCreated)
	operate(t, s, http.MethodPatch, "/admin/v1/settings", `{"branding": {"name": "007: \"#1\"\ntenants: []"}, "session": {"lifetime": "2d"}}`).ExpectStatus(http.StatusOK)
	exported := s.MustRun(t, "config", "export")
	if !strings.Contains(exported, "# tenants[0].identity.oauth.providers[0].client_secret is a secret") {
		t.Errorf("the export does not say what it lacks:\n%s", exported)
	}
	other := servertest.Start(t, operated+exported, servertest.WithEnv("AUTHFLOW_TENANTS_0_IDENTITY_OAUTH_PROVIDERS_0_CLIENT_SECRET=x"))
	expectAcme(t, other)
	operate(t, other, http.MethodGet, "/admin/v1/settings", "").ExpectField("effective.branding.name", "007: \"#1\"\ntenants: []")
}

func TestADocumentThatTheFileMakesFaultyStopsNobodyElse(t *testing.T) {
	t.Parallel()
	const app = "oauth: {clients: [{client_id: app}]}\n"
	s := servertest.Start(t, operated+app)
	for id, entry := range map[string]string{
		"plain":   `{}`,
		"partly":  `{"branding": {"name": "Partly"}, "apis": {"token": {"enabled": true, "client_id": "app"}}}`,
		"strict":  `{"authentication": {"secondary_authentication_mode": "required"}}`,
		"shadow":  `{}`,
		"damaged": `{}`,
	} {
		operate(t, s, http.MethodPut, "/admin/v1/tenants/"+id, entry).ExpectStatus(http.StatusCreated)
	}
	if err := os.WriteFile(filepath.Join(s.DataDir, "settings", "damaged.json"), []byte("{"), 0o600); err != nil {
		t.Fatal(err)
	}
	s.Configure(operated + "authentication: {secondary_authenticators: []}\ntenants: [{id: Shadow}]")
	if warned := s.Run("config", "check").Stderr; !strings.Contains(warned, "tenant partly: apis.token.client_id") {
		t.Errorf("config check warns: %s", warned)
	}
	s.Restart()
	for id, status := range map[string]int{"": 200, "/plain": 200, "/partly": 200, "/Shadow": 200, "/shadow": 404, "/strict": 503, "/damaged": 503} {
		s.Client(t).Get(id + "/oauth2/jwks").ExpectStatus(status)
	}
	operate(t, s, http.MethodGet, "/partly/admin/v1/settings", "").
		ExpectField("faults.0.key", "apis.token.client_id").ExpectField("effective.branding.name", "Partly")
	operate(t, s, http.MethodPut, "/partly/admin/v1/keys/ci", "").ExpectStatus(http.StatusCreated)

	operate(t, s, http.MethodPatch, "/strict/admin/v1/settings", `{"authentication": {"secondary_authenticators": ["totp"]}}`).ExpectField("faults", "[]")
	operate(t, s, http.MethodPut, "/admin/v1/tenants/damaged", "{}").ExpectStatus(http.StatusOK)
	for _, id := range []string{"/strict", "/damaged"} {
		s.Client(t).Get(id + "/oauth2/jwks").ExpectStatus(http.StatusOK)
	}
}

func TestATenantOfTheFileGoesWithIt(t *testing.T) {
	t.Parallel()
	const filed = operated + "tenants: [{id: acme}]"
	s := servertest.Start(t, filed)
	operate(t, s, http.MethodPut, "/admin/v1/tenants/acme", acmeEntry).ExpectStatus(http.StatusOK)
	s.Reload(operated)
	s.Client(t).Get("/acme/oauth2/jwks").ExpectStatus(http.StatusNotFound)
	s.Reload(filed)
	expectAcme(t, s)

	s.MustRun(t, "users", "create", "--tenant", "acme", "--email", "jo@example.com")
	s.Reload(operated)
	operate(t, s, http.MethodPut, "/admin/v1/tenants/acme", "").ExpectStatus(http.StatusCreated)
	expectAcme(t, s)
	operate(t, s, http.MethodGet, "/acme/admin/v1/users", "").ExpectField("users.0.email", "jo@example.com")
}

func TestWhatALateNodeWritesForADeletedTenantIsErasedToo(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, operated)
	operate(t, s, http.MethodPut, "/admin/v1/tenants/acme", acmeEntry).ExpectStatus(http.StatusCreated)
	late := s.Tenant("acme")
	operate(t, s, http.MethodDelete, "/admin/v1/tenants/acme", "").ExpectStatus(http.StatusNoContent)
	user := &store.User{ID: "late"}
	if err := late.Store.Write(t.Context(), func(tx *store.Tx) error { return tx.CreateUser(t.Context(), user) }); err != nil {
		t.Fatal(err)
	}
	s.Clock.Advance(2 * time.Minute)
	s.Restart()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(50 * time.Millisecond) {
		if left, _ := os.ReadFile(filepath.Join(s.DataDir, "settings", "acme.json")); strings.Contains(string(left), `"erased": true`) {
			break
		} else if time.Now().After(deadline) {
			t.Fatalf("%s is left", left)
		}
	}
	operate(t, s, http.MethodPut, "/admin/v1/tenants/acme", "{}").ExpectStatus(http.StatusCreated)
	operate(t, s, http.MethodGet, "/acme/admin/v1/users/late", "").ExpectStatus(http.StatusNotFound)
}
