package openapi_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"

	"authflow/internal/dev/testkit/providertest"
	"authflow/internal/dev/testkit/servertest"
)

type J = servertest.J

const (
	key   = "a-key-for-the-admin-api"
	jo    = "jo@example.com"
	phone = "+85240000000"
)

const everything = `
admin: {api_keys: [` + key + `], operator_keys: [` + operatorKey + `]}
identity: {login_id: {keys: [{type: email}, {type: phone}]}}
authentication:
  identities: [login_id, oauth, passkey]
  primary_authenticators: [password, oob_otp_email, passkey]
  secondary_authentication_mode: required
authenticator:
  password: {policy: {digit_required: true, history_size: 2, excluded_keywords: [acme]}}
  oob_otp: {email: {email_otp_mode: login_link}}
authentication_flow:
  signup_flows:
    - name: profile
      steps:
        - {type: identify, one_of: [{identification: email}]}
        - {type: fill_in_user_profile, user_profile: [{pointer: /name}]}
        - {type: prompt_create_passkey}
        - {type: create_authenticator, one_of: [{authentication: primary_password}]}
`

func TestRealExchangesFitTheDocumentAndCoverIt(t *testing.T) {
	t.Parallel()
	provider := providertest.Start(t, "google")
	receiver := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(receiver.Close)
	s := servertest.Start(t, everything+"webhooks: [{url: '"+receiver.URL+"', secret: plain}]\nidentity: {oauth: {providers: ["+provider.YAML("work", "link_by_login: true")+"]}}")
	c := newContract(t, s)

	user := c.client().SignUp(jo)
	c.client().SignUp(phone)
	flows(c, user)
	throughProvider(c, provider)
	administration(c, user)
	managedSettings(c)
	c.expectAllSeen()
}

func flows(c *contract, user *servertest.User) {
	browser := c.client()
	browser.Get("/api/v1/authentication_flows/altcha")
	prompt := browser.CreateNamed("signup", "profile").Identify("al@example.com").
		Input(J{"attributes": []J{{"pointer": "/name", "value": "Al"}}}).Expect("prompt_create_passkey")
	prompt.Input(J{"creation_response": browser.NewPasskey().Create(prompt.Data("creation_options"))}).
		NewPassword("acme").Refused("PasswordPolicyViolated").NewPassword(servertest.Password).Expect("finished")
	browser.Create("signup_login").Identify("al@example.com").Expect("authenticate")

	login := c.client().Create("login").Identify(jo).Password("wrong").Refused("InvalidCredentials")
	login.Password(servertest.Password).Retrieve().
		Input(J{"authentication": "recovery_code", "recovery_code": user.RecoveryCodes[0], "request_device_token": true}).
		Input(J{"skip": true}).Expect("finished")
	login.Retrieve().Refused("AuthenticationFlowNotFound")
	browser.CreateWith(J{"type": "promote"}).Refused("ValidationFailed")

	waiting := browser.Create("login").Identify(jo).Input(J{"authentication": "primary_oob_otp_email", "index": 1, "channel": "email"})
	waiting.ExpectData("otp_form", "link").Input(J{"resend": true}).Refused("RateLimited")
	c.server.Link(c.t, jo)
	browser.Get(servertest.FlowsPath + "/ws?flow_id=" + waiting.Field("result.id")).ExpectStatus(http.StatusBadRequest)

	recovery := browser.Create("account_recovery").Identify(jo).Input(J{"index": 0})
	link, err := url.Parse(c.server.Link(c.t, jo))
	if err != nil {
		c.t.Fatal(err)
	}
	recovery.Input(J{"account_recovery_code": link.Query().Get("code")}).Expect("reset_password")
}

func throughProvider(c *contract, provider *providertest.Provider) {
	away := c.client().Create("signup").Input(J{"identification": "oauth", "alias": "work", "redirect_uri": c.server.URL + "/back"})
	back := provider.Approve(c.t, away.Data("oauth_authorization_url"), providertest.Person{Subject: "1084", Email: jo, Verified: true})
	away.Input(J{"query": back.Encode()}).ExpectData("type", "account_linking_identification_data")
}

