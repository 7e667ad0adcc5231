package admin_test

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/mailtest"
	"authflow/internal/dev/testkit/servertest"
)

const (
	operatorKey  = "the-key-of-the-operator"
	topKey       = "the-key-of-the-top-level"
	acmeKey      = "the-key-of-the-tenant-acme"
	managedFile  = "admin: {operator_keys: [" + operatorKey + "], api_keys: [" + topKey + "]}\n"
	settingsPath = "/admin/v1/settings"
	acmePath     = "/admin/v1/tenants/acme"
)

// manager calls one tenant's admin API with one key.
type manager struct {
	*servertest.Client
	t *testing.T
}

func manage(t *testing.T, s *servertest.Server, prefix, key string) manager {
	client := s.Client(t).With("Authorization", "Bearer "+key)
	client.Base += prefix
	return manager{client, t}
}

func (m manager) with(header, value string) manager { return manager{m.With(header, value), m.t} }

func (m manager) put(path, body string) *servertest.Response {
	return m.Send(http.MethodPut, path, "application/json", body)
}

func (m manager) patch(body string) *servertest.Response {
	return m.Send(http.MethodPatch, settingsPath, "application/json", body)
}

func (m manager) remove(path string) *servertest.Response {
	return m.Send(http.MethodDelete, path, "", "")
}

func (m manager) refused(r *servertest.Response, words string) {
	m.t.Helper()
	if r.Status != http.StatusBadRequest || !strings.Contains(r.Field("error.message"), words) {
		m.t.Errorf("want a refusal with %q, got %d %.400s", words, r.Status, r.Body)
	}
}

// withAcme starts a server, and has the operator make the tenant acme with a key of its own.
func withAcme(t *testing.T, yaml string) (s *servertest.Server, operator, acme manager) {
	s = servertest.Start(t, managedFile+yaml)
	operator = manage(t, s, "", operatorKey)
	operator.put(acmePath, `{"branding": {"name": "Acme"}, "admin": {"api_keys": ["`+acmeKey+`"]}}`).ExpectStatus(http.StatusCreated)
	return s, operator, manage(t, s, "/acme", acmeKey)
}

func (m manager) token(id, secret string) int {
	request, _ := http.NewRequest(http.MethodPost, m.Base+"/oauth2/token", strings.NewReader("grant_type=client_credentials"))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.SetBasicAuth(id, secret)
	return m.With("Authorization", request.Header.Get("Authorization")).Do(request).Status
}

