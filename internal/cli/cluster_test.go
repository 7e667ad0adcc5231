package cli_test

import (
	"encoding/json"
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/coder/websocket"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/pgtest"
	"authflow/internal/dev/testkit/servertest"
)

const clusterConfig = `
authentication:
  identities: [login_id, passkey]
  primary_authenticators: [password, oob_otp_email, passkey]
  secondary_authentication_mode: required
authenticator: {oob_otp: {email: {email_otp_mode: login_link}}}
rate_limits: {disabled: true, guesses_per_hour: {password: 6}}
oauth: {clients: [{client_id: app, redirect_uris: [` + apptest.RedirectURI + `]}]}
authentication_flow:
  signup_flows:
  - name: plain
    steps:
    - {type: identify, one_of: [{identification: email}]}
    - {type: create_authenticator, one_of: [{authentication: primary_password}]}
`

// Two real processes share one PostgreSQL, and never serve two steps of a flow in a row.
func TestTwoNodesOnOnePostgres(t *testing.T) {
	t.Parallel()
	database := pgtest.Start(t)
	runTwoNodes(t, database.URL(), database)
}

func TestTwoNodesBehindPgBouncer(t *testing.T) {
	t.Parallel()
	database := pgtest.Start(t)
	for _, mode := range pgtest.PoolModes() {
		t.Run(string(mode), func(t *testing.T) {
			pooler := database.StartPooler(t, mode)
			runTwoNodes(t, pooler.Before(database.NewDatabase(t)), pooler)
		})
	}
}

// stoppable is what the nodes connect to.
type stoppable interface {
	Stop()
	Restart()
}

