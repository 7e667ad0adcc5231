package flowapi_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"authflow/internal/dev/testkit/servertest"
)

func TestNothingBuysExtraGuessesAtAPassword(t *testing.T) {
	s := start(t, unverified)
	s.SignUp(t, jo)
	old := s.Client(t).Create("login").Identify(jo)

	// Each guess comes from an IP of its own, on the old token or on a new flow.
	counts := outcomes(servertest.Race(140, func(i int) *servertest.State {
		if c := s.Client(t); i%2 == 0 {
			return c.Resume(old.Token).Password("wrong")
		}
		return s.Client(t).Create("login").Identify(jo).Password("wrong")
	}))
	expectCount(t, "guesses checked", counts["InvalidCredentials"], 100)
	expectCount(t, "guesses refused", counts["RateLimited"], 40)

	refusal := s.Client(t).LogIn(jo).Refused("RateLimited")
	expectContains(t, refusal.Header.Get("Retry-After"), "3600")
	s.Clock.Advance(time.Hour)
	s.Client(t).LogIn(jo).Expect("finished")
}

func TestRightPasswordsCostNothing(t *testing.T) {
	s := start(t, unverified+"rate_limits: {guesses_per_hour: {password: 5}}")
	s.SignUp(t, jo)
	c := s.Client(t)
	expectCount(t, "logins", outcomes(servertest.Race(50, func(int) *servertest.State { return c.LogIn(jo) }))["finished"], 50)
}

func TestNothingBuysExtraGuessesAtACode(t *testing.T) {
	s := start(t, unlimited)
	wrongGuesses := func() int {
		// A new flow sends again, and that replaces a code that guesses have voided.
		old := s.Client(t).Create("signup").Identify(jo)
		code := s.Code(t, jo)
		answers := servertest.Race(12, func(int) *servertest.State { return old.Input(J{"code": otherThan(code)}) })
		old.Input(J{"code": code}).Refused("RateLimited")
		return outcomes(answers)["InvalidVerificationCode"]
	}
	for range 4 {
		// The fifth wrong guess is checked too, but its answer says that the code is void.
		expectCount(t, "plain refusals", wrongGuesses(), 4)
	}
	expectCount(t, "guesses past the hourly budget", wrongGuesses(), 0)

	s.Clock.Advance(time.Hour)
	s.Client(t).Create("signup").Identify(jo).CodeSentTo(jo).Expect("create_authenticator")
}

func TestOneIPIsSlowedBeforeTheBudgetIsSpent(t *testing.T) {
	s := start(t, unverified)
	s.SignUp(t, jo)
	asked := s.Client(t).Create("login").Identify(jo)
	for range 10 {
		asked.Password("wrong").Refused("InvalidCredentials")
	}
	refusal := asked.Password(password).Refused("RateLimited")
	refusal.ExpectStatus(http.StatusTooManyRequests).ExpectField("error.info", `{"FlowType":"login","bucket_name":"VerifyPasswordPerUserPerIP",`+
		`"rate_limit":{"group":"authentication.password","name":"authentication.password.per_user_per_ip"},"rate_limit_name":"authentication.password"}`)
	expectContains(t, refusal.Header.Get("Retry-After"), "6")

	s.Client(t).LogIn(jo).Expect("finished")
	s.Clock.Advance(time.Minute)
	asked.Password(password).Expect("finished")
}

func TestFishingForAccountsIsSlowed(t *testing.T) {
	s := start(t, unverified)
	s.SignUp(t, jo)
	c := s.Client(t)
	for i := range 5 {
		c.Create("login").Identify(jo).Expect("authenticate")
		c.Create("login").Identify(fmt.Sprintf("nobody%d@example.com", i)).Refused("UserNotFound")
		c.Create("signup").Identify(jo).Refused("InvariantViolated")
	}
	for _, address := range []string{jo, sam} {
		c.Create("login").Identify(address).Refused("RateLimited").ExpectField("error.info.bucket_name", "AccountEnumerationPerIP")
	}
}

func TestTheWholeAPIIsLimitedByIP(t *testing.T) {
	s := start(t, "rate_limits: {api_per_ip: {burst: 2, period: 1m}}")
	c := s.Client(t)
	refusal := c.Create("login").Retrieve().Expect("identify").Retrieve().Refused("TooManyRequest")
	expectContains(t, refusal.Header.Get("Retry-After"), "30")
	s.Client(t).Create("login").Expect("identify")
}

func lockout(kind string) string {
	return unverified + unlimited + `
authentication:
  lockout: {max_attempts: 3, history_duration: 1h, minimum_duration: 1m, maximum_duration: 3m, backoff_factor: 2,
    password: {enabled: true}, lockout_type: ` + kind + `}`
}

func TestLockoutGrowsAndALoginClearsIt(t *testing.T) {
	s := start(t, lockout("per_user"))
	s.SignUp(t, jo)
	asked := s.Client(t).Create("login").Identify(jo).Password("wrong").Password("wrong").Refused("InvalidCredentials")

	for _, lock := range []time.Duration{time.Minute, 2 * time.Minute, 3 * time.Minute} {
		until := s.Clock.Now().Add(lock).UTC().Format(time.RFC3339)
		asked.Password("wrong").Refused("AccountLockout").
			ExpectField("error.info", `{"AuthenticationType":"password","FlowType":"login","until":"`+until+`"}`)
		s.Clock.Advance(lock - time.Second)
		s.Client(t).LogIn(jo).Refused("AccountLockout").ExpectField("error.info", `{"FlowType":"login","until":"`+until+`"}`)
		s.Clock.Advance(time.Second)
	}
	asked.Password(password).Expect("finished")
	s.Client(t).Create("login").Identify(jo).Password("wrong").Password("wrong").Refused("InvalidCredentials")
}

func TestLockoutHoldsInParallel(t *testing.T) {
	s := start(t, lockout("per_user"))
	s.SignUp(t, jo)
	expectCount(t, "logins", outcomes(servertest.Race(20, func(int) *servertest.State { return s.Client(t).LogIn(jo) }))["finished"], 20)

	asked := s.Client(t).Create("login").Identify(jo)
	checked := 0
	for _, answer := range servertest.Race(20, func(int) *servertest.State { return asked.Password("wrong") }) {
		if answer.Field("error.info.AuthenticationType") != "" {
			checked++
		}
	}
	expectCount(t, "guesses checked", checked, 3)
}

func TestLockoutPerIPSparesOthersAndUnlockLiftsIt(t *testing.T) {
	s := start(t, lockout("per_user_per_ip"))
	user := s.SignUp(t, jo)
	asked := s.Client(t).Create("login").Identify(jo).Password("wrong").Password("wrong").Password("wrong").Refused("AccountLockout")
	s.Client(t).LogIn(jo).Expect("finished")
	asked.Password(password).Refused("AccountLockout")

	if err := s.Tenant("default").Flows.Unlock(t.Context(), user.ID); err != nil {
		t.Fatal(err)
	}
	asked.Password("wrong").Password("wrong").Refused("InvalidCredentials").Password("wrong").Refused("AccountLockout")
}