func expectEqual[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestATenantWorksAtOnceAndLeavesNothingWhenDeleted(t *testing.T) {
	t.Parallel()
	s, operator, acme := withAcme(t, "")
	visitor := s.Client(t).In("acme")
	visitor.SignUp("jo@example.com")
	s.Client(t).SignUp("al@example.com")
	acme.Get("/admin/v1/users").ExpectField("users.0.email", "jo@example.com")
	operator.Get(acmePath).ExpectField("branding.name", "Acme").ExpectField("id", "acme")
	s.Restart()
	visitor.LogIn("jo@example.com").Expect("finished")

	operator.with("If-Match", `"old"`).remove(acmePath).ExpectStatus(http.StatusPreconditionFailed)
	operator.remove(acmePath).ExpectStatus(http.StatusNoContent)
	visitor.Get("/login").ExpectStatus(http.StatusNotFound)
	operator.Get(acmePath).ExpectStatus(http.StatusNotFound)
	operator.put(acmePath, `{}`).ExpectStatus(http.StatusCreated)
	acme.Get("/admin/v1/users").ExpectStatus(http.StatusUnauthorized)
	manage(t, s, "/acme", operatorKey).Get("/admin/v1/users").ExpectField("users", "[]")
	operator.Get("/admin/v1/users").ExpectField("users.0.email", "al@example.com")
	for _, line := range []string{`tenant=acme type=tenant.created`, `type=tenant.deleted .*method=acme`} {
		s.Stderr.Await(t, line)
	}
}

func TestBadTenantsAreRefusedWithTheirCause(t *testing.T) {
	t.Parallel()
	_, operator, _ := withAcme(t, "tenants: [{id: filed, http: {public_origin: 'http://filed.localhost'}}]")
	for _, c := range []struct{ id, body, words string }{
		{"oauth2", `{}`, "collides with the route"},
		{"console", `{}`, "collides with the route"},
		{"ACME", `{}`, "already the ID"},
		{url.PathEscape("../x"), `{}`, "must begin with a letter"},
		{"new", `{"id": "other"}`, "the one in the path"},
		{"new", `{"brandng": {"name": "x"}}`, "the nearest is branding"},
		{"new", `{"data_dir": "/tmp"}`, "data_dir"},
		{"new", `{"smtp": "x"}`, "must be a section"},
		{"new", `{"smtp": {"port": [1]}}`, "must be a single value"},
		{"new", `{"oauth": {"clients": ["x"]}}`, "must be a section"},
		{"new", `{"admin": {"api_keys": ["short"]}}`, "at least 16"},
		{"new", `{"admin": {"operator_keys": ["` + acmeKey + `"]}}`, "belongs at the top level"},
		{"new", `{"http": {"public_origin": "http://filed.localhost"}}`, "already that of the tenant filed"},
		{"new", `{"smtp": {"password_file": "x"}}`, "send the secret itself"},
	} {
		operator.refused(operator.put("/admin/v1/tenants/"+c.id, c.body), c.words)
	}
	operator.refused(operator.with("If-None-Match", "*").put(acmePath, `{}`), "already the ID")
	operator.refused(operator.remove("/admin/v1/tenants/filed"), "remove it there")
	operator.refused(operator.remove("/admin/v1/tenants/default"), "cannot be deleted")
	operator.Get("/admin/v1/tenants").ExpectField("tenants.2.id", "acme").ExpectField("tenants.3", "")
}

func TestSecretsAreShownOnceAndNeverStoredInPlain(t *testing.T) {
	t.Parallel()
	s, operator, acme := withAcme(t, "")
	const path, body = "/admin/v1/clients/job", `{"x_application_type": "m2m"}`
	first := acme.put(path, body).ExpectStatus(http.StatusCreated).Field("client_secret")
	acme.put(path, acme.Get(path).Body).ExpectStatus(http.StatusOK).ExpectField("client_secret", "")
	operator.put(acmePath, operator.Get(acmePath).Body).ExpectStatus(http.StatusOK)
	operator.put(acmePath, `{"branding": {"name": "Acme Ltd"}}`).ExpectStatus(http.StatusOK)
	expectEqual(t, "the first secret", acme.token("job", first), http.StatusOK)
	expectEqual(t, "no secret", acme.token("job", ""), http.StatusUnauthorized)
	expectEqual(t, "at the top level", operator.token("job", first), http.StatusUnauthorized)

	second := acme.Send(http.MethodPost, path+"/secret", "", "").Field("client_secret")
	expectEqual(t, "the replaced secret", acme.token("job", first), http.StatusUnauthorized)
	expectEqual(t, "the second secret", acme.token("job", second), http.StatusOK)
	acme.put("/admin/v1/clients/spa", `{"x_application_type": "spa"}`).ExpectStatus(http.StatusCreated).ExpectField("client_secret", "")

	key := acme.put("/admin/v1/keys/ci", "").ExpectStatus(http.StatusCreated).Field("key")
	hook := manage(t, s, "/acme", key).patch(`{"webhooks": [{"url": "http://localhost/hook", "events": ["token.reused"]}],
		"identity": {"oauth": {"providers": [{"type": "github", "client_id": 12345678901234567890, "client_secret": "of-the-provider"}]}}}`).
		ExpectField("effective.identity.oauth.providers.0.client_id", "12345678901234567890").Field("generated.0.secret")
	acme.remove("/admin/v1/keys/ci").ExpectStatus(http.StatusNoContent)
	manage(t, s, "/acme", key).Get(settingsPath).ExpectStatus(http.StatusUnauthorized)

	stored, err := os.ReadFile(filepath.Join(s.DataDir, "settings", "acme.json"))
	if err != nil {
		t.Fatal(err)
	}
	seen := string(stored) + acme.Get(settingsPath).Body + operator.Get("/admin/v1/export").Body + s.Stderr.String()
	for _, secret := range []string{second, key, hook, acmeKey, topKey, operatorKey, "of-the-provider"} {
		if strings.Contains(seen, secret) {
			t.Errorf("%q can be read in %s", secret, seen)
		}
	}
	s.Restart()
	expectEqual(t, "the provider's secret", string(s.Tenant("acme").Settings.Flow.Identity.OAuth.Providers[0].ClientSecret), "of-the-provider")
}

func TestTheFileOutranksAndItsListsAreJoined(t *testing.T) {
	t.Parallel()
	s, operator, acme := withAcme(t, `branding: {name: Filed, accent_color: ""}
oauth: {clients: [{client_id: filed, x_application_type: m2m, client_secret: from-the-file}]}`)
	var shown struct{ Locked map[string]string }
	operator.Get(settingsPath).Decode(&shown)
	if !strings.Contains(shown.Locked["branding.name"], "file") || shown.Locked["branding.accent_color"] != "" {
		t.Errorf("locked: %v", shown.Locked)
	}
	operator.refused(operator.patch(`{"branding": {"name": "Mine"}}`), "branding.name: is set by the configuration file")
	operator.refused(operator.put("/admin/v1/clients/filed", `{}`), "is set by the configuration file")
	operator.refused(operator.remove("/admin/v1/clients/filed"), "is set by the configuration file")
	operator.patch(`{"branding": {"name": "Filed", "accent_color": "#123456"}}`).ExpectField("managed", `{"branding":{"accent_color":"#123456"}}`)
	acme.Get(settingsPath).ExpectField("effective.branding.accent_color", "#123456").ExpectField("effective.branding.name", "Acme")

	own := manage(t, s, "", topKey).put("/admin/v1/clients/own", `{"x_application_type": "m2m"}`).Field("client_secret")
	acme.put("/admin/v1/clients/theirs", `{}`).ExpectStatus(http.StatusCreated)
	acme.put("/admin/v1/clients/bad", `{"redirect_uris": ["nowhere"]}`).ExpectField("error.info.causes.0.location", "/redirect_uris/0")
	expectEqual(t, "the file's app", operator.token("filed", "from-the-file"), http.StatusOK)
	expectEqual(t, "the managed app", operator.token("own", own), http.StatusOK)
	expectEqual(t, "the inherited app", acme.token("filed", "from-the-file"), http.StatusOK)
	expectEqual(t, "the top level's own app", acme.token("own", own), http.StatusUnauthorized)

	expectEqual(t, "reloaded", s.Reload(managedFile+`branding: {accent_color: "#abcdef"}`), true)
	acme.Get(settingsPath).ExpectField("effective.branding.accent_color", "#abcdef")
	operator.patch(`{"branding": null}`).ExpectField("managed.branding", "")
}

func TestEditsAtOnceLoseNothing(t *testing.T) {
	t.Parallel()
	s, _, acme := withAcme(t, "")
	nodes := []manager{acme, {acme.Via(s.Replica()), t}}
	servertest.Race(8, func(i int) int { return nodes[i%2].put(fmt.Sprint("/admin/v1/clients/app", i), `{}`).Status })
	var listed struct{ Clients []struct{} }
	read := acme.Get("/admin/v1/clients")
	read.Decode(&listed)
	expectEqual(t, "clients", len(listed.Clients), 8)

	counts := map[int]int{}
	for _, status := range servertest.Race(8, func(i int) int {
		return nodes[i%2].with("If-Match", read.Header.Get("ETag")).patch(fmt.Sprintf(`{"branding": {"name": "Name %d"}}`, i)).Status
	}) {
		counts[status]++
	}
	expectEqual(t, "statuses", fmt.Sprint(counts), "map[200:1 412:7]")
}

func TestAnUploadedLogoIsServed(t *testing.T) {
	t.Parallel()
	_, _, acme := withAcme(t, "")
	const logo = `<svg xmlns="http://www.w3.org/2000/svg"/>`
	data := base64.StdEncoding.EncodeToString([]byte(logo))
	acme.refused(acme.patch(`{"branding": {"logo": "data:image/png;base64,`+data+`"}}`), "an image of that type")
	acme.patch(`{"branding": {"logo": "data:image/svg+xml;base64,` + data + `"}}`).ExpectStatus(http.StatusOK)
	expectEqual(t, "the logo", acme.Get("/assets/logo.svg").Body, logo)
}

func TestAPublicServerStartsWithoutMailAndGetsItLater(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, managedFile+`http: {public_origin: "https://auth.example.com"}
smtp: {host: "", port: ~}`)
	s.Client(t).Create("signup").Identify("jo@example.com").Refused("DeliveryFailed")
	s.Stderr.Await(t, "no delivery is configured; set smtp.host")
	if strings.Contains(s.Stdout.String(), "jo@example.com") || s.Run("config", "check").Code == 0 {
		t.Errorf("the code was printed, or the check passed: %s", s.Stdout)
	}
	mail, operator := mailtest.Start(t), manage(t, s, "", operatorKey)
	operator.patch(fmt.Sprintf(`{"smtp": {"host": %q, "port": %d}}`, mail.Host, mail.Port)).ExpectStatus(http.StatusOK)
	s.Client(t).Create("signup").Identify("al@example.com").Expect("verify")
	mail.Wait(t, "al@example.com")
	s.MustRun(t, "config", "check")
	s.MustRun(t, "messages", "test", "bo@example.com")
	operator.refused(operator.patch(`{"smtp": null}`), "smtp.host: is not set")
}
