package flowapi_test

import (
	"slices"
	"testing"

	"authflow/internal/dev/testkit/hooktest"
	"authflow/internal/dev/testkit/providertest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

const (
	linkByEmail = `account_linking:
  oauth: [{name: mail, alias: idp, oauth_claim: {pointer: /email}, user_profile: {pointer: /email}, action: login_and_link}]
  login_id: [{name: typed, key: email, user_profile: {pointer: /email}, action: login_and_link}]
`
	linkingOffer = "account_linking_identification_data"
)

func TestALinkedSignupGoesOnForTheExistingUser(t *testing.T) {
	s, provider := startWithProvider(t, "google", linkByEmail)
	first := s.Client(t)
	viaProvider(t, first.Create("signup"), provider, "idp", ada).Expect("finished")
	existing := first.User().ID
	viaProvider(t, s.Client(t).Create("signup"), provider, "idp", providertest.Person{Subject: "2", Email: sam, Verified: true}).Expect("finished")

	c := s.Client(t)
	away := c.Create("signup").Identify(ada.Email).ExpectData("type", linkingOffer).ExpectData("options.0.alias", "idp").
		Input(J{"index": 0, "redirect_uri": backToUI})
	away.ExpectField("result.type", "login")
	resumed := away.Input(J{"query": callback(t, away, provider, providertest.Person{Subject: "2", Email: sam}).Encode()}).Refused("AuthenticationFlowDifferentUserID").
		Input(J{"query": callback(t, away, provider, ada).Encode()}).Expect("verify")
	resumed.ExpectField("result.type", "signup")
	last := resumed.CodeSentTo(ada.Email)
	s.Client(t).Create("login").Identify(ada.Email).Refused("UserNotFound")
	last.NewPassword(password).Expect("finished")

	if c.User().ID != existing {
		t.Error("the address went to another user")
	}
	s.Client(t).LogIn(ada.Email).Expect("finished")
	s.Client(t).Create("signup").Identify(ada.Email).ExpectField("error.info.cause.kind", "DuplicatedIdentity")
}

func TestLinkingReplacesNothingAndSkipsWhatTheUserHas(t *testing.T) {
	s, provider := startWithProvider(t, "google", linkByEmail+unverified+withTOTP+`
authentication_flow:
  signup_flows:
  - name: long
    steps:
    - {type: create_authenticator, one_of: [{authentication: primary_password}]}
    - {type: identify, one_of: [{identification: oauth}]}
    - {type: identify, one_of: [{identification: email}]}
    - {type: create_authenticator, one_of: [{authentication: secondary_totp}]}
    - {type: view_recovery_code}
    - {type: fill_in_user_profile, user_profile: [{pointer: /nickname, required: true}]}
    - {type: identify, one_of: [{identification: username}]}
`)
	user := s.SignUp(t, ada.Email)
	c := s.Client(t)
	login := viaProvider(t, c.CreateNamed("signup", "long").NewPassword("Another-Sturdy-Phrase-77"), provider, "idp", ada).
		ExpectData("options.0.masked_display_name", "a**@example.com").Input(J{"index": 0})
	login.Password("Another-Sturdy-Phrase-77").Refused("InvalidCredentials").Password(password).Expect("authenticate").
		Input(recoveryCode(user.RecoveryCodes[0])).Expect("identify").ExpectData("options.0.identification", "username").
		Input(J{"identification": "username", "login_id": "ada"}).Expect("finished")

	linked := c.User()
	expectCount(t, "identities", len(linked.Identities), 3)
	expectCount(t, "authenticators", len(linked.Authenticators), 2)
	expectCount(t, "recovery codes", len(linked.RecoveryCodes), len(user.RecoveryCodes)-1)
	s.Client(t).Create("login").Identify(ada.Email).Password(password).Expect("authenticate")
}

func TestABranchOverridesALinkingRule(t *testing.T) {
	s, provider := startWithProvider(t, "google", linkByEmail+`
authentication_flow:
  login_flows: [{name: mailed, steps: [{type: identify, one_of: [{identification: email}]}, {type: authenticate, one_of: [{authentication: primary_oob_otp_email}]}]}]
  signup_flows:
  - {name: never, steps: [{type: identify, one_of: [{identification: oauth, account_linking: {oauth: [{name: mail, action: error}]}}]}]}
  - {name: other, steps: [{type: identify, one_of: [{identification: oauth, account_linking: {oauth: [{name: mail, login_flow: mailed}]}}]}]}
`)
	s.SignUp(t, ada.Email)
	viaProvider(t, s.Client(t).CreateNamed("signup", "never"), provider, "idp", ada).ExpectField("error.info.cause.kind", "DuplicatedIdentity")
	viaProvider(t, s.Client(t).CreateNamed("signup", "other"), provider, "idp", ada).Input(J{"index": 0}).
		Input(J{"authentication": "primary_oob_otp_email", "index": 0}).CodeSentTo(ada.Email).Expect("finished")
	if stored(t, s, ada.Email).FirstIdentity(store.ByProvider) == nil {
		t.Error("the provider was not linked")
	}
}

func TestOfRacingLinksOneFinishes(t *testing.T) {
	s, provider := startWithProvider(t, "google", linkByEmail+unverified)
	s.SignUp(t, ada.Email)
	login := viaProvider(t, s.Client(t).Create("signup_login"), provider, "idp", ada).Input(J{"index": 0})
	expectOneWinner(t, "finished", servertest.Race(4, func(int) *servertest.State { return login.Password(password) }))
	expectCount(t, "identities", len(stored(t, s, ada.Email).Identities), 2)
}

const enrollingSignup = `
authentication_flow:
  signup_flows:
  - name: before
    steps: [{type: create_authenticator, one_of: [{authentication: secondary_password}]}, {type: identify, one_of: [{identification: oauth}]}]
  - name: after
    steps: [{type: identify, one_of: [{identification: oauth}]}, {type: create_authenticator, one_of: [{authentication: secondary_password}]}]
`

func TestWhatALinkedSignupEnrolsMeetsNoDemand(t *testing.T) {
	const another, identified, authenticated = "Another-Sturdy-Phrase-77", "authentication.post_identified", "authentication.pre_authenticated"
	hooks := hooktest.Start(t)
	s, provider := startWithProvider(t, "google", linkByEmail+unverified+enrollingSignup+hooks.YAML(identified, authenticated))
	s.SignUp(t, ada.Email)
	link := func(signup *servertest.State) *servertest.State {
		return viaProvider(t, signup, provider, "idp", ada).Input(J{"index": 0}).Password(password)
	}
	second := J{"authentication": "secondary_password", "new_password": another}
	for _, event := range []string{identified, authenticated} {
		for _, flowType := range []string{"login", "signup"} {
			hooks.AnswerWith(event, hooktest.Only(flowType, `{"is_allowed": true, "constraints": {"amr": ["mfa"]}}`))
			link(s.Client(t).CreateNamed("signup", "before").Input(second)).ExpectField("error.info.cause.kind", "NoAuthenticator")
			after := link(s.Client(t).CreateNamed("signup", "after"))
			if flowType == "signup" {
				after = after.Input(second)
			}
			after.ExpectField("error.info.cause.kind", "NoAuthenticator")
		}
		hooks.Answer(event, hooktest.Allow)
	}
	expectCount(t, "identities", len(stored(t, s, ada.Email).Identities), 1)

	hooks.Take()
	link(s.Client(t).CreateNamed("signup", "after")).Input(second).Expect("finished")
	var seen []string
	for _, call := range hooks.Take() {
		seen = append(seen, call.Field("payload.authentication_context.authentication_flow.type")+" "+call.Field("payload.identification.identification"))
	}
	if want := []string{"login email", "login ", "signup oauth", "signup "}; !slices.Equal(seen, want) {
		t.Errorf("the hooks heard %q, not %q", seen, want)
	}
}

func TestALinkedSignupMayDeclineAPasskey(t *testing.T) {
	s, provider := startWithProvider(t, "google", unverified+`
authentication: {identities: [oauth, login_id, passkey], primary_authenticators: [password, passkey]}
account_linking: {oauth: [{alias: idp, oauth_claim: {pointer: /email}, user_profile: {pointer: /email}, action: login_and_link}]}
authentication_flow:
  login_flows: [{name: default, steps: [{type: identify, one_of: [{identification: email}]}, {type: authenticate, one_of: [{authentication: primary_password}]}]}]
  signup_flows: [{name: social, steps: [{type: identify, one_of: [{identification: oauth}]}, {type: prompt_create_passkey}]}]
`)
	s.SignUp(t, ada.Email)
	viaProvider(t, s.Client(t).CreateNamed("signup", "social"), provider, "idp", ada).Input(J{"index": 0}).Password(password).
		Expect("prompt_create_passkey").Input(J{"skip": true}).Expect("finished")
}
