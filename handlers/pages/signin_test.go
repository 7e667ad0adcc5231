package pages_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"authflow/flow"
	"authflow/internal/dev/testkit/servertest"
)

const everyLoginID = `identity: {login_id: {keys: [{type: email}, {type: phone}, {type: username}]}}`

func TestANewcomerSignsUpWithTheCodeInTheTerminal(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, `smtp: {host: "", sender: ""}`)
	client := s.Client(t)
	check := visit(t, client, "/").shows("Sign in").press("Sign up").enter("login_id", jo).shows("Check your email", jo, "look in the terminal")
	code := s.Stdout.Await(t, `(?s)jo@example\.com.*?\b(\d{6})\b`)[1]
	check.enter("code", code).enter("new_password", password).shows("Your account", jo, "Verified")
	visit(t, client, "/").shows("Your account")
	visit(t, client, "/login").shows("Your account").press("Sign out").shows("You have been signed out")
	if client.User() != nil {
		t.Error("the session outlived the sign-out")
	}
}

func TestErrorsStandBesideTheirField(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, everyLoginID+"\nauthenticator: {password: {policy: {digit_required: true}}}")
	s.SignUp(t, jo)
	signup, long := visit(t, s.Client(t), "/signup"), strings.Repeat("x", 5000)+"@example.com"
	signup.enter("login_id", " ").objects("login_id", "Please fill this in", " ")
	signup.enter("login_id", `"><b>jo`).objects("login_id", "such as name@example.com", `"><b>jo`).lacks("<b>")
	signup.enter("login_id", " Jo@Example.com").objects("login_id", "already has this email", " Jo@Example.com").
		press("Sign in").holds("login_id", "Jo@Example.com")
	signup.enter("login_id", long).objects("login_id", "too long", long)
	signup.press("Use a phone number").enter("login_id", "555 0100").objects("login_id", "country code", "555 0100")
	signup.press("Use a username").enter("login_id", "admin").objects("login_id", "not available", "admin")

	check := signup.enter("login_id", "sam@example.com")
	wrong := check.enter("code", "12345").objects("code", "That code is not right", "12345")
	wrong.reload().lacks("not right")
	code := s.Code(t, "sam@example.com")
	weak := wrong.enter("code", " "+code[:3]+"\u00a0"+code[3:]+"\n").enter("new_password", "no-digits-here")
	weak.objects("new_password", "misses a rule", "").lacks("no-digits-here")
	if !strings.Contains(weak.Body, `"PasswordDigitRequired" class="broken"`) || strings.Count(weak.Body, "broken") != 1 {
		t.Error("the checklist does not mark just the broken rule")
	}

	login := visit(t, s.Client(t), "/login")
	login.enter("login_id", "nobody").objects("login_id", "No account has this username", "nobody")
	refused := login.enter("login_id", jo).enter("password", "not-the-password")
	refused.objects("password", "That password is not right", "").lacks("not-the-password").ExpectStatus(http.StatusUnauthorized)
	refused.enter("password", password).shows("Your account")
}

func TestOneFieldTakesAnyLoginID(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, everyLoginID)
	const phone = "+14155552671"
	check := visit(t, s.Client(t), "/signup").press("Use a phone number").enter("login_id", "+1 (415) 555-2671").
		shows("Confirm your number", phone).press("Send by text message")
	account := check.enter("code", s.Code(t, phone)).enter("new_password", password)
	account.press("Add: Add a username").enter("login_id", "jo_doe").shows("Your username is saved")
	for _, typed := range []string{"+1 415 555 2671", " Jo_Doe "} {
		visit(t, s.Client(t), "/login").logIn(typed).shows("Your account")
	}
}

func TestLoginHint(t *testing.T) {
	t.Parallel()
	client := servertest.Start(t, "").Client(t)
	for _, hint := range []string{"jo%2Bshop%40example.com", "jo+shop@example.com"} {
		login := visit(t, client, "/login?login_hint="+hint).holds("login_id", "jo+shop@example.com")
		login.press("Sign up").holds("login_id", "jo+shop@example.com")
	}
	visit(t, client, "/login?login_hint="+strings.Repeat("a", 5000)).shows("longer than 320 bytes").ExpectStatus(http.StatusBadRequest)
}

