package config

import (
	"errors"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"authflow/internal/base/validate"
	"authflow/internal/tenant"
)

func write(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func load(t *testing.T, yaml string, environ ...string) (*Config, error) {
	t.Helper()
	return Load(Source{Path: write(t, yaml), Environ: environ, Routes: []string{"api", "login"}})
}

func mustLoad(t *testing.T, yaml string, environ ...string) *Config {
	t.Helper()
	cfg, err := load(t, yaml, environ...)
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

func top(cfg *Config) *tenant.Settings { return cfg.Tenants[0].Settings }

func same[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %#v\nwant %#v", got, want)
	}
}

// expectFaults wants exactly these faults, each given by its beginning.
func expectFaults(t *testing.T, err error, want ...string) {
	t.Helper()
	report, ok := errors.AsType[*Error](err)
	if !ok || len(report.Faults) != len(want) {
		t.Fatalf("want %d faults %q, got: %v", len(want), want, err)
	}
	for _, prefix := range want {
		if !slices.ContainsFunc(report.Faults, func(f validate.Fault) bool { return strings.HasPrefix(f.Error(), prefix) }) {
			t.Errorf("no fault begins with %q in: %v", prefix, err)
		}
	}
}

func TestAFileWithNothingInItGivesTheDefaults(t *testing.T) {
	t.Parallel()
	defaults, err := Load(Source{})
	if err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{"", "# nothing\n", "---\n", "{}", "smtp:\ntenants:\nhttp: {listen: }\n", "smtp: {}\n---\n"} {
		cfg := mustLoad(t, text)
		same(t, cfg.Process, defaults.Process)
		same(t, top(cfg), top(defaults))
	}
}

func TestThePublicOriginFollowsThePort(t *testing.T) {
	t.Parallel()
	same(t, top(mustLoad(t, `http: {listen: ":9000"}`)).HTTP.PublicOrigin, "http://localhost:9000")
	same(t, top(mustLoad(t, `http: {listen: ":80"}`)).HTTP.PublicOrigin, "http://localhost")
}

func TestValuesStayAsTyped(t *testing.T) {
	t.Parallel()
	s := top(mustLoad(t, `
smtp: {password: 007, username: 1e3}
sms: {twilio: {from: +15005550006}, allowed_country_codes: [NO, 44]}
branding: {name: 2026-01-02}
oauth: {clients: [{client_id: My.App, redirect_uris: [https://app.example.com/CB]}, {client_id: 12345678901234567890123, redirect_uris: "https://a.example/1, https://a.example/2"}]}
`))
	same(t, s.Notify.SMTP.Password, "007")
	same(t, s.Notify.SMTP.Username, "1e3")
	same(t, s.Notify.SMS.Twilio.From, "+15005550006")
	same(t, s.Notify.SMS.AllowedCountryCodes, []string{"NO", "44"})
	same(t, s.Branding.Name, "2026-01-02")
	same(t, s.OAuth.Clients[0].ID, "My.App")
	same(t, s.OAuth.Clients[1].ID, "12345678901234567890123")
	same(t, s.OAuth.Clients[1].RedirectURIs, []string{"https://a.example/1", "https://a.example/2"})
}

func TestSpellings(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]time.Duration{
		"300s": 5 * time.Minute, "20m": 20 * time.Minute, "1h30m": 90 * time.Minute, "1.5h": 90 * time.Minute,
		"300": 5 * time.Minute, "30d": 720 * time.Hour, "1d 12h": 36 * time.Hour,
	} {
		same(t, top(mustLoad(t, "session: {idle_timeout: "+text+"}")).Session.IdleTimeout, want)
	}
	for text, want := range map[string]bool{"True": true, "yes": true, "ON": true, "1": true, `"false"`: false, "no": false} {
		same(t, top(mustLoad(t, "forgot_password: {enabled: "+text+"}")).Flow.ForgotPassword.Enabled, want)
	}
	cfg := mustLoad(t, `
Log.Level: WARNING
http:
  trusted_proxies: [10.1.2.3, 192.0.2.9/24]
  allowed_origins: ["HTTPS://App.Example.com:443/", "https://bücher.example", "capacitor://localhost"]
`)
	same(t, cfg.LogLevel, slog.LevelWarn)
	same(t, cfg.TrustedProxies, []netip.Prefix{netip.MustParsePrefix("10.1.2.3/32"), netip.MustParsePrefix("192.0.2.0/24")})
	same(t, top(cfg).HTTP.AllowedOrigins, []tenant.Origin{"https://app.example.com", "https://xn--bcher-kva.example", "capacitor://localhost"})
}

