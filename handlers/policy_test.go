package handlers_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/challengetest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

// These tests hold flows of one's own, and the ways round them, to the policy.

const (
	jo       = "jo@example.com"
	josPhone = "+85298765432"

	byEmail     = "{type: identify, name: who, one_of: [{identification: email}]}"
	byPassword  = "{type: authenticate, one_of: [{authentication: primary_password}]}"
	bySMS       = "{type: authenticate, one_of: [{authentication: secondary_oob_otp_sms}]}"
	byTOTP      = "{type: authenticate, one_of: [{authentication: secondary_totp}]}"
	maybeTOTP   = "{type: authenticate, optional: true, one_of: [{authentication: secondary_totp}]}"
	setPassword = "{type: create_authenticator, one_of: [{authentication: primary_password}]}"

	withApps = `
apis: {challenge: {enabled: true}, token: {enabled: true, client_id: app}}
authenticator: {oob_otp: {sms: {phone_otp_mode: sms}}}
oauth:
  clients:
  - {client_id: app, x_application_type: native, redirect_uris: ["` + apptest.RedirectURI + `"], id_token_signed_response_alg: ES256}
  - {client_id: partner, x_application_type: third_party_app, redirect_uris: ["` + apptest.RedirectURI + `"]}
`
	mfaRequired = "authentication: {secondary_authentication_mode: required}\n"
	codeLogin   = "authentication: {primary_authenticators: [password, oob_otp_email]}\n"
)

func own(flowType string, steps ...string) string {
	return "authentication_flow: {" + flowType + "_flows: [{name: default, steps: [" + strings.Join(steps, ", ") + "]}]}\n"
}

func newWorld(t *testing.T, yaml string) world {
	t.Helper()
	t.Parallel()
	return world{servertest.Start(t, withApps+yaml), t}
}

func (w world) reload(yaml string) {
	w.t.Helper()
	if !w.Reload(withApps + yaml) {
		w.t.Fatalf("the configuration was refused: %s", w.Stderr)
	}
}

func (w world) app() *apptest.App { return apptest.New(w.t, w.Client(w.t), "app", "") }

func (w world) edit(userID string, change func(*store.User)) {
	w.t.Helper()
	if _, err := w.Tenant("default").Store.UpdateUser(w.t.Context(), userID, func(user *store.User) error {
		change(user)
		return nil
	}); err != nil {
		w.t.Fatal(err)
	}
}

func (w world) give(userID string, held store.Authenticator) {
	w.edit(userID, func(user *store.User) { user.Authenticators = append(user.Authenticators, held) })
}

func (w world) same(what, got, want string) {
	w.t.Helper()
	if got != want {
		w.t.Errorf("%s is %q, want %q", what, got, want)
	}
}

func sendTo(method string, index int) object { return object{"authentication": method, "index": index} }

func (w world) totp(secret string) object {
	w.Clock.Advance(30 * time.Second)
	return object{"authentication": "secondary_totp", "code": w.TOTP(secret)}
}

func TestAReauthByIDTokenAsksForAllThatALoginWould(t *testing.T) {
	w := newWorld(t, "")
	browser, thief := w.Client(t), w.Client(t)
	w.give(browser.SignUp(jo).ID, store.Authenticator{Method: store.SecondarySMSCode, Target: josPhone})
	byToken := object{"identification": "id_token", "id_token": w.app().SignIn(browser).ID}
	w.reload(own("login", byEmail, byPassword, bySMS))

	request := w.app().Request()
	due := apptest.Flow(thief, "reauth", request.Params.Encode()).Input(byToken).Password(servertest.Password).
		Expect("authenticate").ExpectData("options.0.authentication", "secondary_oob_otp_sms")
	tokens := request.Complete(apptest.Finish(thief, due.Input(sendTo("secondary_oob_otp_sms", 0)).CodeSentTo(josPhone)))
	w.same("acr", apptest.Claim(tokens.ID, "acr"), "3")

	thief.Create("reauth", byToken).Password(servertest.Password).Expect("authenticate")
	browser.Create("reauth", byToken).Password(servertest.Password).Expect("finished")
}

func TestAMailboxOpensNoTenantOfPasskeys(t *testing.T) {
	w := newWorld(t, "")
	user := w.SignUp(t, jo)
	w.reload("authentication: {identities: [login_id, passkey], primary_authenticators: [passkey]}")
	login := challengetest.Begin(t, w.Server, w.Client(t), w.app().Request())
	login.Identify(jo).Refused(http.StatusForbidden, "method_name", "unsupported")
	login.Identify("new@example.com").ExpectStatus(http.StatusForbidden)
	login.IdentityID = user.ID
	login.Init("emailed_code").ExpectStatus(http.StatusForbidden)
	if sent := w.Mail.Count(jo) + w.Mail.Count("new@example.com"); sent != 1 {
		t.Errorf("%d mails were sent, want only that of the signup", sent)
	}
}