func administration(c *contract, user *servertest.User) {
	const users = "/admin/v1/users"
	admin, path := c.watch(c.server.Client(c.t).With("Authorization", "Bearer "+key)), users+"/"+user.ID
	send := func(method, target string) { admin.Send(method, target, "", "").ExpectStatus(http.StatusOK) }
	c.client().Get(users).ExpectStatus(http.StatusUnauthorized)
	invitation := admin.PostJSON("/admin/v1/invitations", J{"email": "di@example.com", "groups": []string{"staff"}}).ExpectStatus(http.StatusCreated)
	admin.Send(http.MethodDelete, "/admin/v1/invitations/"+invitation.Field("id"), "", "").ExpectStatus(http.StatusNoContent)

	file := `{"sub":"1","email":"bo@example.com","identities":[{"oauth":{"provider_type":"google","provider_subject_id":"7"}}],"mfa":{"email":"b@example.com"}}`
	admin.Send(http.MethodPost, "/admin/v1/imports?dry_run=false", "application/octet-stream", file+"\nbad").ExpectField("imported", "1")
	admin.PostJSON(users, J{"email": "cy@example.com", "username": "cy", "password": "first-of-2", "groups": []string{"staff"}}).ExpectStatus(http.StatusCreated)
	shown := admin.SendJSON(http.MethodPatch, path, J{
		"phone_number": "+442079460000", "username": nil, "custom_attributes": J{"plan": "pro"}, "profile": J{"locale": nil, "address": J{"country": "DE"}},
	}).ExpectStatus(http.StatusOK)
	send(http.MethodDelete, path+"/identities/"+shown.Field("identities.1.id"))
	send(http.MethodDelete, path+"/authenticators/"+shown.Field("authenticators.0.id"))
	admin.SendJSON(http.MethodPut, path+"/password", J{"password": "temporary-1", "must_change_password": true}).ExpectStatus(http.StatusOK)
	c.client().Create("login").Identify(jo).Password("temporary-1").
		Input(J{"authentication": "recovery_code", "recovery_code": user.RecoveryCodes[1]}).Expect("change_password")

	admin.PostJSON(path+"/disable", J{"reason": "Unpaid"}).ExpectStatus(http.StatusOK)
	for _, target := range []string{users, users + "?limit=1&search=example", users + "?login_id=nobody", path, path + "/data"} {
		send(http.MethodGet, target)
	}
	for _, target := range []string{path + "/events?limit=1", "/admin/v1/events?type=user.*", "/admin/v1/overview?days=2", users + "?state=disabled&group=staff"} {
		send(http.MethodGet, target)
	}
	delivery := admin.Get("/admin/v1/deliveries?limit=1").Field("deliveries.0.id")
	admin.Send(http.MethodPost, "/admin/v1/deliveries/"+delivery+"/retry", "", "").ExpectStatus(http.StatusAccepted)
	sessions := users + "/" + c.server.Client(c.t).SignUp("eve@example.com").ID + "/sessions"
	admin.Send(http.MethodDelete, sessions+"/"+admin.Get(sessions).Field("sessions.0.id"), "", "").ExpectStatus(http.StatusNoContent)
	send(http.MethodPost, path+"/enable")
	send(http.MethodPost, path+"/unlock")
	send(http.MethodDelete, path+"/second_factors")
	send(http.MethodDelete, path+"/sessions")
	admin.Send(http.MethodDelete, path, "", "").ExpectStatus(http.StatusNoContent)
	admin.Get(path).ExpectStatus(http.StatusNotFound)
}

func TestEachTenantsDocumentNamesItsOwnAddress(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "tenants: [{id: acme}]")
	s.Client(t).In("acme").Get("/openapi.json").ExpectField("servers.0.url", s.URL+"/acme")
	s.Client(t).Get("/openapi.json").ExpectField("servers.0.url", s.URL)
}
