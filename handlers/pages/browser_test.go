package pages_test

import (
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/browsertest"
	"authflow/internal/dev/testkit/providertest"
	"authflow/internal/dev/testkit/servertest"
)

const acme = "branding: {name: Acme}\n"

func TestInChromium(t *testing.T) {
	t.Parallel()
	chromium := browsertest.Launch(t)
	for name, journey := range map[string]func(*testing.T, *browsertest.Chromium){
		"signup, TOTP and a recovery code": signUpAndSecondFactor,
		"passkey":                          passkey,
		"link in a second browser":         linkInASecondBrowser,
		"password recovery":                passwordRecovery,
		"proof of work":                    proofOfWork,
		"providers":                        providers,
		"app with consent":                 appWithConsent,
		"back, reload and two tabs":        backAndTabs,
		"configured flow":                  configuredFlow,
		"without JavaScript":               withoutJavaScript,
		"slips and languages":              slipsAndLanguages,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			journey(t, chromium)
		})
	}
}

func logIn(b *browsertest.Browser) *browsertest.Browser {
	return b.Enter("Email address", jo).Enter("Password", password)
}

func shown(b *browsertest.Browser, selector string) string {
	return strings.ReplaceAll(b.Eval(`document.querySelector("`+selector+`").innerText`), " ", "")
}

func signUpAndSecondFactor(t *testing.T, chromium *browsertest.Chromium) {
	s := servertest.Start(t, acme+"authenticator: {password: {policy: {digit_required: true, uppercase_required: true}}}")
	b := chromium.Open(t).Visit(s.URL).Press("Sign up").Enter("Email address", jo).Expect("Send again in").Audit("code")
	b.Enter("Code", s.Code(t, jo)).Enter("Password", "short").Expect("misses a rule").Audit("create-password-refused")
	b.Type("Password", "Abc1").Until(`document.querySelectorAll(".rules .met").length === 2`)
	b.Toggle("Show password").Until(`new_password.type === "text"`).Audit("create-password")
	b.Enter("Password", password).Expect("Your account", "Verified")

	b.Press("Set up: Add a second step").Audit("totp-setup")
	secret := shown(b, "#secret")
	b.Enter("Code", s.TOTP(secret)).Audit("recovery-codes").Toggle("Copy").Expect("Copied")
	recoveryCode := shown(b, "#codes li")
	b.Press("I have saved them").Audit("account-totp").Press("Sign out")

	s.Clock.Advance(30 * time.Second)
	logIn(b).Audit("totp").Enter("Code", s.TOTP(secret)).Expect("Unused: 16").Press("Sign out")
	logIn(b).Press("Use a recovery code").Audit("recovery-code").Toggle("Trust this device for 30 days").
		Enter("Recovery code", recoveryCode).Expect("Unused: 15").Press("Sign out")
	logIn(b).Expect("Your account")
}

func passkey(t *testing.T, chromium *browsertest.Chromium) {
	s := servertest.Start(t, acme+"authentication: {identities: [login_id, passkey], primary_authenticators: [password, passkey]}")
	b := chromium.Open(t).WithAuthenticator().Visit(s.URL+"/signup").Enter("Email address", jo).Enter("Code", s.Code(t, jo)).
		Enter("Password", password).Audit("passkey").Press("Create a passkey").Expect("Your account")
	name := b.Eval(`document.querySelector("#credentials .passkey + .about bdi").innerText`)
	if !strings.Contains(name, "Chrom") {
		t.Errorf("the passkey is named %q", name)
	}
	b.Press("Rename: "+name).Audit("rename").Enter("Name", "Laptop")

	// The device refuses to make a second passkey for one account.
	b.Press("Add: Add a passkey").Toggle("Create a passkey").Expect("already has a passkey").Press("Back to your account")

	// Nobody types or presses anything: autofill offers the passkey, and the device accepts.
	b.Press("Sign out").Expect("Your account", "Laptop", "Last used")
	s.Stderr.Await(t, "(?s)route=/logout.*method=POST route=/login")

	s.Clock.Advance(time.Hour)
	b.Press("Remove: Laptop").Audit("reauth").Press("Sign in with a passkey").Audit("remove").Press("Remove").Expect("“Laptop” has been removed")
}

