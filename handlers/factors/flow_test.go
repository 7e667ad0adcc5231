package factors_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"authflow/internal/account"
	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

// expectJSON compares a whole answer, whatever its layout.
func expectJSON(t *testing.T, got *servertest.Response, want string) {
	t.Helper()
	canonical := func(body string) string { return (&servertest.Response{Body: `{"all":` + body + `}`}).Field("all") }
	if canonical(got.ExpectStatus(http.StatusOK).Body) != canonical(want) {
		t.Errorf("got  %s\nwant %s", canonical(got.Body), canonical(want))
	}
}

func TestFlowOfAPasskeyTenant(t *testing.T) {
	s := start(t, `
http: {public_origin: "https://rp-site.example.com"}
authentication: {identities: [passkey], primary_authenticators: [passkey]}
`)
	expectJSON(t, s.push().flow(), `{
		"accessCriteria": [{
			"accessCriteriaId": "access_criteria.common_to_all",
			"factorsExclusion": [], "roleIds": {"criteriaType": "logic_pattern"},
			"securityGroupIds": {"criteriaType": "logic_pattern"}, "groupIds": {"criteriaType": "logic_pattern"},
			"authenticators": {"firstFactorsFiltering": false, "secondFactorsFiltering": false, "acrFiltering": false}
		}],
		"firstFactors": [{
			"factorId": "factor.fido", "code": "AT_FIDO", "type": "FIDO", "acr": "2", "stepUp": "notRequired", "retry": 10,
			"rpId": "rp-site.example.com", "userVerification": "preferred", "enrollmentRequired": false,
			"enrollActions": ["enroll_action.fido"], "accessCriteriaId": "access_criteria.common_to_all"
		}],
		"enrollActions": [{
			"enrollId": "enroll_action.fido", "code": "AT_FIDO", "type": "FIDO", "rpId": "rp-site.example.com",
			"userVerification": "preferred", "attestationVerification": "direct", "deviceBinding": "notRequired",
			"deviceType": "DT_FIDO", "credentialType": "CT_FIDOU2F", "attestationVerificationCredential": "CT_FIDOU2F",
			"accessCriteriaId": "access_criteria.common_to_all", "url": "https://rp-site.example.com/account/add/passkey"
		}]
	}`)
}

func TestFlowWithALoginHint(t *testing.T) {
	s := start(t, `
http: {public_origin: "https://auth.example.com"}
identity: {login_id: {keys: [{type: email}, {type: phone}]}}
authentication:
  primary_authenticators: [password, oob_otp_email]
  lockout: {max_attempts: 7, history_duration: 1h, minimum_duration: 1m, password: {enabled: true}}
authenticator: {password: {policy: {min_length: 12, uppercase_required: true, digit_required: true, history_size: 2, excluded_keywords: [acme]}}}
forgot_password: {valid_periods: {code: 15m}}
`)
	expectJSON(t, s.push("login_hint", "jo+shop@example.com").flow("username", "myuser"), `{
		"loginHint": "jo+shop@example.com",
		"accessCriteria": [{
			"accessCriteriaId": "access_criteria.common_to_all",
			"factorsExclusion": [], "roleIds": {"criteriaType": "logic_pattern"},
			"securityGroupIds": {"criteriaType": "logic_pattern"}, "groupIds": {"criteriaType": "logic_pattern"},
			"authenticators": {"firstFactorsFiltering": true, "secondFactorsFiltering": true, "acrFiltering": false}
		}],
		"firstFactors": [{
			"factorId": "factor.user_password", "code": "AT_EMPPWD", "type": "LOGIN", "acr": "2", "stepUp": "automatic", "retry": 7,
			"actions": ["action.change_password", "action.forgot_password"], "accessCriteriaId": "access_criteria.common_to_all",
			"constraints": {
				"minLength": 12, "maxLength": 1024, "minDiffChars": 1, "characterRange": "nothing",
				"atLeastOneUp": true, "atLeastOneLow": false, "atLeastOneLetter": false, "atLeastOneNum": true, "atLeastOneSpecial": false,
				"notOldPassword": true, "notBlackListed": true, "notUserAttribute": false, "notSequence": false
			}
		}, {
			"factorId": "factor.email_code", "code": "AT_OOBEML", "type": "OTP", "acr": "1", "stepUp": "automatic", "retry": 5,
			"accessCriteriaId": "access_criteria.common_to_all"
		}],
		"actions": [{
			"actionId": "action.change_password", "type": "CHANGE_PWD", "retry": 7,
			"accessCriteriaId": "access_criteria.common_to_all", "url": "https://auth.example.com/account/add/password"
		}, {
			"actionId": "action.forgot_password", "type": "FORGOT_PWD", "retry": 5, "validityPeriod": 900,
			"resetPasswordMethods": ["email", "sms"],
			"accessCriteriaId": "access_criteria.common_to_all", "url": "https://auth.example.com/recover"
		}]
	}`)
}