func TestTheChallengeAPIHonoursASignupFlowOrSaysThatItCannot(t *testing.T) {
	w := newWorld(t, own("signup", byEmail, setPassword))
	begin := func() *challengetest.Login { return challengetest.Begin(t, w.Server, w.Client(t), w.app().Request()) }
	begin().Identify(jo).MailedCode().Expect("account_creation").NewPassword("secret").Expect("redirect")

	w.reload(own("signup", byEmail, setPassword, "{type: fill_in_user_profile, user_profile: [{pointer: /name, required: true}]}"))
	w.Stderr.Await(t, "this API signs nobody up.*fill_in_user_profile")
	begin().Identify("new@example.com").Refused(http.StatusForbidden, "identifier_value", "forbidden")
	begin().Identify(jo).Password("secret").Expect("redirect")
}

func TestAGeneratedLoginAsksForWhatAnOwnSignupEnrols(t *testing.T) {
	w := newWorld(t, own("signup", byEmail, setPassword, "{type: create_authenticator, one_of: [{authentication: secondary_oob_otp_sms}]}"))
	w.Client(t).Create("signup").Identify(jo).NewPassword(servertest.Password).
		Input(object{"authentication": "secondary_oob_otp_sms", "target": josPhone}).CodeSentTo(josPhone).Expect("finished")
	w.Client(t).LogIn(jo).Expect("authenticate").Input(sendTo("secondary_oob_otp_sms", 0)).CodeSentTo(josPhone).Expect("finished")
}

func TestNoSecondFactorIsOptionalWhereOneIsRequired(t *testing.T) {
	w := newWorld(t, own("login", byEmail, byPassword, maybeTOTP))
	w.SignUp(t, jo)
	w.give(w.SignUp(t, "sam@example.com").ID, store.Authenticator{Method: store.SecondarySMSCode, Target: josPhone})
	w.Client(t).LogIn(jo).Expect("finished")
	w.reload(own("login", byEmail, byPassword, maybeTOTP) + mfaRequired)

	w.expect(openTokenAPI(w).password(jo, servertest.Password)[:35], `{"error":"mfa_enrollment_required",`)
	app := w.Client(t).LogIn(jo).Expect("create_authenticator").Input(object{"authentication": "secondary_totp"})
	app.Input(object{"code": w.TOTP(app.Data("secret"))}).Expect("view_recovery_code").Input(object{"confirm_recovery_code": true}).Expect("finished")
	w.Client(t).LogIn(jo).Expect("authenticate").Input(w.totp(app.Data("secret"))).Expect("finished")
	w.Client(t).LogIn("sam@example.com").Expect("authenticate").Input(sendTo("secondary_oob_otp_sms", 0)).CodeSentTo(josPhone).Expect("finished")
}

func TestAnOptionalStepThatAllowsEnrolmentEnrols(t *testing.T) {
	w := newWorld(t, own("login", byEmail, byPassword, strings.Replace(maybeTOTP, "optional", "enrollment_allowed: true, optional", 1)))
	w.SignUp(t, jo)
	w.Client(t).LogIn(jo).Expect("create_authenticator")
}

func TestTwoStepsNeedTwoProofs(t *testing.T) {
	const either = "{type: authenticate, one_of: [{authentication: primary_password}, {authentication: primary_oob_otp_email}]}"
	w := newWorld(t, own("login", byEmail, either, either))
	w.SignUp(t, jo)
	second := w.Client(t).LogIn(jo).Expect("authenticate").ExpectData("options.0.authentication", "primary_oob_otp_email").ExpectData("options.1", "")
	second.Password(servertest.Password).Refused("ValidationFailed")
	second.Input(sendTo("primary_oob_otp_email", 0)).CodeSentTo(jo).Expect("finished")

	w.Client(t).Create("login").Identify(jo).Input(sendTo("primary_oob_otp_email", 1)).CodeSentTo(jo).
		ExpectData("options", `[{"authentication":"primary_password"}]`)
}

func TestOneMailboxIsOneFactor(t *testing.T) {
	w := newWorld(t, "authentication: {primary_authenticators: [oob_otp_email], secondary_authenticators: [oob_otp_email]}")
	for address, test := range map[string]struct{ second, acr string }{
		jo: {jo, "1"}, "sam@example.com": {"sam+2fa@example.com", "1"}, "kim@example.com": {"kim@example.org", "2"},
	} {
		w.give(w.SignUp(t, address).ID, store.Authenticator{Method: store.SecondaryEmailCode, Target: test.second})
		browser := w.Client(t)
		browser.Create("login").Identify(address).Input(sendTo("primary_oob_otp_email", 0)).CodeSentTo(address).
			Input(sendTo("secondary_oob_otp_email", 0)).CodeSentTo(test.second).Expect("finished")
		// Nor does the same mailbox add up over two flows.
		browser.Create("reauth", object{"identification": "id_token", "id_token": w.app().SignIn(browser).ID}).
			Input(sendTo("secondary_oob_otp_email", 1)).CodeSentTo(test.second).Expect("finished")
		id := w.app().SignIn(browser).ID
		if amr := apptest.Claim(id, "amr"); apptest.Claim(id, "acr") != test.acr || strings.Contains(amr, "mfa") != (test.acr == "2") {
			t.Errorf("codes to %s and %s give acr %s and amr %s", address, test.second, apptest.Claim(id, "acr"), amr)
		}
	}
}

