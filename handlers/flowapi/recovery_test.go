package flowapi_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/servertest"
)

var newPassword = J{"new_password": "a brand new password"}

func askForRecovery(c *servertest.Client, loginID string) *servertest.State {
	return c.Create("account_recovery").Identify(loginID).Expect("select_destination").
		Input(J{"index": 0}).Expect("verify_account_recovery_code")
}

// openLink gives a recovery link's code with no state token.
func openLink(c *servertest.Client, code string) *servertest.State {
	answer := c.PostJSON(servertest.FlowsPath+"/states/input", J{"input": J{"account_recovery_code": code}})
	return &servertest.State{Response: answer, Token: answer.Field("result.state_token")}
}

func atReset(t *testing.T, s *servertest.Server) *servertest.State {
	t.Helper()
	askForRecovery(s.Client(t), jo)
	return openLink(s.Client(t), servertest.CodeIn(s.Link(t, jo))).Expect("reset_password")
}

func TestRecoveryByCodeEndsEverySessionAndLogin(t *testing.T) {
	s := start(t, unverified+resetByCode)
	elsewhere, c := s.Client(t), s.Client(t)
	elsewhere.SignUp(jo)
	halfway := s.Client(t).Create("login").Identify(jo)

	choosing := c.Create("account_recovery").ExpectData("type", "account_recovery_identification_data").Identify("JO@example.com").
		ExpectData("options", `[{"channel":"email","masked_display_name":"j*@example.com","otp_form":"code"}]`)
	choosing.Input(J{"index": 3}).Refused("ValidationFailed").ExpectField("error.info.causes.0.details", `{"actual":3,"expected":[0]}`)
	waiting := choosing.Input(J{"index": 0}).Input(resend).Refused("RateLimited")
	code := s.Code(t, jo)
	waiting.Input(J{"account_recovery_code": otherThan(code)}).Refused("PasswordResetFailed").
		Input(J{"account_recovery_code": code}).Expect("reset_password").ExpectData("masked_target", "j*@example.com").
		Input(J{"new_password": "x"}).Refused("PasswordPolicyViolated").
		Input(newPassword).Expect("finished")

	if c.User() != nil || elsewhere.User() != nil {
		t.Error("a session stands after the reset")
	}
	halfway.Password(password).Refused("AuthenticationFlowNotFound")
	c.Create("login").Identify(jo).Password(password).Refused("InvalidCredentials").Password("a brand new password").Expect("finished")
	askForRecovery(c, jo).Input(J{"account_recovery_code": code}).Refused("PasswordResetFailed")
}

func TestARecoveryLinkNeedsNoTokenAndResetsOnce(t *testing.T) {
	s := start(t, unverified)
	s.SignUp(t, jo)
	waiting := askForRecovery(s.Client(t), jo).ExpectData("otp_form", "link")
	link := s.Link(t, jo)
	expectContains(t, link, s.URL+"/authflow/v2/reset_password?code=")
	code := servertest.CodeIn(link)

	openLink(s.Client(t), "WRONG").Refused("PasswordResetFailed").ExpectField("error.info", `{"cause":{"kind":"InvalidCode"}}`).ExpectField("result", "")
	waiting.Input(J{"code": code}).Expect("reset_password")
	flows := servertest.Race(12, func(int) *servertest.State { return openLink(s.Client(t), code).Expect("reset_password") })
	expectOneWinner(t, "finished", servertest.Race(12, func(i int) *servertest.State { return flows[i].Input(newPassword) }))
	openLink(s.Client(t), code).Refused("PasswordResetFailed").ExpectField("error.info", `{"cause":{"kind":"InvalidCode"},"otp_form":"link"}`)
}

func TestRecoveryAndSignInLinksAreNotEachOther(t *testing.T) {
	s := start(t, withLinks)
	s.SignUp(t, jo)
	_, signIn := awaitingLink(t, s)
	openLink(s.Client(t), servertest.CodeIn(signIn)).Refused("PasswordResetFailed")

	askForRecovery(s.Client(t), jo)
	recovery := s.Link(t, jo)
	if answer := approve(s.Client(t), strings.Replace(recovery, "reset_password", "verify_login_link", 1)); answer.Status < http.StatusBadRequest {
		t.Errorf("a recovery link was approved with %d", answer.Status)
	}
	s.Clock.Advance(20 * time.Minute)
	openLink(s.Client(t), servertest.CodeIn(recovery)).Refused("PasswordResetFailed")
}

