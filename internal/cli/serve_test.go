package cli_test

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/coder/websocket"

	"authflow/crypto"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

func TestTheBinaryStartsWithNoFileAndPrintsItsCodes(t *testing.T) {
	t.Parallel()
	cmd := exec.Command(servertest.Binary(t))
	cmd.Dir, cmd.Env = t.TempDir(), []string{"AUTHFLOW_HTTP_LISTEN=127.0.0.1:0"}
	stdout, log := servertest.NewOutput(), servertest.NewOutput()
	cmd.Stdout, cmd.Stderr = stdout, log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = cmd.Process.Kill() }()

	origin := stdout.Await(t, `ready at (http://localhost:\d+)`)[1]
	const signup = `{"type": "signup", "name": "default", "input": {"identification": "email", "login_id": "jo@example.com"}}`
	answer, err := http.Post(origin+servertest.FlowsPath, "application/json", strings.NewReader(signup))
	if err != nil || answer.StatusCode != http.StatusOK {
		t.Fatalf("got %v, %v", answer, err)
	}
	stdout.Await(t, `To: +jo@example.com[^-]*Code: +\d{6}`)
	for name, want := range map[string]os.FileMode{"data": 0o700, "data/keys.json": 0o600, "data/authflow.db": 0o600} {
		if info, err := os.Stat(filepath.Join(cmd.Dir, name)); err != nil || info.Mode().Perm() != want {
			t.Errorf("%s: got %v, %v; want mode %o", name, info, err, want)
		}
	}

	_ = cmd.Process.Signal(syscall.SIGHUP)
	log.Await(t, "configuration reloaded")
	_ = cmd.Process.Signal(syscall.SIGINT)
	if err := cmd.Wait(); err != nil || strings.Count(log.String(), "\n") != 2 {
		t.Errorf("want a clean exit and no line for the request, got %v and:\n%s", err, log)
	}
}

func expectRefusal(t *testing.T, command servertest.Command, pattern string) {
	t.Helper()
	if command.Code != 1 || !regexp.MustCompile(pattern).MatchString(command.Stderr) {
		t.Errorf("want a failure that says %q, got %+v", pattern, command)
	}
}

func TestTheCommandLine(t *testing.T) {
	t.Parallel()
	s := servertest.Prepare(t, `tenants: [{id: acme}]`, servertest.WithEnv("AUTHFLOW_HTTP_LISTEN=:9000", "AUTHFLOW_SMTP_HOTS=x"))
	if version := s.MustRun(t, "version"); !strings.HasPrefix(version, "authflow ") || version != s.MustRun(t, "--version") {
		t.Errorf("the version is %q", version)
	}
	check := s.Run("config", "check", "--config", s.ConfigPath)
	if check.Code != 0 || !strings.Contains(check.Stdout, "acme: http://localhost:9000/acme") || !strings.Contains(check.Stderr, "AUTHFLOW_SMTP_HOST?") {
		t.Errorf("got %+v", check)
	}
	expectRefusal(t, s.Run("srve"), `(?s)unknown command.*serve`)
	expectRefusal(t, s.Run("config", "chek"), `unknown command "chek"`)
	expectRefusal(t, s.Run("serve", "--port=1"), `unknown flag: --port; see authflow serve --help`)
	expectRefusal(t, s.Run("--config", "absent.yaml"), `absent.yaml: no such file`)

	s.Configure("smtp: {prot: 25}\ntenants: [{id: api}, {id: healthz}, {id: admin}]")
	for _, args := range [][]string{{"config", "check"}, {"serve"}, {}} {
		expectRefusal(t, s.Run(args...), `(?s)4 faults.*smtp.port.*/api.*/healthz.*/admin`)
	}
	if _, err := os.Stat(s.DataDir); !os.IsNotExist(err) {
		t.Errorf("a check or a refused start made the data folder: %v", err)
	}
}

func TestATakenPortIsNamed(t *testing.T) {
	t.Parallel()
	first := servertest.Start(t, "")
	expectRefusal(t, servertest.Prepare(t, "http: {listen: '"+first.Addr+"'}").Run("serve"), `http.listen: .*address already in use`)
	expectRefusal(t, servertest.Prepare(t, "metrics: {listen: '"+first.Addr+"'}").Run("serve"), `metrics.listen: .*address already in use`)
}