func TestFlowFollowsTheConfiguredLogin(t *testing.T) {
	s := start(t, withPasskeys+`
forgot_password: {enabled: false}
authentication_flow:
  login_flows:
    - name: default
      steps:
        - type: identify
          one_of:
            - {identification: email, steps: [{type: authenticate, one_of: [{authentication: primary_password}]}]}
            - {identification: passkey, steps: [{type: authenticate, one_of: [{authentication: secondary_totp}]}]}
`)
	s.push().flow().
		ExpectField("firstFactors.0.stepUp", "notRequired").ExpectField("firstFactors.0.actions", `["action.change_password"]`).
		ExpectField("firstFactors.1.code", "AT_FIDO").ExpectField("firstFactors.1.stepUp", "automatic").
		ExpectField("firstFactors.2", "")
	s.push("acr_values", "3").flow().ExpectField("firstFactors.0.stepUp", "automatic").
		ExpectField("accessCriteria.0.authenticators.acrFiltering", "true")
}

func TestActionsLeadToPages(t *testing.T) {
	s := start(t, withPasskeys)
	browser := s.Client(t)
	browser.SignUp(jo)
	workflow := s.push().flow()
	for _, field := range []string{"actions.0.url", "actions.1.url", "enrollActions.0.url"} {
		browser.Get(workflow.Field(field)).Follow().ExpectStatus(http.StatusOK)
	}
}

func TestFlowIsTheSameForEveryUserAndMethod(t *testing.T) {
	s := start(t, withPasskeys+requiringMFA)
	s.SignUp(t, jo)
	login := s.push("login_hint", "someone")
	want := login.flow("username", jo).ExpectStatus(http.StatusOK).Body
	query := "?" + url.Values{"request_uri": {login.uri}, "username": {jo}}.Encode()
	for name, got := range map[string]*servertest.Response{
		"a stranger":             login.flow("username", "nobody@example.com"),
		"a form":                 login.call(http.MethodPost, "/authn/flow", "username", jo),
		"a POST with only query": login.Send(http.MethodPost, "/authn/flow"+query, "", ""),
		"the tenant named":       login.Get("/default/authn/flow" + query),
	} {
		if got.Body != want {
			t.Errorf("%s: got %d %s, want %s", name, got.Status, got.Body, want)
		}
	}
}

func TestAUsernameIsOfferedWhatFollowsItsKind(t *testing.T) {
	s := start(t, `
identity: {login_id: {keys: [{type: email}, {type: phone}]}}
authentication: {primary_authenticators: [password, oob_otp_email, oob_otp_sms]}
authenticator: {oob_otp: {sms: {phone_otp_mode: sms}}}
`)
	for username, want := range map[string]string{
		jo: "AT_EMPPWD AT_OOBEML", "+447400123456": "AT_EMPPWD AT_OOBSMS", "myuser": "AT_EMPPWD AT_OOBEML AT_OOBSMS",
	} {
		var answer struct{ FirstFactors []struct{ Code string } }
		s.push().flow("username", username).ExpectField("loginHint", username).Decode(&answer)
		var codes []string
		for _, factor := range answer.FirstFactors {
			codes = append(codes, factor.Code)
		}
		if got := strings.Join(codes, " "); got != want {
			t.Errorf("%s is offered %s, want %s", username, got, want)
		}
	}
}