func TestBackAndTwoTabs(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	s.SignUp(t, jo)
	s.SignUp(t, "sam@example.com")
	client := s.Client(t)
	login := visit(t, client, "/login")
	asJo, asSam := login.enter("login_id", jo), login.enter("login_id", "sam@example.com")
	asJo.press("Change").holds("login_id", jo)
	asJo.press("Forgot password?").holds("login_id", jo).enter().shows("Check your messages")
	asJo.reload().enter("password", password).shows("Your account", jo)
	asJo.reload().shows("You are signed in").press("Continue").shows("Your account")
	asSam.enter("password", password).shows("Your account", "sam@example.com")
}

func TestAFirstPageNeverExpiresAndALaterOneStartsAgain(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	s.SignUp(t, jo)
	login := visit(t, s.Client(t), "/login?return_to=/account/profile")
	s.Clock.Advance(3 * time.Hour)
	asJo := login.enter("login_id", jo)
	s.Clock.Advance(time.Hour)
	asJo.enter("password", password).shows("This page has expired").press("Start again").logIn(jo).shows("Edit your profile")
}

func TestATokenIsUselessInAnotherBrowser(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	s.SignUp(t, jo)
	asJo := visit(t, s.Client(t), "/login").enter("login_id", jo)
	other := s.Client(t)
	visit(t, other, asJo.URL.String()).shows("This page has expired").lacks(jo)

	action, fields := asJo.formOf("Continue")
	_, own := visit(t, other, "/login").formOf("Continue")
	fields.Set("password", password)
	fields.Set("csrf_token", own.Get("csrf_token"))
	land(t, other, other.PostForm(action, fields)).shows("This page has expired")
	other.Resume(asJo.URL.Query().Get("s")).Password(password).Refused("AuthenticationFlowNotFound")
	if other.User() != nil {
		t.Error("the other browser is signed in")
	}
}

func TestResendAndAVoidedCode(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	check := visit(t, s.Client(t), "/signup").enter("login_id", jo).lacks("terminal")
	if wait := attribute(check.control("Send again"), "data-wait"); wait != "60" {
		t.Errorf("the countdown starts at %q", wait)
	}
	check.press("Send again").shows("Wait a minute").ExpectStatus(http.StatusTooManyRequests)
	s.Code(t, jo)
	for range 5 {
		check.enter("code", "0")
	}
	s.Clock.Advance(time.Minute)
	check = check.reload().shows("have cancelled this code").press("Send a new code").shows("Sent again").lacks("have cancelled")
	check.enter("code", s.Code(t, jo)).shows("Create a password")
}

func TestAFailedSendCanBeTriedAgain(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "authentication: {primary_authenticators: [oob_otp_email]}")
	s.SignUp(t, jo)
	s.Clock.Advance(time.Minute)
	s.Mail.Refuse()
	failed := visit(t, s.Client(t), "/login").enter("login_id", jo).shows("We could not send the message")
	s.Mail.Accept()
	failed.press("Email me a code j*@example.com").enter("code", s.Code(t, jo)).shows("Your account")
}

func TestALinkIsSpentOnlyByItsButton(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "verification: {otp_form: link}")
	waiting := visit(t, s.Client(t), "/signup").enter("login_id", jo)
	link, scanner := s.Link(t, jo), s.Client(t)
	scanner.Send(http.MethodHead, link, "", "").ExpectStatus(http.StatusOK)
	offer := visit(t, scanner, link).shows("Was this you?")
	waiting.press("I have approved it").shows("has not been approved yet")

	code := url.Values{"x_oob_otp_code": {offer.URL.Query().Get("code")}}
	s.Client(t).PostForm(flow.ApprovalPath, code).ExpectStatus(http.StatusOK)
	waiting.press("I have approved it").shows("Create a password")
	offer.press("Yes, approve").shows("This link no longer works")
}

