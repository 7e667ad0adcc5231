package flowapi_test

import (
	"net/http"
	"testing"
	"time"

	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

func TestARefusalKeepsTheState(t *testing.T) {
	s := start(t, unverified)
	s.SignUp(t, jo)
	asked := s.Client(t).Create("login").Identify(jo).
		ExpectData("device_token_enabled", "false").ExpectData("device_token_enable", "false")

	asked.Password("wrong").Refused("InvalidCredentials").ExpectStatus(http.StatusUnauthorized).
		ExpectField("error.info", `{"AuthenticationType":"password","FlowType":"login"}`).
		ExpectField("result.state_token", asked.Token).ExpectField("result.action.type", "authenticate")
	asked.Password(password).Expect("finished")
}

func TestOneInputServesSeveralSteps(t *testing.T) {
	s := start(t, unverified)
	s.SignUp(t, jo)
	all := J{"identification": "email", "login_id": jo, "authentication": "primary_password", "password": password}

	s.Client(t).Create("login").Input(all).Expect("finished")
	s.Client(t).CreateWith(J{"type": "login", "name": "default", "input": all}).Expect("finished")
}

func TestABatchStandsOrFallsWhole(t *testing.T) {
	s := start(t, unverified)
	s.SignUp(t, jo)
	c := s.Client(t)
	first, right := c.Create("login"), J{"authentication": "primary_password", "password": password}

	first.Batch(servertest.LoginID(jo), J{"authentication": "primary_password", "password": "wrong"}).
		Refused("InvalidCredentials").ExpectField("result.action.type", "identify")
	first.Batch(servertest.LoginID(jo), right, right).Refused("AuthenticationFlowNotFound")
	if c.User() != nil {
		t.Error("a refused batch signed in")
	}
	first.Batch(servertest.LoginID(jo), right).Expect("finished")
}

func TestFinishingEndsEveryBranch(t *testing.T) {
	s := start(t, unverified)
	s.SignUp(t, jo)
	s.SignUp(t, sam)
	c := s.Client(t)
	first := c.Create("login")
	asJo, asSam := first.Identify(jo), first.Identify(sam)

	finished := asJo.Password(password).Expect("finished")
	for _, state := range []*servertest.State{first, asJo, asSam, finished} {
		state.Retrieve().Refused("AuthenticationFlowNotFound").ExpectField("result", "")
		state.Password(password).Refused("AuthenticationFlowNotFound")
	}
}

func TestALoginIDIsFoundUnderAnyType(t *testing.T) {
	s := start(t, unverified+everyLoginID)
	s.SignUp(t, phone)
	s.Client(t).Create("login").Input(J{"identification": "email", "login_id": phone}).Password(password).Expect("finished")
}

func TestADisabledUserLearnsItOnlyWithThePassword(t *testing.T) {
	s := start(t, unverified+`
authentication_flow:
  login_flows:
  - name: careless
    steps:
    - {type: identify, one_of: [{identification: email}]}
    - {type: authenticate, one_of: [{authentication: primary_password}]}`)
	s.SignUp(t, jo)
	change(t, s, jo, func(u *store.User) { u.Disabled, u.DisabledReason = true, "on leave" })

	for _, name := range []string{"default", "careless"} {
		s.Client(t).CreateNamed("login", name).Identify(jo).
			Password("wrong").Refused("InvalidCredentials").
			Password(password).Refused("DisabledUser").ExpectField("error.info", `{"FlowType":"login","reason":"on leave"}`)
	}
}

func TestAPasswordBelowThePolicyMustBeChanged(t *testing.T) {
	s := start(t, unverified)
	elsewhere := s.Client(t)
	elsewhere.SignUp(jo)
	s.Reload(unverified + "authenticator: {password: {policy: {min_length: 30}}}")

	c := s.Client(t)
	c.LogIn(jo).Expect("change_password").ExpectData("force_change_reason", "policy").
		Input(J{"new_password": password}).Refused("PasswordPolicyViolated").
		Input(J{"new_password": password + password}).Expect("finished")

	if c.User() == nil || elsewhere.User() != nil {
		t.Error("the change should end every session but its own")
	}
	s.Client(t).LogIn(jo).Refused("InvalidCredentials")
}

func TestAnExpiredPasswordIsReplacedByOneNotInTheHistory(t *testing.T) {
	s := start(t, unverified+`
authenticator:
  password:
    policy: {history_size: 2}
    expiry: {force_change: {enabled: true, duration_since_last_update: 24h}}`)
	s.SignUp(t, jo)
	s.Client(t).LogIn(jo).Expect("finished")
	aDayLater := func(current string) *servertest.State {
		s.Clock.Advance(25 * time.Hour)
		return s.Client(t).Create("login").Identify(jo).Password(current).Expect("change_password").ExpectData("force_change_reason", "expiry")
	}
	choose := func(text string) J { return J{"new_password": text} }

	aDayLater(password).Input(choose(password)).Refused("PasswordPolicyViolated").Input(choose("second password")).Expect("finished")
	again := aDayLater("second password")
	again.Input(choose(password)).ExpectField("error.info.causes.0.Name", "PasswordReused")
	again.Input(choose("third password")).Expect("finished")
	aDayLater("third password").Input(choose(password)).Expect("finished")
}

func TestHistoryInDaysForgetsOldPasswords(t *testing.T) {
	s := start(t, unverified+unlimited+"authenticator: {password: {policy: {history_days: 10}}}")
	s.SignUp(t, jo)
	reset := func(to string) *servertest.State { return atReset(t, s).Input(J{"new_password": to}) }

	reset("second password").Expect("finished")
	s.Clock.Advance(9 * 24 * time.Hour)
	reset(password).Refused("PasswordPolicyViolated")
	s.Clock.Advance(2 * 24 * time.Hour)
	reset("second password").Refused("PasswordPolicyViolated")
	reset(password).Expect("finished")
}

func TestALoginRehashesAndEndsNoSession(t *testing.T) {
	s := start(t, unverified)
	elsewhere := s.Client(t)
	elsewhere.SignUp(jo)
	s.Reload(unverified + "authenticator: {password: {argon2: {memory_kib: 128}}}")

	s.Client(t).LogIn(jo).Expect("finished")
	expectContains(t, stored(t, s, jo).Authenticator(store.PrimaryPassword).Hash, "m=128")
	if elsewhere.User() == nil {
		t.Error("the rehash ended a session")
	}
}

func TestAUserWithNoPasswordIsOfferedOneAllTheSame(t *testing.T) {
	s := start(t, withCodes)
	s.SignUp(t, jo)
	s.Client(t).Create("login").Identify(jo).ExpectData("options.1.authentication", "primary_password").
		Password("").Refused("InvalidCredentials").
		Password(password).Refused("InvalidCredentials")
}