func TestMissingOrForeignKeysStopTheStart(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	s.SignUp(t, "jo@example.com")
	s.Stop()
	keys := filepath.Join(s.DataDir, "keys.json")
	if err := os.Rename(keys, keys+".kept"); err != nil {
		t.Fatal(err)
	}
	expectRefusal(t, s.Run("serve"), `its keys, .*keys.json, are missing`)
	if _, err := os.Stat(keys); !os.IsNotExist(err) {
		t.Errorf("new keys were made: %v", err)
	}
	if _, err := crypto.CreateKeyring(keys, time.Now()); err != nil {
		t.Fatal(err)
	}
	expectRefusal(t, s.Run("serve"), `are not those of this database`)
	if err := os.Rename(keys+".kept", keys); err != nil {
		t.Fatal(err)
	}
	s.Restart()
	s.Client(t).LogIn("jo@example.com").Expect("finished")
}

func TestAReloadAddsATenantAndAFaultyOneChangesNothing(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	browser := s.Client(t)
	browser.SignUp("jo@example.com")
	halfway := s.Client(t).Create("login").Identify("jo@example.com")
	browser.Get("/acme/healthz").ExpectStatus(http.StatusNotFound)

	if !s.Reload("tenants: [{id: acme}]\nhttp: {max_connections: 5}") {
		t.Fatal("the reload was refused")
	}
	s.Stderr.Await(t, `only with a restart" key=http.max_connections`)
	browser.In("acme").SignUp("jo@example.com")

	if s.Reload("tenants: [{id: globex}, {id: api}]") {
		t.Fatal("a faulty file was accepted")
	}
	s.Stderr.Await(t, `tenants\[1\].id: .*collides`)
	browser.Get("/acme/healthz").ExpectStatus(http.StatusOK)
	browser.Get("/globex/healthz").ExpectStatus(http.StatusNotFound)

	s.Reload("")
	browser.Get("/acme/healthz").ExpectStatus(http.StatusNotFound)
	halfway.Password(servertest.Password).Expect("finished")
	if browser.User() == nil {
		t.Error("the session ended")
	}
}

func TestReloadsDropNoRequestAndResetNoLimit(t *testing.T) {
	t.Parallel()
	const limit = 60
	s := servertest.Start(t, "rate_limits: {api_per_ip: {burst: 60}}")
	client := s.Client(t)
	servertest.Race(1+limit/10, func(i int) (_ struct{}) {
		for range 10 {
			if i == 0 {
				s.Hangup()
			} else {
				client.Create("login").ExpectField("result.action.type", "identify")
			}
		}
		return
	})
	client.Create("login").Refused("TooManyRequest")
}

func TestChangedKeysArePickedUpUnasked(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	before := s.Client(t).Create("login")
	keys := filepath.Join(s.DataDir, "keys.json")
	keyring, err := crypto.LoadKeyring(keys)
	if err != nil {
		t.Fatal(err)
	}
	if err := keyring.Revoke(s.Clock.Now()); err != nil {
		t.Fatal(err)
	}
	s.Stderr.Await(t, "keys reloaded")
	before.Retrieve().Refused("AuthenticationFlowNotFound")

	after := s.Client(t).Create("login")
	if err := os.WriteFile(keys, []byte("{"), 0o600); err != nil {
		t.Fatal(err)
	}
	s.Stderr.Await(t, "the old content stays in force.*keys.json")
	after.Retrieve().Expect("identify")
}

func TestExpiredCountersAreSwept(t *testing.T) {
	t.Parallel()
	s := servertest.Prepare(t, "")
	ctx, then := t.Context(), s.Clock.Now()
	short, long := store.Key{1}, store.Key{2}
	err := s.Tenant("default").Store.Write(ctx, func(tx *store.Tx) (err error) {
		if _, _, err = tx.Take(ctx, short, 1, then, then.Add(time.Minute)); err == nil {
			_, _, err = tx.Take(ctx, long, 1, then, then.Add(48*time.Hour))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	s.Clock.Advance(24 * time.Hour)
	s.Restart()
	s.Stderr.Await(t, "swept expired counters")
	for key, want := range map[store.Key]bool{short: false, long: true} {
		if _, kept, err := s.Tenant("default").Store.Counter(ctx, key, then); err != nil || kept != want {
			t.Errorf("counter %d: kept is %v, %v", key[0], kept, err)
		}
	}
}

// slowReceiver holds each call until release is closed, and then passes on its body.
func slowReceiver(t *testing.T, release <-chan struct{}) (url string, arrived chan struct{}, finished chan string) {
	arrived, finished = make(chan struct{}, 16), make(chan string, 16)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		arrived <- struct{}{}
		select {
		case <-release:
			finished <- string(body)
		case <-r.Context().Done():
		}
	}))
	t.Cleanup(receiver.Close)
	return receiver.URL, arrived, finished
}

