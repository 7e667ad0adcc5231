package flowapi_test

import (
	"strings"
	"testing"

	"authflow/internal/dev/testkit/servertest"
)

const customFlows = `
authentication_flow:
  signup_flows:
  - name: su
    steps:
    - {name: who, type: identify, one_of: [{identification: email}]}
    - {type: create_authenticator, one_of: [{authentication: primary_password}]}
    - {type: verify, target_step: who}
    - type: fill_in_user_profile
      user_profile: [{pointer: /given_name, required: true}, {pointer: /birthdate}, {pointer: /website}, {pointer: /x_seats}]
  login_flows:
  - name: li
    steps:
    - {type: identify, one_of: [{identification: email}]}
    - {type: authenticate, one_of: [{authentication: primary_password}]}
    - {type: authenticate, optional: true, one_of: [{authentication: secondary_totp}]}
    - {type: fill_in_user_profile, user_profile: [{pointer: /given_name, required: true}]}
  - name: strict
    steps:
    - {type: identify, one_of: [{identification: email}]}
    - {type: authenticate, one_of: [{authentication: primary_password}]}
    - {type: authenticate, one_of: [{authentication: secondary_totp}]}
  - name: again
    steps:
    - {type: identify, one_of: [{identification: email}]}
    - {type: authenticate, one_of: [{authentication: primary_password}]}
    - {type: identify, one_of: [{identification: email}]}
  signup_login_flows:
  - {name: both, steps: [{type: identify, one_of: [{identification: email, signup_flow: su, login_flow: li}]}]}
`

func attributes(pairs ...any) J {
	list := []J{}
	for i := 0; i < len(pairs); i += 2 {
		list = append(list, J{"pointer": pairs[i], "value": pairs[i+1]})
	}
	return J{"attributes": list}
}

func TestNamedFlowsRunAsWritten(t *testing.T) {
	s := start(t, customFlows)
	c := s.Client(t)
	signup := c.CreateNamed("signup_login", "both").Identify(jo)
	signup.ExpectField("result.name", "su")
	signup.NewPassword(password).Expect("verify").CodeSentTo(jo).Expect("fill_in_user_profile").
		Input(attributes("/given_name", " Jo <b> ", "/x_seats", 3)).Expect("finished")
	if profile := c.User().Profile; profile.GivenName != "Jo <b>" || string(profile.Custom["x_seats"]) != "3" {
		t.Errorf("stored %+v", profile)
	}

	s.Client(t).CreateNamed("signup_login", "both").Identify(jo).Password(password).Expect("finished").ExpectField("result.name", "li")
	s.Client(t).CreateNamed("login", "strict").Identify(jo).Password(password).Refused("InvariantViolated").
		ExpectField("error.info.cause.kind", "NoAuthenticator")

	s.SignUp(t, sam)
	s.Client(t).CreateNamed("login", "li").Identify(sam).Password(password).Expect("fill_in_user_profile").
		Input(attributes("/given_name", "Sam")).Expect("finished")
	s.Client(t).CreateNamed("login", "again").Identify(sam).Password(password).
		Identify(jo).Refused("AuthenticationFlowDifferentUserID").Identify(sam).Expect("finished")
}

func TestBadAttributesAreNamed(t *testing.T) {
	s := start(t, customFlows)
	asked := s.Client(t).CreateNamed("signup", "su").Identify(jo).NewPassword(password).CodeSentTo(jo)
	for _, bad := range []struct {
		input          J
		location, kind string
	}{
		{attributes(), "/attributes", "contains"},
		{attributes("/given_name", " "), "/attributes", "contains"},
		{attributes("/given_name", "Jo", "/given_name", nil), "/attributes", "contains"},
		{attributes("/given_name", 7), "/attributes/0/value", "type"},
		{attributes("/given_name", "Jo\r\nBcc: x"), "/attributes/0/value", "format"},
		{attributes("/given_name", strings.Repeat("x", 257)), "/attributes/0/value", "maxLength"},
		{attributes("/given_name", "Jo", "/nickname", "J"), "/attributes/1/pointer", "enum"},
		{attributes("/given_name", "Jo", "/birthdate", "31.12.1999"), "/attributes/1/value", "format"},
		{attributes("/given_name", "Jo", "/website", "javascript:alert(1)"), "/attributes/1/value", "format"},
		{attributes("/given_name", "Jo", "/x_seats", J{}), "/attributes/1/value", "type"},
		{J{"attributes": []string{"Jo"}}, "/attributes/0", "type"},
		{J{"attributes": "Jo"}, "/attributes", "type"},
	} {
		asked.Input(bad.input).Refused("ValidationFailed").
			ExpectField("error.info.causes.0.location", bad.location).ExpectField("error.info.causes.0.kind", bad.kind)
	}
}

func TestAFaultyDefinitionStopsTheStartAndSaysWhere(t *testing.T) {
	t.Parallel()
	const (
		identify   = "{name: who, type: identify, one_of: [{identification: email}]}, "
		byPassword = "{type: authenticate, one_of: [{authentication: primary_password}]}"
		noProof    = `[0].steps: flow "f" has a branch that could finish with no proof`
	)
	for _, faulty := range []struct{ kind, steps, want string }{
		{"login", identify, noProof},
		{"login", identify + "{type: authenticate, optional: true, one_of: [{authentication: primary_password}]}", noProof},
		{"login", identify + "{type: authenticate, one_of: [{authentication: secondary_totp}, {authentication: device_token}]}", noProof},
		{"login", identify + "{type: authenticate, enrollment_allowed: true, one_of: [{authentication: secondary_totp}]}", noProof},
		{"login", "{type: identify, one_of: [{identification: email, steps: [" + byPassword + "]}, {identification: phone}]}", noProof},
		{"login", byPassword, "[0].steps[0]: authenticate must come after identify"},
		{"login", identify + "{type: authenticate, one_of: [{authentication: pasword}]}", `steps[1].one_of[0].authentication: "pasword" is not one of`},
		{"login", identify + byPassword + ", {type: terminate_other_sessions}", `steps[2].type: "terminate_other_sessions" is not one of`},
		{"login", identify + byPassword + ", {type: change_password, target_step: who}", `steps[2].target_step: step "who" offers none of`},
		{"signup", identify + "{type: verify, target_step: nobody}", `steps[1].target_step: no step named "nobody"`},
		{"signup", identify + "{type: create_authenticator}", "steps[1].one_of: create_authenticator needs at least one branch"},
		{"signup", identify + "{type: fill_in_user_profile, user_profile: [{pointer: /email}]}", "steps[1].user_profile[0].pointer"},
		{"signup", "", `flow "f" has no steps`},
		{"signup_login", "{type: identify, one_of: [{identification: email, login_flow: gone}]}", `login_flow: there is no login flow named "gone"`},
		{"account_recovery", identify + "{type: reset_password}", "reset_password must come after verify_account_recovery_code"},
	} {
		s := servertest.Prepare(t, "authentication_flow: {"+faulty.kind+"_flows: [{name: f, steps: ["+faulty.steps+"]}]}")
		refusal := s.Run("serve")
		if refusal.Code == 0 {
			t.Errorf("started with %s", faulty.steps)
		}
		expectContains(t, refusal.Stderr, "authentication_flow."+faulty.kind+"_flows[0]")
		expectContains(t, refusal.Stderr, faulty.want)
	}
}