func linkInASecondBrowser(t *testing.T, chromium *browsertest.Chromium) {
	s := servertest.Start(t, acme+"authentication: {primary_authenticators: [oob_otp_email]}\nauthenticator: {oob_otp: {email: {email_otp_mode: login_link}}}")
	s.SignUp(t, jo)
	laptop := chromium.Open(t).Visit(s.URL).Enter("Email address", jo).Expect("Waiting for your approval").Audit("waiting")
	laptop.Eval("Array.from({length: setTimeout(() => {})}, (_, timer) => clearInterval(timer))") // Only the socket is left to tell it.
	link := s.Link(t, jo)
	phone := chromium.Open(t).Visit(link).Audit("approve").Press("Yes, approve").Audit("approved")
	laptop.Expect("Your account")
	phone.Visit(link).Expect("no longer works").Audit("dead-link").Visit(s.URL).Expect("Welcome back")
}

func passwordRecovery(t *testing.T, chromium *browsertest.Chromium) {
	s := servertest.Start(t, acme+"ui: {forgot_password: {email: [{channel: email, otp_form: link}, {channel: email, otp_form: code}]}}")
	s.SignUp(t, jo)
	b := chromium.Open(t).Visit(s.URL).Enter("Email address", jo).Enter("Password", "forgotten").Expect("not right").Audit("password").
		Press("Forgot password?").Audit("recovery").Press("Continue").Audit("destination").Press("Email me a link\nj*@example.com").Audit("recovery-sent")
	link := s.Link(t, jo)
	b.Back().Press("Email me a code\nj*@example.com").Audit("recovery-by-code")
	b.Visit(link).Audit("new-password").Enter("New password", "another-long-password").Expect("has been changed").
		Press("Continue").Enter("Password", "another-long-password").Expect("Your account")
}

func providers(t *testing.T, chromium *browsertest.Chromium) {
	var settings []string
	for _, kind := range []string{"google", "apple", "github"} {
		provider := providertest.Start(t, kind)
		provider.SignInAs(joAtProvider())
		settings = append(settings, provider.YAML(kind, "link_by_login: true"))
	}
	s := servertest.Start(t, acme+"identity: {oauth: {providers: ["+strings.Join(settings, ", ")+"]}}\nauthentication: {identities: [login_id, oauth, passkey]}")
	// The providers are at 127.0.0.1 and we at localhost, so Apple's POST really is cross-site.
	b := chromium.Open(t).Visit(s.URL).Audit("login").Press("Continue with Apple").Expect("Not now").Press("Not now").Press("Sign out")
	b.Press("Continue with Google").Expect("You already have an account").Audit("linking").
		Press("Continue with Apple").Expect("Your account")
	b.Press("Connect: GitHub").Expect("The account is connected").Press("Edit: Profile").Audit("edit-profile").Enter("Nickname", "JD").Audit("account")
	b.Press("Download: Download your data").Audit("export").Back().Press("Sign out: Sign out everywhere").Audit("sign-out-everywhere").Back().
		Press("Delete: Delete your account").Audit("delete").Press("Delete my account").Expect("has been deleted")
}

func appWithConsent(t *testing.T, chromium *browsertest.Chromium) {
	a := startApp(t)
	s := servertest.Start(t, acme+a.yaml())
	s.SignUp(t, jo)
	b := logIn(chromium.Open(t).Visit(s.URL + a.authorize("state=one")).Expect("to continue to Notebook"))
	b.Audit("consent").Press("Allow").Expect("Back at Notebook", "state=one")
	a.redeem(s.Client(t), b.Eval(`new URLSearchParams(location.search).get("code")`))

	b.Visit(s.URL + "/account?ui_locales=de").Expect("Notebook").Audit("account-de").Press("Entfernen: Notebook").Audit("remove-app-de")
	b.Visit(s.URL + "/oauth2/authorize?client_id=nobody").Audit("app-error")
	b.Visit(s.URL + "/oauth2/end_session").Audit("logout").Press("Sign out").Audit("signed-out")
	b.Visit(s.URL + "/login?flow=nothing&ui_locales=zh").Audit("error-zh")
}

func backAndTabs(t *testing.T, chromium *browsertest.Chromium) {
	s := servertest.Start(t, acme)
	s.SignUp(t, jo)
	b := chromium.Open(t).Visit(s.URL+"/signup").Enter("Email address", "typo@example.com").Back().Enter("Email address", "sam@example.com")
	b.Enter("Code", "1").Expect("not right").Enter("Code", s.Code(t, "sam@example.com")).Back().Expect("Check your email")
	s.Clock.Advance(time.Hour)
	b.Reload().Audit("expired").Press("Start again").Press("Sign in").Enter("Email address", jo)

	b.NewTab().Visit(s.URL+"/signup").Enter("Email address", "al@example.com").Expect("Check your email")
	b.Reload().Enter("Password", password).Expect("Your account").Back().Reload().Expect("You are signed in").Audit("signed-in")
}

