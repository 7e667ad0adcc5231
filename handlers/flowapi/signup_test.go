package flowapi_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

func TestSignUpVerifyAndLogIn(t *testing.T) {
	s := start(t, "")
	c := s.Client(t)

	first := c.Create("signup").Expect("identify").ExpectData("options", `[{"identification":"email"}]`)
	finished := first.Identify(jo).Expect("verify").
		ExpectData("masked_claim_value", "j*@example.com").ExpectData("code_length", "6").
		CodeSentTo(jo).Expect("create_authenticator").
		ExpectData("options", `[{"authentication":"primary_password","password_policy":{"history":{"enabled":false},"minimum_length":8}}]`).
		NewPassword(password).Expect("finished")

	finished.ExpectField("result.action.data", "{}").ExpectField("result.id", first.Field("result.id"))
	if cookie := finished.Cookie("session"); cookie == nil || !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode {
		t.Errorf("the session cookie is %v", cookie)
	}
	user := c.User()
	if !user.Identities[0].Verified || !strings.HasPrefix(user.Authenticator(store.PrimaryPassword).Hash, "$argon2id$") {
		t.Errorf("stored %+v", user)
	}

	other := s.Client(t)
	other.Create("login").Identify(jo).Expect("authenticate").Password(password).Expect("finished")
	if other.User().ID != user.ID {
		t.Error("the login is another user's")
	}
	for _, secret := range []string{password, first.Token, c.Cookie("session")} {
		if strings.Contains(s.Stderr.String(), secret) {
			t.Errorf("the log shows %q", secret)
		}
	}
}

func TestSpellingsOfALoginIDAreOneAccount(t *testing.T) {
	s := start(t, unverified+everyLoginID)
	for signedUp, typed := range map[string]string{
		"Jo.Doe@Example.com": " jo.doe@example.COM ",
		"+852 4000 0000":     "+852 (4000)-0000",
		"Jo_Doe":             "jo_doe ",
	} {
		s.SignUp(t, signedUp)
		s.Client(t).LogIn(typed).Expect("finished")
		s.Client(t).Create("signup").Identify(typed).Refused("InvariantViolated").ExpectField("error.info.cause.kind", "DuplicatedIdentity")
	}
	s.Client(t).Create("login").Identify("jo.doe+shop@example.com").Refused("UserNotFound")
}

func TestBadLoginIDsAreNamed(t *testing.T) {
	s := start(t, everyLoginID)
	first := s.Client(t).Create("signup")
	for _, bad := range []struct{ kind, typed, cause string }{
		{"email", "Jo <jo@example.com>", `{"details":{"format":"email"},"kind":"format","location":"/login_id"}`},
		{"email", " ", `{"kind":"required","location":"/login_id"}`},
		{"phone", "98765432", `{"details":{"format":"phone"},"kind":"format","location":"/login_id"}`},
		{"username", "admin", `{"details":{"reason":"UsernameReserved"},"kind":"blocked","location":"/login_id"}`},
		{"username", strings.Repeat("a", 41), `{"details":{"actual":41,"expected":40},"kind":"maxLength","location":"/login_id"}`},
	} {
		first.Input(J{"identification": bad.kind, "login_id": bad.typed}).Refused("ValidationFailed").
			ExpectField("error.info.causes.0", bad.cause).ExpectField("error.info.FlowType", "signup")
	}
	s.Client(t).Create("login").Input(J{"identification": "email", "login_id": "\x00"}).Refused("UserNotFound")
}

func TestAPhoneIsVerifiedOnTheChosenChannel(t *testing.T) {
	s := start(t, everyLoginID)
	choosing := s.Client(t).Create("signup").Identify(phone).Expect("verify").
		ExpectData("channels", `["whatsapp","sms"]`).ExpectData("masked_claim_value", "+8529876****")
	choosing.Input(J{"channel": "email"}).Refused("ValidationFailed")
	waiting := choosing.Input(J{"channel": "whatsapp"}).ExpectData("channel", "whatsapp")

	message := s.Gateway.Wait(t, phone)
	if message.Channel != "whatsapp" || !message.Signed {
		t.Errorf("the gateway got %+v", message)
	}
	waiting.Input(J{"code": message.Code}).Expect("create_authenticator")
}

