package admin_test

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/mailtest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/internal/outbound/guarded"
	"authflow/internal/outbound/notify"
)

const onPublicOrigin = "http: {public_origin: 'https://auth.example.com'}\n"

func TestATenantsKeyReachesOnlyItsTenant(t *testing.T) {
	t.Parallel()
	s, operator, acme := withAcme(t, "tenants: [{id: globex}]")
	top := manage(t, s, "", topKey)
	for _, m := range []manager{acme, top} {
		for _, path := range []string{"/admin/v1/tenants", acmePath, "/admin/v1/export"} {
			m.Get(path).ExpectStatus(http.StatusForbidden)
		}
		m.put("/admin/v1/tenants/new", `{}`).ExpectStatus(http.StatusForbidden)
		m.remove(acmePath).ExpectStatus(http.StatusForbidden)
		m.refused(m.put("/admin/v1/keys/more", `{"operator": "yes"}`), "only by an operator")
		m.refused(m.patch(`{"admin": {"operator_keys": ["0123456789abcdefg"]}}`), "only by an operator")
	}
	manage(t, s, "", acmeKey).Get(settingsPath).ExpectStatus(http.StatusUnauthorized)
	manage(t, s, "/globex", acmeKey).Get(settingsPath).ExpectStatus(http.StatusUnauthorized)
	manage(t, s, "/acme", topKey).Get(settingsPath).ExpectStatus(http.StatusUnauthorized)
	top.refused(top.patch(`{"branding": {"name": "Mine"}}`), "every tenant inherits it")

	second := operator.put("/admin/v1/keys/second", `{"operator": true}`).Field("key")
	top.refused(top.remove("/admin/v1/keys/second"), "only by an operator")
	top.refused(top.put("/admin/v1/keys/second", `{"operator": false}`), "only by an operator")
	manage(t, s, "/globex", second).Get(settingsPath).ExpectStatus(http.StatusOK)
}

func TestATenantCannotLiftLimitsOrNameFiles(t *testing.T) {
	t.Parallel()
	s, operator, acme := withAcme(t, onPublicOrigin)
	for body, words := range map[string]string{
		`{"branding": {"dir": "` + s.DataDir + `"}}`:                                 "only by an operator",
		`{"branding.logo": "` + s.DataDir + `/logo.png"}`:                            "only an operator can name a file",
		`{"smtp": {"ca_file": "` + s.ConfigPath + `"}}`:                              "only by an operator",
		`{"webhooks": [{"secret_file": "` + s.ConfigPath + `"}]}`:                    "cannot be managed",
		`{"http": {"public_origin": "https://acme.example.com"}}`:                    "only by an operator",
		`{"http": {"cookie_domain": "example.com"}}`:                                 "only by an operator",
		`{"authenticator": {"password": {"argon2": {"memory_kib": 500000}}}}`:        "only by an operator",
		`{"hook": {"sync_hook_timeout_seconds": 60}}`:                                "only by an operator",
		`{"hook": {"sync_hook_total_timeout_seconds": 60}}`:                          "only by an operator",
		`{"rate_limits": {"disabled": true}}`:                                        "only by an operator",
		`{"authentication": {"rate_limits": {"signup": {"per_ip": {"burst": 99}}}}}`: "only by an operator",
		`{"webhooks": [{}` + strings.Repeat(", {}", 20) + `]}`:                       "only an operator can give it more than 20",
		`{"http": {"listen": ":80"}}`:                                                "belongs in the configuration file",
		`{"log": {"level": "debug"}}`:                                                "belongs in the configuration file",
		`{"tenants": [{"id": "globex"}]}`:                                            "belongs in the configuration file",
		`{"smtp": {"_guarded": null}}`:                                               "not a known key",
	} {
		acme.refused(acme.patch(body), words)
	}
	operator.Send(http.MethodPatch, acmePath, "", `{"rate_limits": {"api_per_ip": {"burst": 600}}}`).ExpectStatus(http.StatusOK)
	acme.refused(acme.patch(`{"rate_limits": null}`), "only by an operator")
	acme.put(settingsPath, `{"branding": {"name": "New"}}`).ExpectField("effective.rate_limits.api_per_ip.burst", "600")
	acme.put(settingsPath, acme.Get(settingsPath).Field("managed")).ExpectStatus(http.StatusOK)
}