func TestDocumentedErrors(t *testing.T) {
	s := start(t, "tenants: [{id: acme}]")
	id := s.user(jo, account.Password{})
	gone := func(answer *servertest.Response) {
		t.Helper()
		refused(answer, "invalid_grant").ExpectField("error_description", "Invalid grant : Cannot find challenge")
	}
	for _, method := range []string{http.MethodGet, http.MethodPost} {
		refused(s.Client(t).Send(method, "/authn/flow", "", ""), "invalid_request").
			ExpectField("error_description", "Invalid request : missing request_uri")
		gone(s.Client(t).Send(method, "/authn/flow?request_uri=urn%3Ahid%3A9e656e74-2650-444b-811f-2d854285b037", "", ""))
	}

	foreign := s.pushAs(s.Client(t).In("acme"), "portal", "")
	foreign.flow().ExpectStatus(http.StatusOK)
	foreign.Client = s.Client(t)
	gone(foreign.flow())

	used, late := s.push(), s.push()
	used.signsIn(used.password(jo, password), id)
	gone(used.flow())
	gone(used.password(jo, password))
	s.Clock.Advance(10 * time.Minute)
	gone(late.flow())
}

func TestPushing(t *testing.T) {
	s := start(t, "")
	client := s.Client(t)
	portal, partner := apptest.New(t, client, "portal", ""), apptest.New(t, client, "partner", partnerSecret)
	portal.Request().Push("/authn/par").ExpectStatus(http.StatusOK).ExpectField("expires_in", "600")
	refused(portal.Request("code_challenge", "", "code_challenge_method", "").Push("/authn/par"), "invalid_request")
	refused(portal.Request("redirect_uri", "https://elsewhere.example.com/").Push("/authn/par"), "invalid_request")
	apptest.New(t, client, "partner", "wrong").Request().Push("/authn/par").
		ExpectStatus(http.StatusUnauthorized).ExpectField("error", "invalid_client")

	withBearer := func(token string, of *apptest.App) *servertest.Response {
		return client.With("Authorization", "Bearer "+token).PostForm("/authn/par", of.Request().Params)
	}
	own := apptest.TokensIn(partner.Post("/authn/token", "grant_type", "client_credentials")).Access
	withBearer(own, partner).ExpectStatus(http.StatusOK)
	withBearer(own, portal).ExpectStatus(http.StatusUnauthorized)
	withBearer("made-up", partner).ExpectStatus(http.StatusUnauthorized)
	id, login := s.user(jo, account.Password{}), s.push()
	withBearer(login.signsIn(login.password(jo, password), id).Access, portal).ExpectStatus(http.StatusUnauthorized)
}

func TestPushedRequestCanGoToThePages(t *testing.T) {
	s := start(t, "")
	login := s.push()
	if page := login.call(http.MethodGet, "/authn/login", "client_id", "portal").Follow(); page.URL.Path != "/login" {
		t.Errorf("the browser ends at %s: %s", page.URL, page.Body)
	}
}

func TestDiscoveredOnlyWhereEnabled(t *testing.T) {
	s := start(t, "tenants: [{id: acme}, {id: quiet, apis: {factors: {enabled: false}}}]")
	const discovery = "/.well-known/openid-configuration"
	acme, quiet := s.Client(t).In("acme"), s.Client(t).In("quiet")
	acme.Get(discovery).ExpectField("flow_endpoint", s.URL+"/acme/authn/flow")
	acme.Get("/default/authn/flow").ExpectStatus(http.StatusNotFound)
	quiet.Get(discovery).ExpectStatus(http.StatusOK).ExpectField("flow_endpoint", "")
	quiet.Get("/authn/flow").ExpectStatus(http.StatusNotFound)
}
