package flowapi_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/servertest"
)

func TestBadEnvelopes(t *testing.T) {
	s := start(t, "")
	c := s.Client(t)
	token := `"state_token":"` + c.Create("login").Token + `"`
	const create, input, retrieve = "", "/states/input", "/states"

	for _, bad := range []struct{ path, body, reason, cause string }{
		{create, `{}`, "ValidationFailed", `{"details":{"actual":null,"expected":["name","type"],"missing":["name","type"]},"kind":"required","location":""}`},
		{create, `{"type":"promote","name":"default"}`, "ValidationFailed", `"kind":"enum","location":"/type"`},
		{create, `{"type":"account","name":"builtin:set_password"}`, "ValidationFailed", `"kind":"enum"`},
		{create, `{"type":"reauth","name":"builtin:step_up"}`, "AuthenticationFlowFlowNotFound", ""},
		{create, `{"type":"login","name":"nope"}`, "AuthenticationFlowFlowNotFound", ""},
		{create, `{"type":"login","name":5}`, "ValidationFailed", `"actual":["integer","number"]`},
		{create, `{"type":"login","name":"default","url_query":{}}`, "ValidationFailed", `"location":"/url_query"`},
		{create, `{"type":"login","name":"default","batch_input":{}}`, "ValidationFailed", `"kind":"required"`},
		{create, `{bad`, "InvalidJSON", ""},
		{create, ``, "InvalidJSON", ""},
		{create, `[]`, "ValidationFailed", `"actual":["array"]`},
		{create, `null`, "ValidationFailed", `"actual":["null"]`},
		{create, `{"a":` + strings.Repeat("[", 32) + strings.Repeat("]", 32) + `}`, "InvalidJSON", ""},
		{create, `{"a":"` + strings.Repeat("x", 64<<10) + `"}`, "RequestEntityTooLarge", ""},
		{retrieve, `{}`, "ValidationFailed", `"missing":["state_token"]`},
		{input, `{` + token + `}`, "ValidationFailed", `"missing":["input"]`},
		{input, `{` + token + `,"input":{},"batch_input":[{}]}`, "ValidationFailed", `{"kind":"oneOf","location":""}`},
		{input, `{` + token + `,"batch_input":[]}`, "ValidationFailed", `"kind":"required"`},
		{input, `{` + token + `,"batch_input":[7]}`, "ValidationFailed", `"location":"/batch_input/0"`},
		{input, `{` + token + `,"input":"email"}`, "ValidationFailed", `"location":"/input"`},
		{input, `{"input":{"identification":"email"}}`, "AuthenticationFlowNotFound", ""},
	} {
		answer := c.Send(http.MethodPost, servertest.FlowsPath+bad.path, "application/json", bad.body)
		answer.ExpectField("error.reason", bad.reason).ExpectField("result", "")
		expectContains(t, answer.Field("error.info.causes.0"), bad.cause)
	}
	c.Send(http.MethodPost, servertest.FlowsPath, "text/plain", "{}").ExpectField("error.reason", "BadRequest")
	c.Get(servertest.FlowsPath).ExpectStatus(http.StatusMethodNotAllowed)
}

func TestEnvelopesAsClientsReallySendThem(t *testing.T) {
	s := start(t, "")
	for _, body := range []string{
		`{"type":"login","name":"default","url_query":null,"batch_input":null,"unknown":1}`,
		`{"type":"login","name":"default","batch_input":[],"url_query":"??x_ref=gone&a=%zz"}`,
		"\uFEFF{ \"type\" : \"login\",\r\n \"name\" : \"d\\u0065fault\" }\r\n",
	} {
		answer := s.Client(t).Send(http.MethodPost, servertest.FlowsPath+"/", "application/json; charset=UTF-8", body)
		answer.ExpectStatus(http.StatusOK).ExpectField("result.action.type", "identify")
		expectContains(t, answer.Header.Get("Cache-Control"), "no-store")
	}
}

func TestABatchHoldsSixteenInputs(t *testing.T) {
	s := start(t, unlimited)
	waiting, resend := s.Client(t).Create("signup").Identify(jo), []J{{"resend": true}}
	waiting.Batch(slices.Repeat(resend, 17)...).Refused("ValidationFailed").ExpectField("error.info.causes.0.kind", "maxItems")
	waiting.Batch(slices.Repeat(resend, 16)...).Expect("verify")
}

func TestAMisfitListsTheCausesOfEveryOption(t *testing.T) {
	s := start(t, withCodes)
	s.SignUp(t, jo)
	asked := s.Client(t).Create("login").Identify(jo)

	asked.Input(J{"authentication": "primary_oob_otp_email"}).Refused("ValidationFailed").ExpectField("error.info", `{"causes":[`+
		`{"details":{"actual":["authentication"],"expected":["authentication","index"],"missing":["index"]},"kind":"required","location":""},`+
		`{"details":{"actual":["authentication"],"expected":["authentication","password"],"missing":["password"]},"kind":"required","location":""},`+
		`{"details":{"actual":"primary_oob_otp_email","expected":"primary_password"},"kind":"const","location":"/authentication"}]}`)
	expectContains(t, asked.Input(J{"authentication": "primary_password", "password": password, "request_device_token": true}).Body,
		`{"location":"/request_device_token","kind":"const","details":{"actual":true,"expected":false}}`)
}
