package pages_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/servertest"
)

const (
	mobile      = "+447400123999"
	linkedBrand = `branding: {name: Acme, accent_color: "#146300", tos_uri: "https://example.com/terms",
  policy_uri: "https://example.com/privacy", help_uri: "mailto:help@example.com"}
`
)

func TestAVoidCodeSaysSoAndOffersANewOne(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "ui: {forgot_password: {email: [{channel: email, otp_form: code}]}}")
	for _, c := range []struct{ path, field string }{{"/signup", "code"}, {"/recover", "account_recovery_code"}} {
		ask := visit(t, s.Client(t), c.path).enter("login_id", jo)
		code := s.Code(t, jo)
		for range 5 {
			ask.enter(c.field, "1")
		}
		s.Clock.Advance(61 * time.Second)
		fresh := ask.enter(c.field, code).shows("cancelled this code").lacks("Wait a minute").press("Send a new code").lacks("cancelled")
		fresh.enter(c.field, s.Code(t, jo)).enter("new_password", password+c.path).lacks("new_password")
	}
}

func TestAUserWithNoPasswordIsOfferedWhatTheyHave(t *testing.T) {
	t.Parallel()
	const passwordless = `
authentication_flow:
  signup_flows:
    - name: default
      steps:
        - {type: identify, name: who, one_of: [{identification: email}]}
        - {type: verify, target_step: who}
        - {type: create_authenticator, one_of: [{authentication: primary_oob_otp_email, target_step: who}]}
  login_flows:
    - name: staff
      steps:
        - {type: identify, one_of: [{identification: email}]}
        - {type: authenticate, one_of: [{authentication: primary_password}]}
authentication: {primary_authenticators: [password, oob_otp_email]}`
	s := servertest.Start(t, passwordless)
	visit(t, s.Client(t), "/signup").enter("login_id", jo).enter("code", s.Code(t, jo)).shows("Your account")
	visit(t, s.Client(t), "/login").enter("login_id", jo).lacks(`name="password"`).lacks("Use a password").
		press("Email me a code j*@example.com").enter("code", s.Code(t, jo)).shows("Your account")
	visit(t, s.Client(t), "/login?flow=staff").enter("login_id", jo).shows("has no password").lacks(`name="password"`).
		press("Set a password").holds("login_id", jo)
	s.Client(t).Create("login").Identify(jo).ExpectField("result.action.data.options.0.authentication", "primary_password")
}

func TestBackToAnAcceptedCodeMovesOn(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "authentication: {secondary_authentication_mode: required}")
	ask := visit(t, s.Client(t), "/signup").enter("login_id", jo)
	code := s.Code(t, jo)
	ask.enter("code", code)
	ask.reload().shows("done this step already").enter().shows("Create a password")
	setUp := ask.enter("code", code).enter("new_password", password)
	setUp.enter("code", s.TOTP(setUp.totpSecret()))
	setUp.enter("code", "1").shows("Nothing is set up until").press("I have saved them").shows("Your account")
}

func TestLeavingTheRecoveryCodesSaysWhatIsLost(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	setUp := signedUp(t, s).press("Set up: Add a second step")
	codes := setUp.enter("code", s.TOTP(setUp.totpSecret())).shows("Nothing is set up until").lacks("Back to your account")
	codes.press("Cancel, and do not set up this second step").lacks("Authenticator app")
	codes.press("I have saved them").press("Replace: Recovery codes").press("Cancel, and keep my old codes").shows("Authenticator app")
}

func TestOnlyWhatAPageTakesIsFilledIn(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, everyLoginID)
	signedUp(t, s).press("Add: Add a username").enter("login_id", "jo_doe")
	for typed, filled := range map[string]string{"jo_doe": "", jo: jo} {
		visit(t, s.Client(t), "/login").enter("login_id", typed).press("Forgot password?").holds("login_id", filled)
	}
}

func TestTheAccountKeepsAPrimaryAddress(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, everyLoginID)
	const work, home = "jo@work.example.com", "jo@home.example.com"
	account := signedUp(t, s).press("Add: Add a phone number").enter("login_id", mobile).press("Send by text message").enter("code", s.Code(t, mobile))
	expect := func(label string, count int) {
		t.Helper()
		if user := account.client.User(); user.Label() != label || len(user.Identities) != count {
			t.Fatalf("want %s first of %d, got %+v", label, count, user.Identities)
		}
	}
	account = account.press("Add: Add an email address").enter("login_id", work).enter("code", s.Code(t, work)).press("Remove: " + jo).press("Remove")
	expect(work, 2)
	change := account.press("Change email: "+work).enter("login_id", home)
	expect(work, 2)
	account = change.enter("code", s.Code(t, home)).shows("verified and saved").lacks(work)
	expect(home, 2)
	account.press("Make primary: " + mobile).press("Make primary").shows("Phone number · Primary")
	expect(mobile, 2)
	visit(t, s.Client(t), "/login").logIn(home).shows("Your account")
}

