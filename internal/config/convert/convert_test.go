package convert_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"authflow/internal/config"
	"authflow/internal/config/convert"
	"authflow/internal/dev/testkit/servertest"
)

func sample(t testing.TB) string {
	t.Helper()
	text, err := os.ReadFile("../../../testdata/convert/authgear.yaml")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func converted(t *testing.T, text string) *convert.Result {
	t.Helper()
	result, err := convert.Authgear([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func withSecret(result *convert.Result) string {
	return strings.Replace(string(result.YAML), "client_id: 007", "client_id: 007\n        client_secret: copied", 1)
}

func TestAllThatIsLeftOutOrMissingIsListed(t *testing.T) {
	t.Parallel()
	const want = `Left out:
  line 2, id: not needed; branding.name is what users see
  line 5, http.allowed_origins: *.example.com is not one whole origin, such as https://app.example.com
  line 7, authentication.identities: anonymous is not offered
  line 7, authentication.identities: biometric is not offered
  line 15, authenticator.oob_otp.email.maximum: this cap on how many a user may have is not enforced
  line 21, identity.login_id.types.email.domain_allowlist_enabled: the list is not in this file, and is not enforced until you copy it into domain_allowlist
  line 25, identity.oauth.providers: old is disabled
  line 40, oauth.clients.issue_jwt_access_token: no such setting
  line 50, authentication_flow.login_flows.steps.one_of: ldap is not offered
  line 55, authentication_flow.login_flows.steps.one_of.steps: terminate_other_sessions is not offered, so a login leaves the user's other sessions open
  line 58, hook.blocking_handlers: the hook for user.pre_create is a script, so it no longer screens new users; serve it over HTTP
  line 60, ui.dark_theme_disabled: see branding
To do before starting:
  identity.oauth.providers: google needs its client_secret, from authgear.secrets.yaml
`
	if got := converted(t, sample(t)).Report(); got != want {
		t.Errorf("got:\n%s", got)
	}
	if toDo := converted(t, "http: {public_origin: 'https://auth.example.com'}").ToDo; len(toDo) != 1 || !strings.HasPrefix(toDo[0], "smtp.host") {
		t.Errorf("a public server needs mail, yet to do is %q", toDo)
	}
}

func TestSettingsKeepTheirMeaning(t *testing.T) {
	t.Parallel()
	cfg, err := config.Load(config.Source{Text: []byte(withSecret(converted(t, sample(t))))})
	if err != nil {
		t.Fatal(err)
	}
	s := cfg.Tenants[0].Settings
	site := s.OAuth.Client("site")
	for _, c := range []struct {
		got  any
		want string
	}{
		{s.HTTP.AllowedOrigins, "[https://app.example.com]"},
		{s.Flow.Authentication.SecondaryAuthenticators, "[]"},
		{s.Flow.Authenticator.OOB.Email.ValidPeriods.Code, "10m0s"},
		{s.Flow.ForgotPassword.ValidPeriods.Link, "10m0s"},
		{len(s.Flow.Identity.OAuth.Providers), "1"},
		{s.Flow.Identity.OAuth.Providers[0].ClientID, "007"},
		{s.Session, "{24h0m0s 24h0m0s session 0s}"},
		{[]any{site.Name, site.RedirectURIs, site.GrantTypes}, "[Café Zoë [https://app.example.com/cb] [authorization_code refresh_token]]"},
		{s.Notify.SMS.AllowedCountryCodes, "[HK NO]"},
		{s.Flow.Identity.LoginID.Phone, "{ [HK NO] [HK] true {libphonenumber {isPossibleNumber}}}"},
	} {
		if got := fmt.Sprint(c.got); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

func TestTheCommandsOutputRunsAServer(t *testing.T) {
	t.Parallel()
	saved, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(sample(t), "\n", "\r\n"))
	if err != nil {
		t.Fatal(err)
	}
	result, command := converted(t, sample(t)), servertest.Prepare(t, "").RunWithInput(saved, "config", "convert", "-")
	if command.Code != 0 || command.Stdout != string(result.YAML) || command.Stderr != result.Report() {
		t.Fatalf("from UTF-16 the command gave %+v", command)
	}
	s := servertest.Start(t, withSecret(result))
	s.SignUp(t, "jo@example.com")
	s.Client(t).LogIn("jo@example.com").Expect("finished")
}

func TestOtherFilesAreRefused(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{
		"":                                 "none of the settings",
		"services: {db: {image: x}}":       "none of the settings",
		"secrets: [{key: db, data: {}}]":   "the secrets file",
		"- a list":                         "expected keys",
		"http:\n\tpublic_origin: x":        "line 2 is indented with a tab",
		"http: {}\nhttp: {}":               "already defined",
		"http: &a {allowed_origins: [*a]}": "contains itself",
	} {
		if _, err := convert.Authgear([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzAuthgear(f *testing.F) {
	f.Add(sample(f))
	f.Add("oauth: {clients: [x, {client_name: y}]}\nsession: 3\nui: {phone_input: {allowlist: HK}}\nsms: [1]")
	f.Fuzz(func(t *testing.T, text string) {
		if result, err := convert.Authgear([]byte(text)); err == nil && strings.Contains(strings.Join(result.ToDo, ""), "is not a known key") {
			t.Errorf("an unknown key was kept: %s", result.ToDo)
		}
	})
}