func TestAFileSavedInAnyWayReadsTheSame(t *testing.T) {
	t.Parallel()
	const clean = "branding:\n  name: Café Müller\nsmtp:\n  password: |\n    two\n    lines\n"
	want := top(mustLoad(t, clean))
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	littleEndian, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)
	bigEndian, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(clean)
	windows := strings.NewReplacer("é", "\xe9", "ü", "\xfc").Replace(crlf)
	json := `{"branding": {"name": "Caf\u00e9 Müller"}, "smtp": {"password": "two\nlines\n"}}`
	for _, text := range []string{"\uFEFF" + clean, crlf, littleEndian, bigEndian, windows, json, "---\n" + clean} {
		same(t, top(mustLoad(t, text)), want)
	}
}

func TestAllFaultsComeTogether(t *testing.T) {
	t.Parallel()
	_, err := load(t, `
smpt: {host: mail.example.com}
public_origin: https://auth.example.com
http: {listen: 8080, max_connections: many, trusted_proxies: [proxy], allowed_origins: ["*", https://a.example/app]}
sms: twilio
session: {lifetime: 1y, idle_timeout: [1h]}
authentication: {secondary_authentication_mode: sometimes, public_signup_disabled: maybe, recovery_code: {count: 1.5}}
authenticator: {password: {min_length: 12, argon2: {parallelism: 300}}}
oauth: {clients: [{client_id: web, redirect_uris: [https://a.example/cb], post_logout_redirect_uri: x}]}
webhooks: {url: https://a.example}
database: {url: "mysql://root:hunter2@db/auth"}
`)
	expectFaults(t, err,
		"smpt: is not a known key; the nearest is smtp",
		"public_origin: is not a known key; the nearest is http.public_origin",
		"authenticator.password.min_length: is not a known key; the nearest is authenticator.password.policy.min_length",
		"oauth.clients[0].post_logout_redirect_uri: is not a known key; the nearest is oauth.clients[0].post_logout_redirect_uris",
		`http.listen: "8080" is not an address`,
		`http.max_connections: "many" is not a number`,
		`http.trusted_proxies[0]: "proxy" is not an IP address`,
		`http.allowed_origins[0]: "*" has a wildcard`,
		`http.allowed_origins[1]: "https://a.example/app" must end after the host`,
		"sms: must be a section",
		`session.lifetime: "1y" is not a duration`,
		"session.idle_timeout: must be a single value, not a list",
		`authentication.secondary_authentication_mode: "sometimes" is not one of`,
		`authentication.public_signup_disabled: "maybe" is not true or false`,
		`authentication.recovery_code.count: "1.5" is not a whole number`,
		"authenticator.password.argon2.parallelism: 300 is out of range",
		"webhooks: must be a list",
		"database.url: must be a URL",
	)
	if strings.Contains(err.Error(), "hunter2") {
		t.Errorf("a secret is in the report: %v", err)
	}
}