func TestACountryIsPickedAndSMSComesFirst(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, everyLoginID+"\nui: {phone_input: {default_region: US, pinned_list: [ch, DE]}}")
	signup := visit(t, s.Client(t), "/signup?use=phone").shows("Switzerland +41 Germany +49 Afghanistan +93")
	refused := signup.enter("region", "IS", "login_id", "415 555 2671").objects("login_id", "Check its digits", "415 555 2671")
	if !strings.Contains(refused.Body, `"IS" selected`) {
		t.Error("the chosen country is lost")
	}
	signup.enter("region", "GB", "login_id", "07400 123999").shows(mobile, "Send by text message or Send by WhatsApp")
	signup.enter("region", "DE", "login_id", mobile).shows(mobile)

	s = servertest.Start(t, everyLoginID+"\nui: {phone_input: {allowlist: [AT, PL, CH]}}")
	swiss := visit(t, s.Client(t).With("Accept-Language", "de-CH"), "/signup?use=phone").shows("Österreich +43 Polen +48 Schweiz +41").lacks("Afghanistan")
	if !strings.Contains(swiss.Body, `"CH" selected`) {
		t.Error("the browser's country is not chosen")
	}
}

func TestAMistypedDomainGetsASuggestion(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	signup := visit(t, s.Client(t), "/signup")
	for typed, meant := range map[string]string{
		"gmial.com": "gmail.com", "GMAIL.co": "gmail.com", "gmail": "gmail.com", "hotmal.con": "hotmail.com", "yahooo.com": "yahoo.com", "example.cmo": "example.com",
	} {
		signup.enter("login_id", "jo@"+typed).objects("login_id", "Did you mean jo@"+meant, "jo@"+typed)
	}
	for _, domain := range []string{"gmail.com", "mail.com", "ymail.com", "hotmail.fr"} {
		signup.enter("login_id", "jo@"+domain).shows("Check your email")
	}
	asked := signup.enter("login_id", "al@gmial.com")
	asked.enter().shows("Check your email", "al@gmial.com")
	asked.press("Use al@gmail.com").enter("code", s.Code(t, "al@gmail.com")).enter("new_password", password)
	for path, next := range map[string]string{"/login": "Enter your password", "/recover": "Check your messages"} {
		visit(t, s.Client(t), path).enter("login_id", "al@gmial.com").press("Use al@gmail.com").shows(next)
	}
}

func TestNotNowIsRememberedForThatUser(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "authentication: {identities: [login_id, passkey], primary_authenticators: [password, passkey]}")
	signUp := func(from *page, address string) *page {
		return from.press("Sign up").enter("login_id", address).enter("code", s.Code(t, address)).enter("new_password", password).press("Not now").press("Sign out")
	}
	login := signUp(signUp(visit(t, s.Client(t), "/login"), jo), "sam@example.com")
	login.logIn(jo).press("Add: Add a passkey").shows("Create a passkey")
	visit(t, s.Client(t), "/login").logIn(jo).shows("Not now")
}

func TestLinksLanguageAndDates(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, linkedBrand)
	signup := visit(t, s.Client(t), "/signup?ui_locales=fr").press("English")
	for label, want := range map[string]string{"Terms of service": "https://example.com/terms", "Privacy policy": "https://example.com/privacy", "Help": "mailto:help@example.com"} {
		if got := attribute(signup.control(label), "href"); got != want {
			t.Errorf("%s leads to %s", label, got)
		}
	}
	ask := signup.press("Deutsch").press("Weiter", "login_id", jo)
	mail := s.Mail.Wait(t, jo)
	if !strings.Contains(mail.HTML, `lang="de"`) {
		t.Errorf("the mail is not German: %s", mail.Subject)
	}
	account := ask.press("Weiter", "code", mail.Code()).press("Weiter", "new_password", password).shows("Ihr Konto")
	joined := account.client.User().CreatedAt.UTC()
	account.lacks(joined.Format(time.DateOnly)).press("English").shows("Joined " + joined.Format("2 January 2006"))
}

func TestMailsAreBrandedAndNoticesSayWhenAndWhere(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, strings.Replace(linkedBrand, "name: Acme", `name: Acme, logo: "https://example.com/logo.png"`, 1))
	s.SignUp(t, jo)
	firefox := s.Client(t).With("User-Agent", "Mozilla/5.0 (Windows NT 10.0; Win64; x64; rv:128.0) Gecko/20100101 Firefox/128.0")
	visit(t, firefox, "/recover").enter("login_id", jo)
	reset := s.Mail.Wait(t, jo)
	if strings.Count(reset.HTML, reset.Link()) != 2 {
		t.Errorf("there is no address to copy: %s", reset.HTML)
	}
	visit(t, firefox, reset.Link()).enter("new_password", "another-long-password")
	notice := s.Mail.Wait(t, jo)
	lacks := func(body string, wanted ...string) bool {
		return slices.ContainsFunc(wanted, func(text string) bool { return !strings.Contains(body, text) })
	}
	facts := []string{"UTC", "Firefox, Windows", "IP address", s.URL + "/account"}
	if lacks(notice.Text, facts...) || lacks(notice.HTML, facts...) || notice.Code() != "" ||
		lacks(notice.HTML, `<img src="https://example.com/logo.png"`, "background:rgb(20,99,0)", "mailto:help@example.com") {
		t.Errorf("the notice is:\n%s\n%s", notice.Text, notice.HTML)
	}
}

func TestConsentNamesTheHostAndLetsAnotherUserAnswer(t *testing.T) {
	t.Parallel()
	a := startApp(t)
	s := servertest.Start(t, a.yaml())
	s.SignUp(t, jo)
	s.SignUp(t, "sam@example.com")
	consent := visit(t, s.Client(t), a.authorize("state=one")).logIn(jo).shows(jo, "You will then go to 127.0.0.1:")
	other := consent.press("Deutsch").shows("Danach geht es").press("English").press("Not you?")
	a.expectCode(other.logIn("sam@example.com").shows("sam@example.com").press("Allow"), "one")
}