func configuredFlow(t *testing.T, chromium *browsertest.Chromium) {
	s := servertest.Start(t, staffSignup+"\nbranding: {name: Acme, accent_color: \"#ffd60a\"}")
	const phone = "+14155552671"
	b := chromium.Open(t).Visit(s.URL+"/signup").Press("Use a phone number").Audit("signup").Enter("Phone number", phone).Audit("channel")
	b.Visit(s.URL+"/signup?flow=staff").Enter("Username", "jo_doe").Enter("Email address", jo).Enter("Password", password).Audit("enrol").
		Press("Use a phone number").Audit("enrol-phone").Enter("Phone number", phone).Enter("Code", s.Code(t, phone)).Audit("profile").
		Enter("First name", "Jo").Press("Add: Add a phone number").Audit("add-phone").Back().Press("Sign out")
	b.Enter("Email, phone number or username", "jo_doe").Enter("Password", password).Audit("choose")
}

func withoutJavaScript(t *testing.T, chromium *browsertest.Chromium) {
	s := servertest.Start(t, acme+`
verification: {otp_form: link}
authentication: {identities: [login_id, passkey], secondary_authentication_mode: required}`)
	b := chromium.Open(t).WithoutScripts().Visit(s.URL)
	if page := shown(b, "main"); strings.Contains(page, "passkey") {
		t.Errorf("a passkey is offered: %s", page)
	}
	b.Press("Sign up").Enter("Email address", jo).Press("I have approved it").Expect("not been approved yet")
	chromium.Open(t).WithoutScripts().Visit(s.Link(t, jo)).Press("Yes, approve").Expect("Approved")
	b.Press("I have approved it").Enter("Password", "short").Enter("Password", password).Back().Expect("Create a password").Enter("Password", password)
	secret := shown(b, "#secret")
	b.Enter("Code", s.TOTP(secret)).Press("I have saved them").Expect("Passkeys need JavaScript").Press("Not now").Press("Sign out")
	s.Clock.Advance(30 * time.Second)
	logIn(b).Enter("Code", s.TOTP(secret)).Expect("Your account")
}

// brokenWords lists the words of a page that run over two lines in a browser with no dictionary, and so with no hyphen.
const brokenWords = `[...document.querySelectorAll("main *")].filter((e) => (e.style.hyphens = "manual"))
	.flatMap((e) => [...e.childNodes]).filter((n) => n.nodeType === Node.TEXT_NODE)
	.flatMap((n) => [...n.data.matchAll(/[\p{L}\xad]+/gu)].filter((word) => !word[0].includes("\xad")).filter((word) => {
		const range = new Range();
		range.setStart(n, word.index);
		range.setEnd(n, word.index + word[0].length);
		return range.getClientRects().length > 1;
	})).join(" ")`

func slipsAndLanguages(t *testing.T, chromium *browsertest.Chromium) {
	s := servertest.Start(t, linkedBrand+everyLoginID)
	b := chromium.Open(t).Visit(s.URL+"/signup?use=phone").Audit("country").Visit(s.URL+"/signup").
		Enter("Email address", "jo@gmial.com").Audit("suggestion").Press("Use jo@gmail.com")
	for range 5 {
		b.Enter("Code", "1")
	}
	b.Expect("Send again in").Audit("voided").Visit(s.URL+"/signup").Enter("Email address", jo)
	b.Type("Code", s.Code(t, jo)).Expect("Create a password").Enter("Password", password)
	b.Press("Add: Add a phone number").Enter("Phone number", mobile).Press("Send by text message").Enter("Code", s.Code(t, mobile))
	b.Press("Set up: Add a second step").Enter("Code", s.TOTP(shown(b, "#secret"))).Toggle("Language: English").Press("Deutsch")
	auditWords(t, b, "codes-de")
	b.Eval(`document.querySelector("main form").requestSubmit()`)
	auditWords(t, b.Expect("Ihr Konto"), "account-codes-de")
}

func auditWords(t *testing.T, b *browsertest.Browser, name string) {
	t.Helper()
	if broken := b.Audit(name).Eval(brokenWords); broken != "" {
		t.Errorf("at 360 px these words of %s break: %s", name, broken)
	}
}