func TestStoppingFinishesRequestsMessagesAndWebhooks(t *testing.T) {
	t.Parallel()
	releaseSMS, releaseHook := make(chan struct{}), make(chan struct{})
	gateway, texting, _ := slowReceiver(t, releaseSMS)
	hook, _, hooked := slowReceiver(t, releaseHook)
	s := servertest.Start(t, `
identity: {login_id: {keys: [{type: email}, {type: phone}]}}
authenticator: {oob_otp: {sms: {phone_otp_mode: sms}}}
sms: {webhook: {url: "`+gateway+`"}}
webhooks: [{url: "`+hook+`", secret: whsec_MDEyMzQ1Njc4OTAxMjM0NTY3ODkwMTIzNDU2Nzg5MDE=, events: [user.created]}]`)
	client := s.Client(t)
	client.SignUp("jo@example.com")
	s.Mail.Hang()
	client.Create("account_recovery").Identify("jo@example.com").Input(servertest.J{"index": 0}).Expect("verify_account_recovery_code")
	socket, _, err := websocket.Dial(t.Context(), s.URL+servertest.FlowsPath+"/ws?flow_id="+client.Create("login").Field("result.id"), nil)
	if err != nil {
		t.Fatal(err)
	}

	servertest.Race(3, func(i int) (_ struct{}) {
		switch i {
		case 0:
			client.Create("signup").Identify("+85251000000").ExpectField("result.action.type", "verify")
		case 1:
			<-texting
			s.Stop()
		default:
			s.Stderr.Await(t, "stopping")
			close(releaseSMS)
			_, _, _ = socket.Read(t.Context()) // It is closed once the last request is answered.
			s.Mail.Accept()
			close(releaseHook)
		}
		return
	})
	if s.Mail.Count("jo@example.com") != 2 || len(hooked) != 1 {
		t.Errorf("the server left with %d mails and %d webhooks delivered", s.Mail.Count("jo@example.com"), len(hooked))
	}
}

func TestConnectionsAreBounded(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "http: {max_connections: 1}")
	ask := func(path string) net.Conn {
		conn, err := net.Dial("tcp", s.Addr)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = conn.Close() })
		_, _ = io.WriteString(conn, "GET "+path+" HTTP/1.1\r\nHost: localhost\r\n\r\n")
		return conn
	}
	expectOK := func(conn net.Conn) {
		if answer, err := http.ReadResponse(bufio.NewReader(conn), nil); err != nil || answer.StatusCode != http.StatusOK {
			t.Fatalf("got %v, %v", answer, err)
		}
	}
	first := ask("/healthz")
	expectOK(first)
	second := ask("/readyz")
	for range 20 {
		_, _ = io.WriteString(first, "GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
		expectOK(first)
	}
	if strings.Contains(s.Stderr.String(), "/readyz") {
		t.Error("a connection past the limit was served")
	}
	_ = first.Close()
	expectOK(second)
}

func TestMetricsAndLogsHoldNothingOfARequest(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "metrics: {listen: '127.0.0.1:0'}\nlog: {format: json}\ntenants: [{id: acme}]")
	client := s.Client(t)
	client.SignUp("jo@example.com")
	state := client.Create("login").Identify("jo@example.com").Password("s3cret-guess").Refused("InvalidCredentials")
	client.Get("/s3cret?code=s3cret").ExpectStatus(http.StatusNotFound)
	client.Get("/metrics").ExpectStatus(http.StatusNotFound)
	s.Reload("tenants: 5")

	metrics := client.Get(s.Stdout.Await(t, `Metrics are at (\S+)`)[1]).ExpectStatus(http.StatusOK).Body
	for _, want := range []string{
		`authflow_http_requests_total{route="/api/v1/authentication_flows/states/input",status="401"} 1`,
		`authflow_http_request_duration_seconds_count{route="/api/v1/authentication_flows"} 2`,
		`authflow_events_total{type="user.created"} 1`, `authflow_events_total{type="user.deleted"} 0`,
		"authflow_tenants 2", "authflow_config_last_reload_successful 0", "go_goroutines",
	} {
		if !strings.Contains(metrics, want) {
			t.Errorf("the metrics lack %s", want)
		}
	}
	s.Stderr.Await(t, `"msg":"request failed".*"tracking_id":"`+state.Field("error.tracking_id"))
	for _, secret := range []string{"s3cret", servertest.Password, state.Token[len(state.Token)-20:], client.Cookie("session")} {
		if strings.Contains(metrics+s.Stderr.String(), secret) {
			t.Errorf("%s is in the metrics or the log", secret)
		}
	}
}
