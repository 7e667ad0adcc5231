package flowapi_test

import (
	"net/http"
	"strconv"
	"testing"

	"authflow/internal/dev/testkit/servertest"
)

// everyStep has flows that between them rest at each kind of step.
const everyStep = unlimited + everyLoginID + withPasskeys + resetByCode + withTOTP + `
rate_limits: {guesses_per_hour: {password: 1000000000, code: 1000000000, second_factor: 1000000000}}
authentication: {primary_authenticators: [password, passkey, oob_otp_email, oob_otp_sms], secondary_authenticators: [totp, password, oob_otp_sms]}
authentication_flow:
  signup_flows:
  - {name: profile, steps: [&who {type: identify, one_of: [{identification: username}]},
      {type: fill_in_user_profile, user_profile: [{pointer: /name, required: true}, {pointer: /locale}, {pointer: /website}, {pointer: /x_a}]}, *who]}
  - {name: passkey, steps: [*who, {type: prompt_create_passkey}, *who]}
  - {name: factor, steps: [*who, {type: create_authenticator, one_of: [{authentication: secondary_totp},
      {authentication: secondary_password}, {authentication: secondary_oob_otp_sms}]}, {type: view_recovery_code}, *who]}
`

// FuzzStepInput gives any JSON to any step. None may fail the server, or sign anybody in.
func FuzzStepInput(f *testing.F) {
	s := servertest.Start(f, everyStep)
	s.SignUp(f, jo)
	c := s.Client(f)
	named := func(name string) *servertest.State { return c.CreateNamed("signup", name).Identify("newcomer") }
	states := []*servertest.State{
		c.Create("signup"), c.Create("login"), c.Create("signup_login"), c.Create("reauth"), c.Create("account_recovery"),
		c.Create("signup").Identify(sam), c.Create("signup").Identify(phone), c.Create("login").Identify(jo), c.LogIn(jo),
		c.Create("login").Identify(jo).Input(byEmail(1)), c.Create("account_recovery").Identify(jo), askForRecovery(c, "ghost@example.com"),
		named("profile"), named("passkey"), named("factor"), named("factor").Input(J{"authentication": "secondary_totp"}),
	}
	for i, state := range states {
		state.ExpectStatus(http.StatusOK)
		for _, input := range []string{
			`{"identification":"email","login_id":"x@example.com","authentication":"primary_password","password":"x","new_password":"x"}`,
			`{"identification":"id_token","id_token":"a.b.c","index":0,"channel":"sms","code":"x","account_recovery_code":"x"}`,
			`{"authentication":"secondary_oob_otp_sms","target":"+852 4000 0000","attributes":[{"pointer":"/name","value":"x"}]}`,
			`{"assertion_response":{"id":"AA","response":{"clientDataJSON":"e30","authenticatorData":"AA"}},"creation_response":{"id":"AA"}}`,
		} {
			f.Add(uint8(i), input)
		}
	}
	f.Fuzz(func(t *testing.T, which uint8, input string) {
		body := `{"state_token":` + strconv.Quote(states[int(which)%len(states)].Token) + `,"input":` + input + `}`
		answer := s.Client(t).Send(http.MethodPost, servertest.FlowsPath+"/states/input", "application/json", body)
		if answer.Field("result.type") == "login" && answer.Cookie("session") != nil {
			t.Fatalf("signed in: %s", answer.Body)
		}
		if answer.Status >= http.StatusInternalServerError && answer.Field("error.reason") != "DeliveryFailed" {
			t.Fatalf("%d %s", answer.Status, answer.Body)
		}
	})
}