func TestTextThatIsNoConfigurationNamesItsLine(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{
		"smtp:\n\thost: a\n":                        "line 2 is indented with a tab",
		"smtp: {}\nlog: {}\nsmtp: {}\n":             `line 3: mapping key "smtp" already defined at line 1`,
		"smtp: {}\n---\nlog: {}\n":                  "line 2: a second document",
		"branding:\n  accent_color: #2563eb\n":      "line 2: # begins a comment, so accent_color has no value",
		"smtp:\n  password: #hunter2\n  port: 25\n": "line 2: # begins a comment, so password has no value",
		"smtp:\n  host:\u00a0a\n":                   "no-break space after its colon",
		"smtp:\n  host:\u00a0a\n  port: 25\n":       "line 2 has a no-break space",
		"```yaml\nsmtp: {}\n```\n":                  "line 1 is a Markdown fence",
		"- smtp\n":                                  "line 1: expected keys",
		"smtp:\n  host: a\n port: 25\n":             "line 2",
	} {
		if _, err := load(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
	if _, err := Load(Source{Path: filepath.Join(t.TempDir(), "absent.yaml")}); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("a missing file gave %v", err)
	}
}

func TestAServerThatOthersReachNeedsHTTPSAndDelivery(t *testing.T) {
	t.Parallel()
	const public, smtp = "http: {public_origin: https://auth.example.com}\n", "smtp: {host: mail.example.com, sender: a@example.com}\n"
	for yaml, want := range map[string][]string{
		smtp + "http: {public_origin: http://auth.example.com}":         {"http.public_origin: http://auth.example.com must use https"},
		smtp + "http: {public_origin: http://localhost.example.com}":    {"http.public_origin"},
		"http: {public_origin: auth.example.com}":                       {`http.public_origin: "auth.example.com" is not an origin`},
		"http: {cookie_domain: example.com}":                            {"http.cookie_domain"},
		public:                                                          {"smtp.host: is not set"},
		public + smtp + "identity: {login_id: {keys: [{type: phone}]}}": {"sms.provider: is not set", "whatsapp.provider: is not set"},
		public + "forgot_password: {enabled: false}":                    {"smtp.host"},
		public + "verification: {claims: {email: {enabled: false}}}":    {"smtp.host"},
		"tenants: [{id: a, http: {public_origin: https://a.example}}]":  {"tenants[0].smtp.host: is not set"},
		public + smtp + "authentication: {secondary_authenticators: [oob_otp_sms]}\nauthenticator: {oob_otp: {sms: {phone_otp_mode: sms}}}": {"sms.provider"},
	} {
		_, err := load(t, yaml)
		expectFaults(t, err, want...)
	}
	mustLoad(t, public+smtp)
	mustLoad(t, public+"identity: {login_id: {keys: [{type: username}]}}")
	mustLoad(t, public+"forgot_password: {enabled: false}\nverification: {claims: {email: {enabled: false}}}")
	mustLoad(t, `http: {public_origin: "http://[::1]:8080"}`)
}

func TestTLSFaults(t *testing.T) {
	t.Parallel()
	for tls, want := range map[string]string{
		"{cert_file: a.pem}":                  "http.tls: needs both",
		"{cert_file: a.pem, key_file: b.pem}": "http.tls.cert_file: cannot be used with key_file: open a.pem",
		`{redirect_listen: ":80"}`:            "http.tls.redirect_listen: needs",
		"{acme: {enabled: true}}":             "http.tls.acme.enabled: needs a full domain name",
	} {
		_, err := load(t, "http: {tls: "+tls+"}")
		expectFaults(t, err, want)
	}
}

func TestSecretsFromFiles(t *testing.T) {
	t.Parallel()
	secret, keys := write(t, "\uFEFFpass word, and more\r\n"), write(t, "first-key,0123456789\r\n\r\nsecond-key-0123456789\n")
	cfg := mustLoad(t, "smtp: {password: '', password_file: "+secret+"}\nadmin: {api_keys: [], api_keys_file: "+keys+"}",
		"AUTHFLOW_DATABASE_URL_FILE="+write(t, "postgres://db/auth\n"))
	same(t, top(cfg).Notify.SMTP.Password, "pass word, and more")
	same(t, top(cfg).Admin.APIKeys, []validate.Secret{"first-key,0123456789", "second-key-0123456789"})
	same(t, cfg.Database().URL, "postgres://db/auth")

	_, err := load(t, `
smtp: {password: inline, password_file: `+secret+`, host_file: `+secret+`}
sms: {webhook: {secret_file: `+write(t, "\n")+`}, twilio: {auth_token_file: absent}}`)
	expectFaults(t, err, "smtp.password_file: is set together with smtp.password", "smtp.host_file: is not a known key",
		"sms.webhook.secret_file", "sms.twilio.auth_token_file: open absent")
}

func TestTheEnvironmentWorksWithNoFile(t *testing.T) {
	t.Parallel()
	cfg, err := Load(Source{Environ: []string{
		"AUTHFLOW_SMTP_HOST=mail.example.com\r", "AUTHFLOW_SMTP_SENDER=a@example.com", "AUTHFLOW_SMTP_PORT=", "AUTHFLOW_SMTP_USERNAME=a",
		"AUTHFLOW_SMTP_PASSWORD=[a=b, c", "AUTHFLOW_HTTP_ALLOWED_ORIGINS=https://a.example, https://b.example",
		"AUTHFLOW_AUTHENTICATION_RATE_LIMITS_SIGNUP_PER_IP_ENABLED=false", "AUTHFLOW_HTTP_TRUSTED_PROXIES=[]",
		`AUTHFLOW_IDENTITY_LOGIN_ID_KEYS=[{"type": "username"}]`, "AUTHFLOW_TENANTS_0_ID=Acme", "AUTHFLOW_TENANTS_0_BRANDING_NAME=Acme Inc",
		"AUTHFLOW_SMTP_PASWORD=x", "AUTHFLOW_SERVICE_HOST=10.0.0.1", "AUTHFLOW_CONFIG=", "SMTP_PORT=1",
	}})
	if err != nil {
		t.Fatal(err)
	}
	s := top(cfg)
	same(t, s.Notify.SMTP.Host, "mail.example.com")
	same(t, s.Notify.SMTP.Port, 587)
	same(t, s.Notify.SMTP.Password, "[a=b, c")
	same(t, s.HTTP.AllowedOrigins, []tenant.Origin{"https://a.example", "https://b.example"})
	same(t, *s.Flow.Authentication.RateLimits.Signup.PerIP.Enabled, false)
	same(t, s.Flow.Identity.LoginID.Keys[0].Type, "username")
	same(t, cfg.TrustedProxies, nil)
	same(t, cfg.Tenants[1].Prefix+" "+cfg.Tenants[1].Settings.Branding.Name, "/Acme Acme Inc")
	same(t, cfg.Warnings, []string{"AUTHFLOW_SMTP_PASWORD is ignored; did you mean AUTHFLOW_SMTP_PASSWORD?"})
}

func TestTheEnvironmentOverridesTheFile(t *testing.T) {
	t.Parallel()
	cfg := mustLoad(t, `
smtp: {host: old.example.com, sender: a@example.com}
tenants:
  - id: acme
    smtp: {port: 25}
    oauth: {clients: [{client_id: job, x_application_type: m2m, grant_types: [client_credentials]}]}
`, "AUTHFLOW_SMTP_HOST=new.example.com", "AUTHFLOW_TENANTS_0_SMTP_TLS=none",
		"AUTHFLOW_TENANTS_0_OAUTH_CLIENTS_0_CLIENT_SECRET=a-secret-of-a-good-length-0123456789")
	acme := cfg.Tenants[1].Settings
	same(t, []any{acme.Notify.SMTP.Host, acme.Notify.SMTP.Sender, acme.Notify.SMTP.Port, string(acme.Notify.SMTP.TLS)},
		[]any{"new.example.com", "a@example.com", 25, "none"})
	same(t, acme.OAuth.Client("job").Secret, "a-secret-of-a-good-length-0123456789")

	_, err := load(t, "", "AUTHFLOW_SMTP_PORT=smtp", "AUTHFLOW_OAUTH_CLIENTS=[{")
	expectFaults(t, err, `smtp.port: "smtp" is not a number`, "AUTHFLOW_OAUTH_CLIENTS: is not a valid list")
}
