package challenge_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/challengetest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

func TestLoginInfo(t *testing.T) {
	s := start(t, "")
	v := s.begin("scope", "openid tos", "acr_values", "2 1", "login_hint", "jo+shop@example.com")
	v.browser.Get("/auth/login/info?login_challenge="+v.Challenge).ExpectStatus(http.StatusOK).
		ExpectField("client", `{"id":"shop","logo_uri":"https://app.example.com/logo.png","name":"The Shop","policy_uri":null,"tos_uri":null}`).
		ExpectField("scope", `["openid","tos"]`).ExpectField("acr_values", `["2","1"]`).ExpectField("login_hint", "jo+shop@example.com")
	v.browser.Get("/auth/login/info?login_challenge="+s.begin().Challenge).ExpectField("acr_values", "null")

	v.browser.Get("/auth/login/info").ExpectStatus(http.StatusBadRequest).ExpectField("details.login_challenge", "required")
	v.browser.Get("/auth/login/info?login_challenge=4f112272").ExpectStatus(http.StatusNotFound).
		ExpectField("code", "not_found").ExpectField("origin", "query")
	s.Clock.Advance(time.Hour)
	v.browser.Get("/auth/login/info?login_challenge="+v.Challenge).ExpectStatus(http.StatusGone).ExpectField("details.login_challenge", "expired")
}

func TestSignupByCodeAlone(t *testing.T) {
	s := start(t, "")
	v := s.begin()
	named := v.Identify(jo).Expect("emailed_code")
	named.ExpectField("identity", `{"avatar_url":null,"display_name":"jo@example.com","has_account":false}`).ExpectField("authn_step.metadata", "null")
	if err := uuid.Validate(named.IdentityID); err != nil {
		t.Error(err)
	}
	expect(t, "the ID when asked again", v.Identify(" Jo@Example.com ").IdentityID, named.IdentityID)
	s.expectMails(jo, 1)

	done := named.MailedCode()
	if cookie := done.Cookie("authnaccesstoken"); cookie == nil || !cookie.HttpOnly || !cookie.Secure || cookie.SameSite != http.SameSiteStrictMode {
		t.Errorf("the process cookie is %v", cookie)
	}
	expect(t, "authntokentype", v.browser.Cookie("authntokentype"), "bearer")
	id := v.request.Complete(done.Finish()).ID
	expect(t, "sub", apptest.Claim(id, "sub"), named.IdentityID)
	expect(t, "acr", apptest.Claim(id, "acr"), "1")
	if _, verified := v.browser.User().Email(); !verified {
		t.Error("the address is not verified")
	}
	expect(t, "the ID at the next login", s.begin().Identify(jo).MailedCode().Expect("redirect").IdentityID, named.IdentityID)
}

func TestAccountCreationThenPassword(t *testing.T) {
	s := start(t, "")
	v := s.begin("acr_values", "2")
	creating := v.Identify(jo).MailedCode().Expect("account_creation")
	creating.ExpectField("next", "authn_step").ExpectField("authn_step.metadata", "null")
	expect(t, "acr", v.level(creating.NewPassword(password)), "2")

	v = s.begin()
	named := v.Identify(jo).Expect("prehashed_password")
	named.ExpectField("identity.has_account", "true").
		ExpectField("authn_step.metadata", `{"iterations":1,"memory":64,"parallelism":1,"salt_base_64":"YSBwaW5jaCBvZiBzYWx0"}`)
	named.Password("wrong").Refused(http.StatusForbidden, "metadata", "invalid").ExpectField("origin", "body")
	expect(t, "acr", v.level(named.Password(password)), "2")
	s.expectMails(jo, 1)

	// The hash is not the password of the other APIs.
	s.Client(t).Create("login").Identify(jo).Password(challengetest.Prehash(password)["hash_base_64"].(string)).Refused("InvalidCredentials")
}

func TestTheFieldNamesOfTheProseWorkToo(t *testing.T) {
	s := start(t, "")
	prose := J{"hash_base64": "aGFzaA==", "params": J{"salt_base64": "c2FsdA==", "memory": 1024, "iterations": 1, "parallelism": 1}}
	s.begin("acr_values", "2").Identify(jo).MailedCode().Step("account_creation", J{"prehashed_password": prose}).Expect("redirect")
	named := s.begin().Identify(jo)
	named.ExpectField("authn_step.metadata.salt_base_64", "c2FsdA==")
	named.Step("prehashed_password", J{"hash_base_64": "aGFzaA"}).Expect("redirect")
}

func TestAnUnprovedAddressWritesNoUserAndBlocksNobody(t *testing.T) {
	s := start(t, "")
	named := s.begin().Identify(jo)
	if _, err := s.Tenant("default").Store.UserByIdentity(t.Context(), store.ByEmail, jo); err == nil {
		t.Fatal("a user was written")
	}
	code := s.Code(t, jo)
	s.Clock.Advance(time.Minute)
	s.SignUp(t, jo)
	named.Code(code).Refused(http.StatusConflict, "identifier_value", "conflict")
}

