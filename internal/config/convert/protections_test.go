package convert_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"authflow/internal/config"
	"authflow/internal/config/convert"
	"authflow/internal/dev/testkit/servertest"
)

const guarded = `
hook:
  sync_hook_timeout_seconds: 3
  blocking_handlers:
    - {event: user.pre_create, url: "authgeardeno:///deno/screen.ts"}
    - {event: oidc.jwt.pre_create, url: "https://app.example.com/claims"}
  non_blocking_handlers: [{events: ["*"], url: "https://app.example.com/events"}]
bot_protection:
  enabled: true
  provider: {type: cloudflare, site_key: site}
  requirements: {password: {mode: always}}
account_linking:
  login_id: [{name: typed, key: email, user_profile: {pointer: /email}, action: error}]
authentication:
  secondary_authentication_grace_period: {enabled: true, end_at: "2030-01-01T00:00:00Z"}
ui: {authentication_flow: {groups: [{name: staff, flows: [{type: login, name: default}, {type: promote, name: default}]}]}}
oauth:
  clients: [{client_id: web, x_max_concurrent_session: 1, x_authentication_flow_allowlist: {groups: [{name: staff}]}}]
authentication_flow:
  signup_flows:
    - name: default
      steps:
        - type: identify
          one_of:
            - identification: email
              bot_protection: {mode: always}
              account_linking: {login_id: [{name: typed, action: login_and_link, login_flow: default}]}
        - {type: create_authenticator, one_of: [{authentication: primary_password}]}
`

const secrets = `
secrets:
  - {key: db, data: {database_url: "postgres://elsewhere"}}
  - {key: webhook, data: {keys: [{kty: oct, kid: one, k: MDA3ICMgaG9vaw}]}}
  - {key: bot_protection.provider, data: {type: cloudflare, secret_key: "0x4A"}}
`

func TestProtectionsAreCarriedOrNamed(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "authgear.secrets.yaml")
	if err := os.WriteFile(file, []byte(secrets), 0o600); err != nil {
		t.Fatal(err)
	}
	command := servertest.Prepare(t, "").RunWithInput(guarded, "config", "convert", "-", "--secrets", file)
	const report = `Left out:
  line 5, hook.blocking_handlers: the hook for user.pre_create is a script, so it no longer screens new users; serve it over HTTP
  line 7, hook.non_blocking_handlers: these addresses are no longer told of events; see webhooks, whose payloads differ
  line 16, ui.authentication_flow.groups.flows: promote is not offered
  line 18, oauth.clients.x_max_concurrent_session: a user's sessions are not limited in number
`
	if command.Stderr != report {
		t.Fatalf("the report is:\n%s", command.Stderr)
	}
	cfg, err := config.Load(config.Source{Text: []byte(command.Stdout)})
	if err != nil {
		t.Fatal(err)
	}
	s := cfg.Tenants[0].Settings
	branch := s.Flow.Flows.Signup[0].Steps[0].OneOf[0]
	got := fmt.Sprintln(string(s.Flow.Hook.Secret), s.Flow.Hook.Timeout, s.Flow.Hook.Handlers[0].Event, len(s.Flow.Hook.Handlers),
		string(s.Flow.BotProtection.Provider.SecretKey), s.Flow.BotProtection.Requirements.Password.Mode, branch.BotProtection.Mode,
		s.Flow.Linking.LoginID[0].Name, branch.Linking.LoginID[0].Action, *s.Flow.Authentication.Grace.Enabled, s.OAuth.Clients[0].Flows.Groups)
	if got != "007 # hook 3 oidc.jwt.pre_create 1 0x4A always always typed login_and_link true [{staff}]\n" {
		t.Errorf("the settings are %s", got)
	}

	if toDo := converted(t, guarded).ToDo; len(toDo) != 2 || !strings.HasPrefix(toDo[0], "hook.secret") || !strings.Contains(toDo[1], "--secrets") {
		t.Errorf("without the secrets, to do is %q", toDo)
	}
	if _, err := convert.WithSecrets([]byte(guarded), []byte(guarded)); err == nil || !strings.Contains(err.Error(), "no list named secrets") {
		t.Errorf("the wrong file as the secrets gives %v", err)
	}
}

func TestAuthgearsDefaultsAreWrittenOut(t *testing.T) {
	t.Parallel()
	cfg, err := config.Load(config.Source{Text: converted(t, "authentication: {secondary_authentication_grace_period: {enabled: null}}").YAML})
	if err != nil {
		t.Fatal(err)
	}
	s := cfg.Tenants[0].Settings
	got := fmt.Sprintln(*s.Flow.Authentication.Grace.Enabled, s.Flow.Authentication.EnrollmentAction, s.Flow.UI.PhoneInput.Validation.Libphonenumber.Method, s.OAuth.Claims)
	if got != "false authenticate isValidNumber authgear\n" {
		t.Errorf("the settings are %s", got)
	}
}

func TestAnImportedBcryptSHA512HashSignsIn(t *testing.T) {
	t.Parallel()
	const users = `{"identifier": "email", "records": [{"email": "jo@example.com", "email_verified": true, "password":
		{"type": "bcrypt", "password_hash": "$bcrypt-sha512$$2a$10$Qm7vT1xLr8ZkPw3sHd5nBeDxHXV9pwQ2k5HjSNYnPxChiYE6bjgVG"}}]}`
	s := servertest.Start(t, string(converted(t, "authentication: {primary_authenticators: [password]}").YAML))
	if command := s.RunWithInput(users, "users", "import", "-"); command.Code != 0 {
		t.Fatalf("the import gave %+v", command)
	}
	login := s.Client(t).Create("login").Identify("jo@example.com")
	login.Password("walnut-lantern-47").Refused("InvalidCredentials")
	login.Password("walnut-Lantern-47").Expect("finished")
}

func TestALoginIDsOwnNameAndBlockedDomains(t *testing.T) {
	t.Parallel()
	result := converted(t, `
identity: {login_id: {keys: [{key: work, type: email}], types: {email: {block_disposable_email_domains: true}}}}
account_linking: {login_id: [{key: work, user_profile: {pointer: /email}, action: login_and_link}]}`)
	if len(result.ToDo) > 0 || !strings.Contains(string(result.YAML), "key: email") || !strings.Contains(result.Report(), "such domains can sign up") {
		t.Errorf("the result is:\n%s%s", result.YAML, result.Report())
	}
}