func TestOnlyAnOperatorGivesATenantAPrivateAddress(t *testing.T) {
	t.Parallel()
	s, operator, acme := withAcme(t, onPublicOrigin)
	mail := mailtest.Start(t)
	local := fmt.Sprintf(`{"smtp": {"host": %q, "port": %d, "tls": "none"}}`, mail.Host, mail.Port)
	acme.refused(acme.patch(local), "loopback, private or reserved")
	acme.refused(acme.patch(`{"webhooks": [{"url": "`+s.Gateway.WebhookURL+`"}]}`), "loopback, private or reserved")
	acme.refused(acme.patch(`{"hook": {"blocking_handlers": [{"event": "user.pre_create", "url": "`+s.Gateway.WebhookURL+`"}]}}`), "loopback, private or reserved")
	acme.refused(acme.patch(`{"bot_protection": {"provider": {"verify_url": "`+s.Gateway.WebhookURL+`"}}}`), "loopback, private or reserved")
	acme.refused(acme.patch(`{"authenticator": {"password": {"pwned_passwords": {"url": "`+s.Gateway.WebhookURL+`"}}}}`), "loopback, private or reserved")
	acme.refused(acme.patch(`{"sms": {"webhook": {"url": "`+s.Gateway.WebhookURL+`/own"}}}`), "loopback, private or reserved")

	// A name is judged as it is dialled, which is tried here on the test's own mail server.
	acme.patch(`{"smtp": {"host": "mail.acme.example", "tls": "none"}, "webhooks": [{"url": "https://acme.example/hook", "events": ["token.reused"]}]}`).
		ExpectStatus(http.StatusOK)
	definition := s.Tenant("acme").Definition
	settings := *definition.Settings
	settings.Notify.SMTP.Host, settings.Notify.SMTP.Port, definition.Settings = mail.Host, mail.Port, &settings
	if _, err := definition.NewSender(nil).Try(t.Context(), notify.Email, "jo@example.com"); !errors.Is(err, guarded.ErrNotPublic) {
		t.Errorf("the tenant's mail is not guarded: %v", err)
	}
	expectEqual(t, "the webhook is guarded", settings.Events.Webhooks[0].PublicOnly, true)

	operator.Send(http.MethodPatch, acmePath, "", local).ExpectStatus(http.StatusOK)
	acme.patch(`{"smtp": {"sender": "hello@acme.example"}}`).ExpectStatus(http.StatusOK)
	s.Client(t).In("acme").Create("signup").Identify("jo@example.com").Expect("verify")
	mail.Wait(t, "jo@example.com")
	acme.refused(acme.patch(fmt.Sprintf(`{"smtp": {"port": %d}}`, s.Mail.Port)), "loopback, private or reserved")
}

func TestATenantCannotSendOthersCredentialsElsewhere(t *testing.T) {
	t.Parallel()
	s, operator, acme := withAcme(t, "smtp: {username: operator, password: of-the-operator}\n"+
		"webhooks: [{url: 'http://localhost/token-in-path', secret: whsec_cmVwbGFjZSB0aGlzIHdpdGggMzIgcmFuZG9tIGJ5dGVz, events: [token.reused]}]")
	smtp := func() string {
		settings := s.Tenant("acme").Settings.Notify.SMTP
		return settings.Username + ":" + string(settings.Password)
	}
	// A form sends back what it showed.
	shown := acme.Get(settingsPath)
	acme.patch(`{"smtp": `+shown.Field("effective.smtp")+`}`).ExpectStatus(http.StatusOK).ExpectField("managed.smtp.host", "")
	expectEqual(t, "inherited", smtp(), "operator:of-the-operator")
	if strings.Contains(shown.Body, "token-in-path") || strings.Contains(shown.Body, s.Gateway.WebhookURL) {
		t.Errorf("the operator's endpoints are shown: %s", shown.Body)
	}

	mail := mailtest.Start(t)
	acme.patch(fmt.Sprintf(`{"smtp": {"host": %q, "port": %d, "tls": "none"}, "webhooks": []}`, mail.Host, mail.Port)).ExpectStatus(http.StatusOK)
	expectEqual(t, "on its own host", smtp(), ":")
	acme.patch(fmt.Sprintf(`{"smtp": null, "smtp.host": %q, "smtp.port": %d, "smtp.tls": "none"}`, mail.Host, mail.Port)).ExpectStatus(http.StatusOK)
	expectEqual(t, "cleared and set again", smtp(), ":")
	expectEqual(t, "the operator's webhooks", len(s.Tenant("acme").Settings.Events.Webhooks), 1)
	s.Client(t).In("acme").Create("signup").Identify("jo@example.com").Expect("verify") // The origin is loopback, so no guard bites.
	mail.Wait(t, "jo@example.com")

	operator.Send(http.MethodPatch, acmePath, "", `{"smtp": {"username": "acme", "password": "lent"},
		"identity": {"oauth": {"providers": [{"type": "github", "client_id": "1", "client_secret": "lent"}]}}}`).ExpectStatus(http.StatusOK)
	acme.refused(acme.patch(`{"smtp": {"host": "mail.acme.example"}}`), "smtp.password: must be entered again")
	acme.refused(acme.put(settingsPath, `{"smtp": {"host": "mail.acme.example", "username": "acme"}}`), "smtp.password: must be entered again")
	acme.refused(acme.Send(http.MethodPatch, "/admin/v1/providers/github", "", `{"token_endpoint": "https://acme.example/t"}`), "client_secret: must be entered again")
	acme.patch(`{"smtp": {"host": "mail.acme.example", "password": "own"}}`).ExpectStatus(http.StatusOK)
	expectEqual(t, "entered again", smtp(), "acme:own")
	acme.patch(`{"smtp": null}`).ExpectStatus(http.StatusOK)
	expectEqual(t, "inherited again", smtp(), "operator:of-the-operator")
}

func TestTheFilesSecretsForATenantStayWithTheFilesHost(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "tenants: [{id: acme, admin: {api_keys: ["+acmeKey+"]}, smtp: {username: acme, password: filed}}]")
	acme := manage(t, s, "/acme", acmeKey)
	acme.refused(acme.patch(`{"smtp": {"host": "mail.acme.example"}}`), "only an operator can change the rest of smtp")
}