func TestThePolicyNamesEveryViolation(t *testing.T) {
	s := start(t, unverified+`
authenticator:
  password:
    policy: {min_length: 10, uppercase_required: true, digit_required: true, symbol_required: true,
      minimum_guessable_level: 3, excluded_keywords: [acme]}`)
	choosing := s.Client(t).Create("signup").Identify(jo).ExpectData("options.0.password_policy.minimum_zxcvbn_score", "2")

	choosing.NewPassword("acme").Refused("PasswordPolicyViolated").ExpectField("error.info.causes",
		`[{"Info":{"min_length":10,"pw_length":4},"Name":"PasswordTooShort"},{"Name":"PasswordUppercaseRequired"},`+
			`{"Name":"PasswordDigitRequired"},{"Name":"PasswordSymbolRequired"},{"Name":"PasswordContainingExcludedKeywords"},`+
			`{"Info":{"min_level":3,"pw_level":2},"Name":"PasswordBelowGuessableLevel"}]`)
	choosing.NewPassword("").Refused("PasswordPolicyViolated")
	longest := password + strings.Repeat("x", 1024-len(password))
	choosing.NewPassword(longest+"x").Refused("ValidationFailed").ExpectField("error.info.causes.0.kind", "maxLength")
	choosing.NewPassword(longest).Expect("finished")
}

func TestPasswordsAreComposedButNeverTrimmed(t *testing.T) {
	s := start(t, unverified)
	s.Client(t).Create("signup").Identify(jo).NewPassword("caf\u00e9-window-42 ").Expect("finished")

	s.Client(t).Create("login").Identify(jo).
		Password("caf\u00e9-window-42").Refused("InvalidCredentials").
		Password("cafe\u0301-window-42 ").Expect("finished")
}

func TestOneOfManyRacingFinishesWins(t *testing.T) {
	s := start(t, unverified+unlimited)
	last := s.Client(t).Create("signup").Identify(jo)
	expectOneWinner(t, "finished", servertest.Race(20, func(int) *servertest.State { return last.NewPassword(password) }))

	last = s.Client(t).Create("login").Identify(jo)
	expectOneWinner(t, "finished", servertest.Race(20, func(int) *servertest.State { return last.Password(password) }))
}

func TestOneOfRacingSignupsForAnAddressWins(t *testing.T) {
	s := start(t, unverified)
	flows := servertest.Race(8, func(int) *servertest.State { return s.Client(t).Create("signup").Identify(jo) })
	answers := servertest.Race(8, func(i int) *servertest.State { return flows[i].NewPassword(password) })

	expectOneWinner(t, "finished", answers)
	expectCount(t, "duplicates", outcomes(answers)["InvariantViolated"], 7)
	expectCount(t, "stuck flows", outcomes(servertest.Race(8, func(i int) *servertest.State { return flows[i].Retrieve() }))["InvariantViolated"], 7)
}

func TestClosedSignupStaysClosed(t *testing.T) {
	s := start(t, unverified)
	s.SignUp(t, jo)
	begun := s.Client(t).Create("signup").Identify(sam)
	s.Reload(unverified + "authentication: {public_signup_disabled: true}")

	begun.NewPassword(password).Refused("AuthenticationFlowNoPublicSignup")
	s.Client(t).Create("signup").Refused("AuthenticationFlowNoPublicSignup").ExpectStatus(http.StatusForbidden)
	s.Client(t).Create("signup_login").
		Identify(sam).Refused("AuthenticationFlowNoPublicSignup").
		Identify(jo).Expect("authenticate")
}

func TestSignupLoginBecomesEither(t *testing.T) {
	s := start(t, unverified)
	first := s.Client(t).Create("signup_login")
	first.Identify(jo).ExpectField("result.type", "signup")
	first.Retrieve().ExpectField("result.type", "signup_login")
	first.Identify(jo).NewPassword(password).Expect("finished")

	s.Client(t).Create("signup_login").Identify(jo).Password(password).Expect("finished").ExpectField("result.type", "login")
}

func TestSignupsAreLimitedByIP(t *testing.T) {
	s := start(t, unverified+"authentication: {rate_limits: {signup: {per_ip: {burst: 1, period: 1m}}}}")
	c := s.Client(t)
	c.SignUp(jo)
	last := c.Create("signup").Identify(sam)
	last.NewPassword(password).Refused("RateLimited")
	s.Clock.Advance(time.Minute)
	last.NewPassword(password).Expect("finished")
}
