package flowapi_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"authflow/internal/dev/testkit/servertest"
)

var check = J{"check": true}

// awaitingLink returns a login of jo that waits for its link, and the link.
func awaitingLink(t *testing.T, s *servertest.Server) (*servertest.State, string) {
	t.Helper()
	waiting := s.Client(t).Create("login").Identify(jo).Input(byEmail(0)).ExpectData("otp_form", "link")
	return waiting, s.Link(t, jo)
}

// listen opens a socket, or returns the status that refused it.
func listen(t *testing.T, c *servertest.Client, address string) (*websocket.Conn, int) {
	t.Helper()
	socket, response, err := websocket.Dial(t.Context(), address, &websocket.DialOptions{HTTPClient: c.HTTP})
	if response == nil {
		t.Fatal(err)
	}
	if socket != nil {
		t.Cleanup(func() { _ = socket.CloseNow() })
	}
	return socket, response.StatusCode
}

func expectRefresh(t *testing.T, socket *websocket.Conn) {
	t.Helper()
	if _, message, err := socket.Read(t.Context()); string(message) != `{"kind":"refresh","type":"refresh"}` {
		t.Fatalf("the socket gave %q, %v", message, err)
	}
}

func TestALinkIsApprovedOnAnotherProcessAndTheSocketSaysSo(t *testing.T) {
	s := start(t, withLinks)
	s.SignUp(t, jo)
	waiting, link := awaitingLink(t, s)
	waiting.ExpectData("can_check", "false").ExpectData("code_length", "32").Input(check).Refused("InvalidCredentials")
	socket, _ := listen(t, s.Client(t), waiting.Data("websocket_url"))

	scanner := s.Client(t)
	scanner.Send(http.MethodHead, link, "", "").ExpectStatus(http.StatusOK)
	scanner.Get(link).ExpectStatus(http.StatusOK)
	waiting.Retrieve().ExpectData("can_check", "false")

	mailApp := s.Replica().Client(t)
	approve(mailApp, link)
	expectRefresh(t, socket)
	late, _ := listen(t, s.Client(t), "ws"+strings.TrimPrefix(s.URL, "http")+servertest.FlowsPath+"/ws?flow_id="+waiting.Field("result.id"))
	expectRefresh(t, late)

	waiting.Retrieve().ExpectData("can_check", "true").Input(check).Expect("finished")
	if _, _, err := socket.Read(t.Context()); websocket.CloseStatus(err) != websocket.StatusNormalClosure {
		t.Errorf("the socket should end with its flow: %v", err)
	}
	if mailApp.User() != nil {
		t.Error("approving signed the approver in")
	}
}

func TestAnApprovalServesOnlyItsFlowAndUser(t *testing.T) {
	s := start(t, withLinks+unlimited)
	s.SignUp(t, jo)
	s.SignUp(t, sam)
	victims, _ := awaitingLink(t, s)
	first := s.Client(t).Create("login")
	asJo, asSam := first.Identify(jo).Input(byEmail(0)), first.Identify(sam).Input(byEmail(0))

	approve(s.Client(t), s.Link(t, sam))
	asJo.Input(check).Refused("InvalidCredentials")
	approve(s.Client(t), s.Link(t, jo))
	victims.Input(check).Refused("InvalidCredentials")
	asSam.Input(check).Expect("finished")
}

func TestALinkWorksOnce(t *testing.T) {
	s := start(t, "verification: {otp_form: link}")
	waiting := s.Client(t).Create("signup").Identify(jo).Expect("verify").ExpectData("otp_form", "link")
	link := s.Link(t, jo)

	approvals := 0
	for _, answer := range servertest.Race(12, func(int) *servertest.Response { return approve(s.Client(t), link) }) {
		if answer.Status < http.StatusBadRequest {
			approvals++
		}
	}
	expectCount(t, "approvals", approvals, 1)
	expectOneWinner(t, "create_authenticator", servertest.Race(12, func(int) *servertest.State { return waiting.Input(check) }))
	waiting.Input(J{"code": servertest.CodeIn(link)}).Refused("InvalidVerificationCode")
}

func TestALinksCodeCanBeEnteredAndAResendRepeatsIt(t *testing.T) {
	s := start(t, withLinks+unlimited)
	s.SignUp(t, jo)
	waiting, link := awaitingLink(t, s)
	waiting.Input(resend)
	expectContains(t, s.Link(t, jo), link)

	waiting.Input(J{"code": strings.Repeat("A", 32)}).Refused("InvalidCredentials").
		Input(J{"code": strings.ToLower(servertest.CodeIn(link))}).Expect("finished")
}

func TestALinkExpires(t *testing.T) {
	s := start(t, withLinks+"authenticator: {oob_otp: {email: {valid_periods: {link: 2m}}}}")
	s.SignUp(t, jo)
	waiting, link := awaitingLink(t, s)
	s.Clock.Advance(2 * time.Minute)

	if answer := approve(s.Client(t), link); answer.Status < http.StatusBadRequest {
		t.Errorf("an expired link got %d", answer.Status)
	}
	waiting.Input(check).Refused("InvalidCredentials")
}

func TestSocketsAreBounded(t *testing.T) {
	s := start(t, withLinks)
	s.SignUp(t, jo)
	waiting, _ := awaitingLink(t, s)
	c, address := s.Client(t), waiting.Data("websocket_url")
	expectStatus := func(address string, want int) {
		t.Helper()
		if _, status := listen(t, c, address); status != want {
			t.Fatalf("got %d, want %d", status, want)
		}
	}

	expectStatus(address+"A", http.StatusNotFound)
	c.Get("http"+strings.TrimPrefix(address, "ws")).ExpectField("error.reason", "BadRequest")
	for range 4 {
		expectStatus(address, http.StatusSwitchingProtocols)
	}
	expectStatus(address, http.StatusTooManyRequests)

	ofNewFlow := func() string {
		return strings.Replace(address, waiting.Field("result.id"), c.Create("login").Field("result.id"), 1)
	}
	for range 60 {
		expectStatus(ofNewFlow(), http.StatusSwitchingProtocols)
	}
	expectStatus(ofNewFlow(), http.StatusTooManyRequests)
}