func TestCodes(t *testing.T) {
	s := start(t, "")
	named := s.begin().Identify(jo)
	code := s.Code(t, jo)
	named.Code(other(code)).Refused(http.StatusForbidden, "code", "invalid").ExpectField("code", "forbidden").ExpectField("origin", "body")

	s.Clock.Advance(2 * time.Minute)
	named.Init("emailed_code").Refused(http.StatusConflict, "method_name", "conflict").
		ExpectField("details.identity_id", "conflict").ExpectField("desc", "initing an authn step: a code has already been generated")
	s.Clock.Advance(3 * time.Minute)
	named.Code(code).Refused(http.StatusForbidden, "code", "expired")
	named.Code(other(code)).Refused(http.StatusForbidden, "code", "invalid")

	named.Init("emailed_code").ExpectStatus(http.StatusNoContent)
	code = s.Code(t, jo)
	named.Code(code).Expect("redirect")
	named.In(s.Client(t)).Code(code).Refused(http.StatusForbidden, "code", "invalid")
}

func TestFiveWrongGuessesVoidACode(t *testing.T) {
	s := start(t, "")
	named := s.begin().Identify(jo)
	code := s.Code(t, jo)
	for range 4 {
		named.Code(other(code)).Refused(http.StatusForbidden, "code", "invalid")
	}
	named.Code(other(code)).ExpectStatus(http.StatusTooManyRequests).ExpectField("code", "too_many_requests")
	named.Code(code).ExpectStatus(http.StatusTooManyRequests)
	expect(t, "Retry-After", named.Init("emailed_code").ExpectStatus(http.StatusTooManyRequests).Header.Get("Retry-After"), "60")
	s.Clock.Advance(time.Minute)
	named.Init("emailed_code").ExpectStatus(http.StatusNoContent)
	named.MailedCode().Expect("redirect")
}

func TestACodeThatNeverLeftCanBeAskedForAgain(t *testing.T) {
	s := start(t, "")
	v := s.begin()
	s.Mail.Refuse()
	v.Identify(jo).ExpectStatus(http.StatusServiceUnavailable).ExpectField("code", "service_unavailable")
	s.Mail.Accept()
	v.Identify(jo).MailedCode().Expect("redirect")
}

func TestOfRacingUsesOfACodeOneWins(t *testing.T) {
	s := start(t, "")
	s.SignUp(t, jo)
	named := s.begin().Identify(jo)
	code := s.Code(t, jo)
	results := servertest.Race(4, func(int) string { return named.In(s.Client(t)).Code(code).Next() })
	slices.Sort(results)
	expect(t, "the outcome", strings.Join(results, ","), ",,,redirect")
}

func TestInitiatingAStep(t *testing.T) {
	s := start(t, "")
	s.account(jo, nil)
	s.begin().Identify("new@example.com").Init("prehashed_password").Refused(http.StatusConflict, "account_id", "required").
		ExpectField("details.identity_id", "conflict").ExpectField("desc", "initing an authn step: identity has no linked account")

	named := s.begin().Identify(jo)
	named.Init("prehashed_password").ExpectStatus(http.StatusNoContent)
	named.Init("totp").Refused(http.StatusBadRequest, "method_name", "invalid")
	// A code does not replace the password of a login that aims for level 2.
	named.Init("emailed_code").ExpectStatus(http.StatusNoContent)
	named.MailedCode().Expect("prehashed_password").Password(password).Expect("redirect")
}

func TestLevels(t *testing.T) {
	s := start(t, "")
	s.account(jo, nil)
	v := s.begin("acr_values", "1")
	expect(t, "acr by code", v.level(v.Identify(jo).Expect("emailed_code").MailedCode()), "1")
	v = s.begin("acr_values", "4")
	expect(t, "acr of a user with nothing more to prove", v.level(v.Identify(jo).Password(password)), "2")
}

func TestARecentSessionSparesTheCodeBeforeAccountCreation(t *testing.T) {
	s := start(t, "")
	first := s.begin()
	first.level(first.Identify(jo).MailedCode())
	s.beginIn(first.browser, "acr_values", "2").Identify("other@example.com").Expect("emailed_code")

	v := s.beginIn(first.browser, "acr_values", "2")
	creating := v.Identify(jo).Expect("account_creation")
	s.expectMails(jo, 1)
	expect(t, "acr", v.level(creating.NewPassword(password)), "2")
	expect(t, "the code in the notice of the change", s.Mail.Wait(t, jo).Code(), "")
	if v.browser.User() == nil {
		t.Error("the browser has lost its session")
	}

	stale := s.begin()
	stale.level(stale.Identify("sam@example.com").MailedCode())
	s.Clock.Advance(11 * time.Minute)
	s.beginIn(stale.browser, "acr_values", "2").Identify("sam@example.com").Expect("emailed_code")
}