func TestAnUnknownAddressLooksLikeAKnownOne(t *testing.T) {
	s := start(t, unverified+resetByCode)
	const known, unknown = "jo1@example.com", "jo2@example.com"
	s.SignUp(t, known)
	s.Mail.Hang() // An answer that waited for the mail would never come.
	defer s.Mail.Accept()

	conversation := func(address string) (answers []*servertest.State) {
		state := s.Client(t).Create("account_recovery")
		wrong := J{"account_recovery_code": "wrong"}
		for _, input := range []J{servertest.LoginID(address), {"index": 0}, resend, wrong, wrong, wrong, wrong, wrong, wrong} {
			state = state.Input(input)
			answers = append(answers, state)
		}
		return answers
	}
	others := conversation(unknown)
	for i, answer := range conversation(known) {
		expectCount(t, "characters in the token", len(others[i].Token), len(answer.Token))
		others[i].ExpectStatus(answer.Status).
			ExpectField("result.action", answer.Field("result.action")).ExpectField("error.info", answer.Field("error.info"))
	}
	s.Mail.Accept()
	s.Code(t, known)
	expectCount(t, "mails to the unknown address", s.Mail.Count(unknown), 0)
}

func TestRecoveryMailGoesToTheStoredSpelling(t *testing.T) {
	s := start(t, unverified+"identity: {login_id: {types: {email: {ignore_dot_sign: true}}}}")
	s.SignUp(t, "jo.doe@example.com")
	askForRecovery(s.Client(t), "j.odoe@example.com")
	openLink(s.Client(t), servertest.CodeIn(s.Link(t, "jo.doe@example.com"))).Expect("reset_password")
	expectCount(t, "mails to the typed spelling", s.Mail.Count("j.odoe@example.com"), 0)
}

func TestAResetSkipsNoSecondFactor(t *testing.T) {
	s := start(t, unverified+withTOTP)
	s.SignUp(t, jo)
	if finished := atReset(t, s).Input(J{"new_password": password}).Expect("finished"); finished.Cookie("session") != nil {
		t.Error("the reset signed in")
	}
	s.Client(t).LogIn(jo).Expect("authenticate")
}

func TestRecoveryByPhone(t *testing.T) {
	s := start(t, unverified+everyLoginID)
	s.SignUp(t, phone)
	askForRecovery(s.Client(t), phone).ExpectData("channel", "sms").CodeSentTo(phone).Input(newPassword).Expect("finished")
}

func TestARecoveryFlowCanBeFrank(t *testing.T) {
	s := start(t, everyLoginID+`
authentication_flow:
  signup_flows:
  - name: default
    steps:
    - {type: identify, one_of: [{identification: username}]}
    - {type: identify, one_of: [{identification: email}]}
    - {type: identify, one_of: [{identification: phone}]}
  account_recovery_flows:
  - name: default
    steps:
    - {type: identify, one_of: [{identification: username, on_failure: error}]}
    - type: select_destination
      enumerate_destinations: true
      allowed_channels: [{channel: whatsapp, otp_form: code}, {channel: email, otp_form: code}]
    - {type: verify_account_recovery_code}
    - {type: reset_password}`)
	s.Client(t).Create("signup").Identify("joe").Identify(jo).Identify(phone).Expect("finished")

	s.Client(t).Create("account_recovery").Identify("ghost").Refused("UserNotFound").
		Identify("joe").ExpectData("options.0.channel", "email").ExpectData("options.1.masked_display_name", "+8529876****").
		Input(J{"index": 1}).CodeSentTo(phone).Input(newPassword).Expect("finished")
}

func TestRecoveryCanBeSwitchedOff(t *testing.T) {
	s := start(t, unverified)
	s.SignUp(t, jo)
	askForRecovery(s.Client(t), jo)
	code := servertest.CodeIn(s.Link(t, jo))
	s.Reload(unverified + "forgot_password: {enabled: false}")

	s.Client(t).Create("account_recovery").Refused("ForgotPasswordFailed").ExpectField("error.info.cause.kind", "FeatureDisabled")
	openLink(s.Client(t), code).Refused("ForgotPasswordFailed")
}