func TestRecovery(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, everyLoginID)
	const phone, replacement = "+14155552671", "another-long-password"
	s.SignUp(t, jo)
	s.SignUp(t, phone)
	start := visit(t, s.Client(t), "/recover")
	known, unknown := start.enter("login_id", jo), start.enter("login_id", "al@example.com")
	if strings.ReplaceAll(textOf(known.root), jo, "al@example.com") != textOf(unknown.root) {
		t.Errorf("the page tells who has an account:\n%s\n%s", textOf(known.root), textOf(unknown.root))
	}
	link, elsewhere := s.Link(t, jo), s.Client(t)
	visit(t, s.Client(t), link).shows("Choose a new password")
	visit(t, elsewhere, link).enter("new_password", replacement).shows("Your password has been changed").
		holds("login_id", jo).enter().enter("password", replacement).shows("Your account")
	visit(t, elsewhere, link).shows("This link no longer works").press("Get a new link").shows("Reset your password")

	check := start.enter("login_id", phone)
	check.enter("account_recovery_code", "1").objects("account_recovery_code", "That code is not right", "1")
	check.enter("account_recovery_code", s.Code(t, phone)).enter("new_password", replacement).shows("Your password has been changed")
}

func TestClosedDoors(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	s.SignUp(t, jo)
	s.Reload("authentication: {public_signup_disabled: true}\nforgot_password: {enabled: false}")
	client := s.Client(t)
	visit(t, client, "/login").lacks("Sign up").enter("login_id", jo).lacks("Forgot")
	visit(t, client, "/signup").shows("New accounts cannot be created").press("Back to sign-in").shows("Sign in")
	visit(t, client, "/recover").shows("Passwords cannot be reset")
	visit(t, client, "/login?flow=nothing").shows("This is not offered")
	visit(t, client, "/reauth").shows("Welcome back")
}

const staffSignup = `
authentication:
  secondary_authenticators: [totp, oob_otp_email, oob_otp_sms, password]
authentication_flow:
  signup_flows:
    - name: staff
      steps:
        - {type: identify, one_of: [{identification: username}]}
        - {type: identify, name: mail, one_of: [{identification: email}]}
        - {type: create_authenticator, one_of: [{authentication: primary_password}]}
        - type: create_authenticator
          one_of: [{authentication: secondary_totp}, {authentication: secondary_oob_otp_sms}, {authentication: secondary_password}]
        - type: fill_in_user_profile
          user_profile: [{pointer: /given_name, required: true}, {pointer: /website}, {pointer: /x_team}]
` + everyLoginID

func TestAConfiguredFlowGetsItsScreens(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, staffSignup)
	const phone = "+14155552671"
	client := s.Client(t)
	choice := visit(t, client, "/signup?flow=staff").enter("login_id", "jo_doe").shows("One more detail").
		enter("login_id", jo).enter("new_password", password).shows("Add a second step")
	choice.press("Use an authenticator app").shows("Scan this")
	choice.press("Use a second password").enter("new_password", password).shows("Tell us about yourself")
	number := choice.press("Use a phone number")
	number.press("Send by text message", "target", "12").objects("target", "country code", "12")
	profile := number.press("Send by text message", "target", phone).enter("code", s.Code(t, phone)).shows("Team (optional)")
	profile.enter("/x_team", "Ops").objects("/given_name", "Please fill this in", "").holds("/x_team", "Ops")
	profile.enter("/given_name", "Jo", "/website", "nowhere").objects("/website", "starts with https://", "nowhere")
	profile.enter("/given_name", "Jo", "/x_team", "Ops").shows("Your account", "Not verified")
	if got := client.User().Profile; got.GivenName != "Jo" || string(got.Custom["x_team"]) != `"Ops"` {
		t.Errorf("the profile is %+v", got)
	}

	s.Clock.Advance(time.Minute)
	visit(t, s.Client(t), "/signup-login").shows("Sign in or sign up").logIn("jo_doe").
		press("Send a code by WhatsApp +141555*****").enter("code", s.Code(t, phone)).shows("Your account").
		press("Verify: "+jo).enter("code", s.Code(t, jo)).shows("verified and saved").lacks("Not verified")
}