func TestPasswordReset(t *testing.T) {
	s := start(t, "")
	s.account(jo, nil)
	browser, _ := s.frontEnd(jo)

	v := s.begin()
	named := v.Reset(jo).Expect("emailed_code")
	named.Step("reset_password", J{"prehashed_password": challengetest.Prehash("new")}).Refused(http.StatusForbidden, "acr", "forbidden")
	expect(t, "acr", v.level(named.MailedCode().Expect("reset_password").NewPassword("new")), "2")

	browser.Get("/auth/userinfo").ExpectStatus(http.StatusUnauthorized)
	s.begin().Identify(jo).Password(password).Refused(http.StatusForbidden, "metadata", "invalid").Password("new").Expect("redirect")
	s.begin().Reset(jo).Password("new").Expect("redirect")
}

func TestAResetThroughAnyAPIRemovesTheOtherKindOfPassword(t *testing.T) {
	s := start(t, `ui: {forgot_password: {email: [{channel: email, otp_form: code}]}}`)
	s.SignUp(t, jo)
	s.begin().Reset(jo).MailedCode().Expect("reset_password").NewPassword(password).Expect("redirect")
	s.Client(t).LogIn(jo).Refused("InvalidCredentials")

	s.Client(t).Create("account_recovery").Identify(jo).Input(J{"index": 0}).CodeSentTo(jo).NewPassword(servertest.Password).Expect("finished")
	s.begin().Identify(jo).Expect("emailed_code").Password(password).Refused(http.StatusConflict, "account_id", "required")
}

func TestAPasswordThatMustChangeIsReset(t *testing.T) {
	s := start(t, "")
	s.change(s.account(jo, nil), func(user *store.User) { user.Authenticator(store.PrehashedPassword).MustChange = true })
	s.begin().Identify(jo).Password(password).Expect("reset_password").NewPassword("new").Expect("redirect")
	s.begin().Identify(jo).Password("new").Expect("redirect")
}

func TestAProcessTokenKeepsToItsChallengeAndIdentity(t *testing.T) {
	s := start(t, "")
	s.account("sam@example.com", nil)
	a := s.begin("acr_values", "2")
	creating := a.Identify(jo).MailedCode().Expect("account_creation")
	a.Identify("sam@example.com").Refused(http.StatusForbidden, "identity_id", "forbidden")
	a.In(s.Client(t)).Identify("sam@example.com").In(a.browser).Password(password).Refused(http.StatusForbidden, "identity_id", "forbidden")

	b := s.beginIn(a.browser)
	b.Identify("sam@example.com").Password(password).Refused(http.StatusForbidden, "login_challenge", "conflict").
		ExpectField("origin", "headers").ExpectField("details.Authorization", "conflict")

	// Without the token the challenge is back at its first step. With it, it does not matter where it is put.
	token := a.browser.Cookie("authnaccesstoken")
	creating.In(s.Client(t)).NewPassword(password).Refused(http.StatusForbidden, "acr", "forbidden").ExpectField("origin", "acr")
	creating.In(s.Client(t).With("Authorization", "Bearer "+token)).NewPassword(password).Expect("redirect")
	replayer := s.Client(t)
	replayer.SetCookie("accesstoken", token)
	creating.In(replayer).NewPassword("again").Refused(http.StatusForbidden, "authnaccesstoken", "expired")
}

func TestBadInput(t *testing.T) {
	s := start(t, "")
	v := s.begin("acr_values", "2")
	v.Identify("").Refused(http.StatusBadRequest, "identifier_value", "required")
	v.Identify("not an address").Refused(http.StatusBadRequest, "identifier_value", "malformed")
	v.Code("123456").Refused(http.StatusBadRequest, "identity_id", "required")
	v.browser.Send(http.MethodPut, "/auth/identities", "application/json", "{").ExpectStatus(http.StatusBadRequest).ExpectField("code", "bad_request")
	v.browser.SendJSON(http.MethodPut, "/auth/identities", J{"password_reset": "yes"}).ExpectField("details.password_reset", "malformed")
	v.browser.Get("/auth/identities").ExpectField("code", "method_not_allowed")

	named := v.Identify(jo)
	nobody := *named
	nobody.IdentityID = uuid.NewString()
	nobody.Code("123456").Refused(http.StatusNotFound, "identity_id", "not_found")
	named.Step("browser_cookie", J{}).Refused(http.StatusBadRequest, "method_name", "invalid")
	named.Step("emailed_code", nil).Refused(http.StatusBadRequest, "metadata", "required")
	named.Step("emailed_code", "123456").Refused(http.StatusBadRequest, "metadata", "malformed")
	named.Step("emailed_code", J{}).Refused(http.StatusBadRequest, "code", "required")
	named.Step("emailed_code", J{"code": 123456}).Refused(http.StatusBadRequest, "code", "malformed")

	creating := named.MailedCode()
	create := func(prehash J) *challengetest.Login {
		return creating.Step("account_creation", J{"prehashed_password": prehash})
	}
	create(nil).Refused(http.StatusBadRequest, "prehashed_password", "required")
	create(J{"hash_base_64": "?"}).Refused(http.StatusBadRequest, "hash_base_64", "malformed")
	create(J{"hash_base_64": "aGFzaA==", "params": J{"salt_base_64": "c2FsdA=="}}).Refused(http.StatusBadRequest, "params", "malformed")
	creating.NewPassword(password).Expect("redirect")
}