func runTwoNodes(t *testing.T, databaseURL string, database stoppable) {
	a := servertest.Start(t, clusterConfig, servertest.OnPostgres(databaseURL), servertest.AsProcess())
	b := a.Replica()
	nodes := [2]*servertest.Server{a, b}
	type J = servertest.J

	const jo = "jo@example.com"
	browser := a.Client(t)
	passkey := browser.NewPasskey()
	state := browser.Create("signup").Via(b).Identify(jo).Expect("verify").
		Via(a).CodeSentTo(jo).
		Via(b).NewPassword(servertest.Password).
		Via(a).Input(J{"authentication": "secondary_totp"})
	state = state.Via(b).Input(J{"code": a.TOTP(state.Data("secret"))}).Expect("view_recovery_code")
	var unused []string
	if err := json.Unmarshal([]byte(state.Data("recovery_codes")), &unused); err != nil {
		t.Fatal(err)
	}
	recoveryCode := func() (input J) {
		input, unused = J{"authentication": "recovery_code", "recovery_code": unused[0]}, unused[1:]
		return input
	}
	state = state.Via(a).Input(J{"confirm_recovery_code": true}).Expect("prompt_create_passkey")
	state.Via(b).Input(J{"creation_response": passkey.Create(state.Data("creation_options"))}).Expect("finished")

	t.Run("login and signup_login by password", func(t *testing.T) {
		for _, flowType := range []string{"login", "signup_login"} {
			a.Client(t).Create(flowType).Via(b).Identify(jo).
				Via(a).Password(servertest.Password).
				Via(b).Input(recoveryCode()).Expect("finished")
		}
	})

	t.Run("login by passkey", func(t *testing.T) {
		login := a.Client(t).Create("login")
		assertion := J{"identification": "passkey", "assertion_response": passkey.Assert(login.Data("options.1.request_options"))}
		login.Via(b).Input(assertion).Expect("finished")
		login.Via(a).Input(assertion).Refused("AuthenticationFlowNotFound")
	})

	t.Run("a link approved on one node wakes a socket on the other", func(t *testing.T) {
		client := a.Client(t)
		waiting := client.Create("login").Via(b).Identify(jo).
			Via(a).Input(J{"authentication": "primary_oob_otp_email", "index": 1}).Expect("authenticate")
		socket, _, err := websocket.Dial(t.Context(), waiting.Data("websocket_url"), &websocket.DialOptions{HTTPClient: client.HTTP})
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = socket.CloseNow() }()
		link := a.Link(t, jo)
		b.Client(t).PostForm(link, url.Values{"x_oob_otp_code": {servertest.CodeIn(link)}}).ExpectStatus(http.StatusOK)
		if _, _, err := socket.Read(t.Context()); err != nil {
			t.Fatal(err)
		}
		waiting.Via(b).Input(J{"check": true}).Via(a).Input(recoveryCode()).Expect("finished")
	})

	t.Run("reauth", func(t *testing.T) {
		idToken := apptest.New(t, b.Client(t), "app", "").SignIn(browser).ID
		a.Client(t).Create("reauth").Via(b).Input(J{"identification": "id_token", "id_token": idToken}).
			Via(a).Password(servertest.Password).Via(b).Input(recoveryCode()).Expect("finished")
	})

	t.Run("once-only marks", func(t *testing.T) {
		lastStep := a.Client(t).CreateNamed("signup", "plain").Identify("once@example.com")
		expectCount(t, 1, "", servertest.Race(20, func(i int) *servertest.State {
			return lastStep.Via(nodes[i%2]).NewPassword(servertest.Password)
		}))
		oneCode := recoveryCode()
		expectCount(t, 1, "", servertest.Race(4, func(i int) *servertest.State {
			return nodes[i%2].Client(t).LogIn(jo).Input(oneCode)
		}))
	})

	t.Run("guess limits", func(t *testing.T) {
		const target = "target@example.com"
		a.Client(t).CreateNamed("signup", "plain").Identify(target).NewPassword(servertest.Password).Expect("finished")
		asked := a.Client(t).Create("login").Identify(target)
		guesses := servertest.Race(20, func(i int) *servertest.State { return asked.Via(nodes[i%2]).Password("wrong") })
		expectCount(t, 6, "InvalidCredentials", guesses)
		expectCount(t, 14, "RateLimited", guesses)
	})

	t.Run("an outage", func(t *testing.T) {
		asked := a.Client(t).Create("login").Identify(jo)
		database.Stop()
		for _, node := range nodes {
			refused := asked.Via(node).Password(servertest.Password).Refused("ServiceUnavailable")
			if refused.ExpectStatus(http.StatusServiceUnavailable).Header.Get("Retry-After") == "" {
				t.Error("a 503 has no Retry-After")
			}
			node.Client(t).Get("/readyz").ExpectStatus(http.StatusServiceUnavailable)
			node.Client(t).Get("/healthz").ExpectStatus(http.StatusOK)
		}
		database.Restart()
		for _, node := range nodes {
			awaitReady(t, node)
		}
		asked.Via(b).Password(servertest.Password).Via(a).Input(recoveryCode()).Expect("finished")
	})

	t.Run("account_recovery, with a node killed on the way", func(t *testing.T) {
		sent := a.Client(t).Create("account_recovery").Via(b).Identify(jo).Via(a).Input(J{"index": 0})
		proved := sent.Via(b).Input(J{"account_recovery_code": servertest.CodeIn(a.Link(t, jo))}).Expect("reset_password")
		b.Kill()
		proved.Via(a).NewPassword("Another-Anvil-43-Quartz").Expect("finished")
	})
}

// expectCount wants n of the answers to have that reason; success has none.
func expectCount(t *testing.T, n int, reason string, answers []*servertest.State) {
	t.Helper()
	counts := map[string]int{}
	for _, answer := range answers {
		counts[answer.Reason()]++
		if answer.Status >= http.StatusInternalServerError {
			t.Errorf("got %s", answer.Body)
		}
	}
	if counts[reason] != n {
		t.Errorf("want %d of %q, got %v", n, reason, counts)
	}
}

func awaitReady(t *testing.T, node *servertest.Server) {
	t.Helper()
	for client, deadline := node.Client(t), time.Now().Add(time.Minute); client.Get("/readyz").Status != http.StatusOK; {
		if time.Now().After(deadline) {
			t.Fatal("the node did not recover")
		}
		time.Sleep(20 * time.Millisecond)
	}
}
