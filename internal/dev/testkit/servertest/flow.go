package servertest

import (
	"cmp"
	"net/http"
	"strings"
)

// FlowsPath is the root of the flow API.
const FlowsPath = "/api/v1/authentication_flows"

// State is one answer of the flow API. It never changes, so going on from an earlier one is the back button.
type State struct {
	*Response
	// Token is the answer's state token, or else the one that was sent.
	Token string
}

// Create begins a type's default flow, with any inputs as a batch.
func (c *Client) Create(flowType string, inputs ...J) *State {
	c.t.Helper()
	return c.CreateNamed(flowType, "default", inputs...)
}

// CreateNamed begins a configured flow.
func (c *Client) CreateNamed(flowType, name string, inputs ...J) *State {
	c.t.Helper()
	body := J{"type": flowType, "name": name}
	if len(inputs) > 0 {
		body["batch_input"] = inputs
	}
	return c.CreateWith(body)
}

// CreateWith begins a flow with a body of the test's own, such as one with url_query.
func (c *Client) CreateWith(body J) *State {
	c.t.Helper()
	return c.flowCall("", "", body)
}

// Resume returns a token's state without asking the server, to go on from another client, tenant or node.
func (c *Client) Resume(token string) *State {
	return &State{Response: &Response{client: c}, Token: token}
}

func (c *Client) flowCall(path, token string, body J) *State {
	c.t.Helper()
	response := c.PostJSON(FlowsPath+path, body)
	return &State{Response: response, Token: cmp.Or(response.Field("result.state_token"), token)}
}

// Via returns the same state, to be continued on another node.
func (s *State) Via(node *Server) *State { return s.client.Via(node).Resume(s.Token) }

// Input sends one input.
func (s *State) Input(input J) *State {
	s.client.t.Helper()
	return s.client.flowCall("/states/input", s.Token, J{"state_token": s.Token, "input": input})
}

// Batch sends several inputs in one request.
func (s *State) Batch(inputs ...J) *State {
	s.client.t.Helper()
	return s.client.flowCall("/states/input", s.Token, J{"state_token": s.Token, "batch_input": inputs})
}

// Retrieve asks for the state again.
func (s *State) Retrieve() *State {
	s.client.t.Helper()
	return s.client.flowCall("/states", s.Token, J{"state_token": s.Token})
}

// Action returns the type of the next action, or "" if the request was refused.
func (s *State) Action() string {
	if s.Reason() != "" {
		return ""
	}
	return s.Field("result.action.type")
}

// Reason returns why the request was refused, or "".
func (s *State) Reason() string { return s.Field("error.reason") }

// Data is Field within the action's data.
func (s *State) Data(path string) string { return s.Field("result.action.data." + path) }

// Expect ends the test unless the request was accepted and that action comes next.
func (s *State) Expect(action string) *State {
	s.client.t.Helper()
	if s.Status != http.StatusOK || s.Action() != action {
		s.client.t.Fatalf("want the action %s, got %d %s", action, s.Status, s.brief())
	}
	return s
}

// ExpectData fails the test unless Data gives want.
func (s *State) ExpectData(path, want string) *State {
	s.client.t.Helper()
	s.ExpectField("result.action.data."+path, want)
	return s
}

// Refused ends the test unless the request was refused for that reason. The flow can go on from it.
func (s *State) Refused(reason string) *State {
	s.client.t.Helper()
	if s.Reason() != reason {
		s.client.t.Fatalf("want the refusal %s, got %d %s", reason, s.Status, s.brief())
	}
	return s
}

func (s *State) brief() string {
	if s.Token == "" {
		return s.Body
	}
	return strings.ReplaceAll(s.Body, s.Token, "…")
}

// LoginID is the input that identifies by an email address, a phone number or a username, by its look.
func LoginID(loginID string) J {
	kind := "username"
	if strings.Contains(loginID, "@") {
		kind = "email"
	} else if strings.HasPrefix(loginID, "+") {
		kind = "phone"
	}
	return J{"identification": kind, "login_id": loginID}
}

// Identify sends LoginID.
func (s *State) Identify(loginID string) *State {
	s.client.t.Helper()
	return s.Input(LoginID(loginID))
}

// Password proves the primary password.
func (s *State) Password(password string) *State {
	s.client.t.Helper()
	return s.Input(J{"authentication": "primary_password", "password": password})
}

// NewPassword sets the primary password, at any step that asks for one.
func (s *State) NewPassword(password string) *State {
	s.client.t.Helper()
	return s.Input(J{"authentication": "primary_password", "new_password": password})
}

// CodeSentTo waits for the next message to an address or number, and enters its code.
func (s *State) CodeSentTo(to string) *State {
	s.client.t.Helper()
	return s.Input(J{"code": s.client.server.Code(s.client.t, to)})
}