func TestOnlyFreshProofsCountUnderMaxAge(t *testing.T) {
	w := newWorld(t, mfaRequired)
	browser := w.Client(t)
	secret := browser.SignUp(jo).TOTPSecret
	for _, fresh := range [][]string{{"max_age", "0"}, {"prompt", "login"}, {"max_age", "60"}} {
		w.Clock.Advance(map[string]time.Duration{"60": time.Minute}[fresh[1]])
		request := w.app().Request(append(fresh, "acr_values", "3")...)
		state := request.Flow(browser, "reauth").Password(servertest.Password).Expect("authenticate").Input(w.totp(secret))
		w.same("acr after both", apptest.Claim(request.Complete(apptest.Finish(browser, state)).ID, "acr"), "3")
	}
	w.Clock.Advance(time.Hour)
	request := w.app().Request("prompt", "login")
	id := request.Complete(apptest.Finish(browser, request.Flow(browser, "reauth").Password(servertest.Password))).ID
	w.same("amr of the fresh proof", apptest.Claim(id, "amr"), `["pwd","x_primary_password"]`)
	w.same("acr of the session", apptest.Claim(w.app().SignIn(browser).ID, "acr"), "3")
	w.same("where a fresh password does not reach the level", w.app().Request("max_age", "60", "acr_values", "3").Open(browser).Location().Path, "/reauth")
}

func TestAPasswordThatMustChangeChanges(t *testing.T) {
	for name, yaml := range map[string]string{"generated": "", "with no change_password step": own("login", byEmail, byPassword)} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, yaml)
			w.edit(w.SignUp(t, jo).ID, func(user *store.User) { user.Authenticators[0].MustChange = true })
			due := w.Client(t).LogIn(jo).Expect("change_password")
			due.NewPassword(servertest.Password).Refused("PasswordPolicyViolated")
			due.NewPassword(servertest.Password + "!").Expect("finished")
			w.Client(t).Create("login").Identify(jo).Password(servertest.Password + "!").Expect("finished")
		})
	}
}

func TestAnotherLoginIDGetsRoundNoTargetedStep(t *testing.T) {
	w := newWorld(t, "identity: {login_id: {keys: [{type: email}, {type: username}]}}\n"+own("login", byEmail, byPassword,
		"{type: authenticate, optional: true, one_of: [{authentication: primary_oob_otp_email, target_step: who}]}"))
	w.edit(w.SignUp(t, jo).ID, func(user *store.User) {
		user.Identities = append(user.Identities, store.Identity{Type: store.ByUsername, Key: "jo_doe", Value: "jo_doe"})
	})
	w.Client(t).Create("login", object{"identification": "email", "login_id": "jo_doe"}).Password(servertest.Password).
		Expect("authenticate").Input(sendTo("primary_oob_otp_email", 0)).CodeSentTo(jo).Expect("finished")
}

func TestAnAddressThatMustBeProvedIsProvedUnderAnyName(t *testing.T) {
	w := newWorld(t, "identity: {login_id: {keys: [{type: email}, {type: username}]}}")
	w.edit(w.SignUp(t, "jo_doe").ID, func(user *store.User) {
		user.Identities = append(user.Identities, store.Identity{Type: store.ByEmail, Key: jo, Value: jo, MustVerify: true})
	})
	w.Client(t).LogIn("jo_doe").Expect("verify").CodeSentTo(jo).Expect("finished")
	w.Client(t).LogIn(jo).Expect("finished")
}

func TestVisitorsCannotStartBuiltInFlows(t *testing.T) {
	w := newWorld(t, "")
	browser := w.Client(t)
	browser.SignUp(jo)
	for path, name := range map[string]string{"/login": "challenge", "/signup": "challenge", "/signup-login": "challenge_reset", "/reauth": "step_up"} {
		browser.Get(path + "?prompt=login&flow=builtin:" + name).Follow().ExpectStatus(http.StatusNotFound)
	}
	ref := w.app().Request("prompt", "login").Open(browser).Location().RawQuery
	browser.Get("/reauth?flow=builtin:step_up&" + ref).Follow().ExpectStatus(http.StatusNotFound)
	browser.CreateNamed("login", "builtin:challenge").Refused("AuthenticationFlowFlowNotFound")
}

func TestOnlyTheBrowserThatAskedGivesConsent(t *testing.T) {
	w := newWorld(t, "")
	browser := w.Client(t)
	user := browser.SignUp(jo)
	page := challengetest.Open(browser, apptest.New(t, w.Client(t), "partner", "").Request()).Location()
	body := object{"consent_challenge": page.Query().Get("consent_challenge"), "identity_id": user.ID}
	w.Client(t).PostJSON("/auth/consent", body).ExpectStatus(http.StatusForbidden)
	if consents := browser.User().Consents; consents != nil {
		t.Errorf("another browser gave the consent %v", consents)
	}
	browser.PostJSON("/auth/consent", body).ExpectStatus(http.StatusOK)
}
