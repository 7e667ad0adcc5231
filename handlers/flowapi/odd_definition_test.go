package flowapi_test

import (
	"fmt"
	"testing"

	"authflow/internal/dev/testkit/servertest"
)

func TestSignupLoginOffersOnlyWhatBothDefaultFlowsTake(t *testing.T) {
	s := start(t, everyLoginID+unverified+`
authentication_flow:
  signup_flows:
  - name: default
    steps:
    - {type: identify, one_of: [{identification: email}, {identification: phone}]}
    - {type: create_authenticator, one_of: [{authentication: primary_password}]}
  login_flows:
  - name: default
    steps:
    - {type: identify, one_of: [{identification: email}, {identification: username}]}
    - {type: authenticate, one_of: [{authentication: primary_password}]}
`)
	s.SignUp(t, phone)
	first := s.Client(t).Create("signup_login").ExpectData("options", `[{"identification":"email"}]`)
	first.Identify("newcomer").Refused("ValidationFailed")
	first.Identify(phone).Refused("ValidationFailed")
	first.Identify(jo).NewPassword(password).Expect("finished")
}

func TestANamesakeStepDoesNotHideTheTargetOfVerify(t *testing.T) {
	s := start(t, `
authentication_flow:
  signup_flows:
  - name: default
    steps:
    - {name: user, type: identify, one_of: [{identification: email}]}
    - {name: user, type: fill_in_user_profile, user_profile: [{pointer: /given_name}]}
    - {type: verify, target_step: user}
    - {type: create_authenticator, one_of: [{authentication: primary_password}]}
`)
	s.Client(t).Create("signup").Identify(jo).Input(attributes()).Expect("verify").CodeSentTo(jo).Expect("create_authenticator")
}

func TestARecoveryStepRepeatedOnOneBranchStopsTheStart(t *testing.T) {
	t.Parallel()
	refusal := servertest.Prepare(t, `
authentication_flow:
  account_recovery_flows:
  - name: default
    steps:
    - {type: identify, one_of: [{identification: email, steps: [{type: select_destination}]}, {identification: phone}]}
    - {type: select_destination}
    - {type: verify_account_recovery_code}
    - {type: reset_password}
`).Run("config", "check")
	expectContains(t, refusal.Stderr, "can have only one select_destination on a path")
}

const recoveryByListing = everyLoginID + `
authentication_flow:
  account_recovery_flows:
  - name: default
    steps:
    - {type: identify, one_of: [{identification: username}]}
    - {type: select_destination, enumerate_destinations: true}
    - {type: verify_account_recovery_code}
    - {type: reset_password}
`

func TestChoosingAmongNoDestinationsIsRefused(t *testing.T) {
	s := start(t, recoveryByListing)
	s.Client(t).Create("account_recovery").Identify("nobody_here").ExpectData("options", "[]").
		Input(J{"index": 0}).Refused("ValidationFailed").ExpectField("error.info.causes.0.details", `{"actual":0,"expected":[]}`)
}

func TestFishingThroughListedDestinationsIsSlowed(t *testing.T) {
	s := start(t, recoveryByListing)
	first := s.Client(t).Create("account_recovery")
	for i := range 10 {
		first.Identify(fmt.Sprint("nobody", i)).Expect("select_destination")
	}
	first.Identify("one_more").Refused("RateLimited").ExpectField("error.info.bucket_name", "AccountEnumerationPerIP")
}
