package faultrun_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

const adminKey = "a-public-key-for-tests-0123456789abcdef"

// limit is a stated bound, with a request of any size and the words that refuse one too large.
type limit struct {
	name    string
	value   int
	try     func(n int) *servertest.Response
	refusal string
}

func text(n int) string { return strings.Repeat("x", n) }

func flowLimits(t *testing.T, s *servertest.Server) []limit {
	create := func(body string) *servertest.Response {
		return s.Client(t).Send(http.MethodPost, servertest.FlowsPath, "application/json", body)
	}
	return []limit{
		{"body", 64 << 10, func(n int) *servertest.Response {
			return create(createBody + strings.Repeat(" ", n-len(createBody)))
		}, "larger than 64 KiB"},
		{"JSON depth", 32, func(n int) *servertest.Response {
			return create(`{"type":"login","name":"default","x":` + strings.Repeat("[", n-1) + strings.Repeat("]", n-1) + "}")
		}, "more than 32 levels"},
		{"batch", 16, func(n int) *servertest.Response {
			return s.Client(t).CreateNamed("signup", "long", longSignup(n)...).Response
		}, "maxItems"},
		{"password", 1024, func(n int) *servertest.Response {
			return s.Client(t).Create("signup").Identify(fmt.Sprintf("p%d@example.com", n)).NewPassword(text(n)).Response
		}, "1024"},
	}
}

// longFlow has more steps than a batch has inputs.
var longFlow = "authentication_flow: {signup_flows: [{name: long, steps: [{type: identify, one_of: [{identification: email}]}" +
	strings.Repeat(", {type: fill_in_user_profile, user_profile: [{pointer: /name, required: true}]}", 17) + "]}]}\n"

func longSignup(inputs int) []J {
	name := J{"attributes": []J{{"pointer": "/name", "value": "Kim"}}}
	return append([]J{servertest.LoginID("kim@example.com")}, slices.Repeat([]J{name}, inputs-1)...)
}

func authorizationLimits(t *testing.T, s *servertest.Server) []limit {
	app := apptest.New(t, s.Client(t), "shop", "")
	return []limit{
		{"login_hint", 320, func(n int) *servertest.Response {
			return app.Request("login_hint", text(n)).Push("/oauth2/par")
		}, "login_hint"},
		{"authorization parameters", 2 << 10, func(n int) *servertest.Response {
			request := app.Request("state", "")
			for name := range request.Params {
				if name != "client_id" {
					n -= len(request.Params.Get(name))
				}
			}
			request.Params.Set("state", text(n))
			return request.Push("/oauth2/par")
		}, "2 KiB"},
	}
}

func adminLimits(t *testing.T, s *servertest.Server) []limit {
	admin, user := s.Client(t).With("Authorization", "Bearer "+adminKey), "/admin/v1/users/"+s.SignUp(t, jo).ID
	patch := func(body J) *servertest.Response { return admin.SendJSON(http.MethodPatch, user, body) }
	return []limit{
		{"page of users", 1000, func(n int) *servertest.Response { return admin.Get(fmt.Sprint("/admin/v1/users?limit=", n)) }, "limit"},
		{"group name", 128, func(n int) *servertest.Response { return patch(J{"groups": []string{text(n)}}) }, "group"},
		{"groups", 100, func(n int) *servertest.Response {
			groups := make([]string, n)
			for i := range groups {
				groups[i] = fmt.Sprint("g", i)
			}
			return patch(J{"groups": groups})
		}, "group"},
		{"custom attributes", 32 << 10, func(n int) *servertest.Response {
			return patch(J{"custom_attributes": json.RawMessage(`{"a":"` + text(n-len(`a""`)) + `"}`)})
		}, "custom_attributes"},
	}
}

func (l limit) expectPass(t *testing.T) {
	t.Helper()
	if at := l.try(l.value); at.Status >= http.StatusMultipleChoices {
		t.Errorf("%s at %d: %d %.300s", l.name, l.value, at.Status, at.Body)
	}
}

func (l limit) expectRefusal(t *testing.T) {
	t.Helper()
	past := l.try(l.value + 1)
	if past.Status < http.StatusBadRequest || past.Status == http.StatusInternalServerError || !strings.Contains(past.Body, l.refusal) {
		t.Errorf("%s past %d: want %q, got %d %.300s", l.name, l.value, l.refusal, past.Status, past.Body)
	}
}

func probe(t *testing.T, limits ...limit) {
	t.Helper()
	for _, l := range limits {
		l.expectPass(t)
		l.expectRefusal(t)
	}
}

// startStill runs a server in this process, where the clock stands still, so that a time can be probed to the second.
func startStill(t *testing.T, yaml string) *servertest.Server {
	t.Helper()
	if !*full {
		t.Parallel()
	}
	return servertest.Start(t, "log: {level: info}\nadmin: {operator_keys: ["+adminKey+"]}\n"+yaml)
}

// padded fills a JSON object with spaces up to a size.
func padded(object string, n int) string {
	return object[:len(object)-1] + strings.Repeat(" ", n-len(object)) + "}"
}

func listOf[T any](n int, item func(name string) T) []T {
	list := make([]T, n)
	for i := range list {
		list[i] = item(fmt.Sprint("n", i))
	}
	return list
}

func TestEachLimitPassesAtItsValueAndRefusesJustPast(t *testing.T) {
	s := start(t, unverified+withApp+longFlow+"admin: {api_keys: ["+adminKey+"]}")
	for _, l := range slices.Concat(flowLimits(t, s), authorizationLimits(t, s), adminLimits(t, s)) {
		l.expectPass(t)
		within(t, 250*time.Millisecond, "refusing past "+l.name, func() { l.expectRefusal(t) })
	}
}

func TestOversizedTokensAndHeadersAreRefused(t *testing.T) {
	s := start(t, "")
	c := s.Client(t)
	token := c.Create("login").Token
	c.Resume(token + text(8<<10+1-len(token))).Retrieve().Refused("AuthenticationFlowNotFound")

	// net/http reads one buffer of 4 KiB past the limit before it refuses.
	c.With("X-Padding", text(63<<10)).Create("login").Expect("identify")
	status, err := bufio.NewReader(dial(t, s, createHead(s)+"X-Padding: "+text(68<<10))).ReadString('\n')
	if !strings.Contains(status, " 431 ") {
		t.Errorf("want 431, got %q, %v", status, err)
	}
}
