package faultrun_test

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/challengetest"
	"authflow/internal/dev/testkit/servertest"
)

// room is a limit that refuses nothing: past it, the oldest gives way.
type room struct {
	name  string
	value int
	add   func(n int)
	// kept names what is there, newest first.
	kept func() []string
}

func (r room) probe(t *testing.T, s *servertest.Server) {
	t.Helper()
	add := func(n int) {
		s.Clock.Advance(time.Second)
		r.add(n)
	}
	for n := range r.value {
		add(n)
	}
	at := r.kept()
	add(r.value)
	if past := r.kept(); len(at) != r.value || len(past) != r.value || !slices.Equal(past[1:], at[:r.value-1]) {
		t.Errorf("%s: %d of %d were kept, and after one more %d, which should lack only the oldest", r.name, len(at), r.value, len(past))
	}
}

// idsAt lists the IDs in an answer of the admin API, through all its pages.
func idsAt(operator *servertest.Client, target string) (ids []string) {
	for after := ""; ; {
		var page struct {
			Events, Sessions []struct{ ID string }
			Next             string
		}
		operator.Get(target + after).ExpectStatus(http.StatusOK).Decode(&page)
		for _, item := range append(page.Events, page.Sessions...) {
			ids = append(ids, item.ID)
		}
		if after = "&after=" + page.Next; page.Next == "" {
			return ids
		}
	}
}

func TestTheOldestEventsAndSessionsGiveWay(t *testing.T) {
	s := startStill(t, unlimited)
	operator := asOperator(s.Client(t))
	create := func(address string) string {
		return "/admin/v1/users/" + operator.PostJSON("/admin/v1/users", J{"email": address, "password": password}).ExpectStatus(http.StatusCreated).Field("id")
	}
	const sam = "sam@example.com"
	jos, sams, browser := create(jo), create(sam), s.Client(t)
	listed := func(target string) func() []string { return func() []string { return idsAt(operator, target) } }
	rooms := []room{
		{"sign-ins", 100, func(int) { browser.LogIn(jo).Expect("finished") }, listed(jos + "/events?type=user.signed_in")},
		{"changes", 200, func(n int) {
			operator.SendJSON(http.MethodPatch, jos, J{"custom_attributes": J{"n": n}}).ExpectStatus(http.StatusOK)
		}, listed(jos + "/events?type=user.updated")},
		{"failures", 20, func(int) {
			browser.Create("login").Identify(jo).Password("wrong").Refused("InvalidCredentials")
		}, listed(jos + "/events?type=user.sign_in_failed")},
		{"sessions", 100, func(int) { s.Client(t).LogIn(sam).Expect("finished") }, listed(sams + "/sessions")},
	}
	if *full {
		rooms = append(rooms, room{"changes of no user", 10_000, func(int) {
			operator.PostJSON("/admin/v1/invitations", J{}).ExpectStatus(http.StatusCreated)
		}, listed("/admin/v1/events?type=invitation.created&limit=1000")})
	}
	for _, r := range rooms {
		r.probe(t, s)
	}
	if kept := len(rooms[0].kept()); kept != rooms[0].value {
		t.Errorf("other kinds of event left %d sign-ins", kept)
	}
}

func TestLimitsOfSecretsAndKeyShares(t *testing.T) {
	s := startStill(t, unlimited+withApp+"apis: {challenge: {enabled: true}}")
	browser, accounts := s.Client(t), 0
	deposit := func(field string, value any) *servertest.Response {
		browser, accounts = s.Client(t), accounts+1
		request := apptest.New(t, s.Client(t), "shop", "").Request("acr_values", "2")
		return challengetest.Begin(t, s, browser, request).Identify(fmt.Sprintf("u%d@example.com", accounts)).MailedCode().
			Step("account_creation", J{"prehashed_password": challengetest.Prehash(password), field: value}).Response
	}
	probe(t,
		limit{"secret storage", 48 << 10, func(n int) *servertest.Response {
			return deposit("secret_storage", J{"a": text(n - len(`{"a":""}`))})
		}, "48 KiB"},
		limit{"backup", 48 << 10, func(n int) *servertest.Response { return deposit("backup_data", text(n)) }, "48 KiB"},
	)

	deposit("backup_data", "{}").ExpectStatus(http.StatusOK)
	const shares = "/auth/root-key-shares"
	put := func(share, hash string) *servertest.Response {
		return browser.PostJSON(shares, J{"share": share, "other_share_hash": hash})
	}
	room{"shares", 32, func(n int) { put("a", fmt.Sprint(n)).ExpectStatus(http.StatusCreated) }, func() (hashes []string) {
		for n := 32; n >= 0; n-- {
			if browser.Get(fmt.Sprint(shares, "/", n)).Status == http.StatusOK {
				hashes = append(hashes, fmt.Sprint(n))
			}
		}
		return hashes
	}}.probe(t, s)
	probe(t,
		limit{"share", 1024, func(n int) *servertest.Response { return put(text(n), "a") }, "1024"},
		limit{"hash of a share", 128, func(n int) *servertest.Response { return put("a", text(n)) }, "128"},
	)
}

func TestLimitsOfWebSockets(t *testing.T) {
	s := startStill(t, "")
	var open []*websocket.Conn
	t.Cleanup(func() {
		for _, socket := range open {
			_ = socket.CloseNow()
		}
	})
	newFlow := func() string { return s.Client(t).Create("login").Field("result.id") }
	listen := func(c *servertest.Client, flowID string) *servertest.Response {
		address := "ws" + strings.TrimPrefix(s.URL, "http") + servertest.FlowsPath + "/ws?flow_id=" + flowID
		socket, response, err := websocket.Dial(t.Context(), address, &websocket.DialOptions{HTTPClient: c.HTTP})
		if err == nil {
			open = append(open, socket)
		} else if response == nil {
			t.Fatal(err)
		}
		var body []byte
		if response.Body != nil {
			body, _ = io.ReadAll(response.Body) // It is in memory.
		}
		return &servertest.Response{Status: response.StatusCode, Body: string(body)}
	}
	flow, visitor := newFlow(), s.Client(t)
	probe(t,
		limit{"of a flow", 4, counting(func(int) *servertest.Response { return listen(s.Client(t), flow) }), "too many sockets"},
		limit{"of an address", 64, counting(func(int) *servertest.Response { return listen(visitor, newFlow()) }), "too many sockets"},
	)
	if *full {
		probe(t, limit{"of a process, beside those", 2048 - len(open), counting(func(n int) *servertest.Response {
			return listen(visitor.From(address(n)), visitor.From(address(n)).Create("login").Field("result.id"))
		}), "too many sockets"})
	}
}
