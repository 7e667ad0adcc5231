package factors_test

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"authflow/flow"
	"authflow/internal/account"
	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

func TestPasswordGivesACode(t *testing.T) {
	s := start(t, withPasskeys)
	id, login := s.user(jo, account.Password{}), s.push()

	wrong, unknown := refused(login.password(jo, "wrong"), "invalid_grant"), login.password("nobody@example.com", "wrong")
	if wrong.Body != unknown.Body {
		t.Errorf("a wrong password gets %s, a stranger %s", wrong.Body, unknown.Body)
	}
	answer := login.password(jo, password)
	refused(login.redeem(answer.Field("code"), strings.Repeat("v", 43)), "invalid_grant")
	if nonce := apptest.Claim(login.signsIn(answer, id).ID, "nonce"); nonce != login.request.Params.Get("nonce") {
		t.Errorf("the nonce is %q", nonce)
	}
	refused(login.redeem(answer.Field("code"), login.request.Verifier), "invalid_grant")
	if login.User() != nil {
		t.Error("the login set a session cookie")
	}
}

func TestOneRequestGivesOneCode(t *testing.T) {
	s := start(t, "")
	s.user(jo, account.Password{})
	login := s.push()
	statuses := servertest.Race(6, func(int) int {
		own := *login
		return own.password(jo, password).Status
	})
	if slices.Sort(statuses); statuses[0] != http.StatusOK || statuses[1] != http.StatusBadRequest || statuses[5] != http.StatusBadRequest {
		t.Errorf("the answers are %v, want one 200 and 400s", statuses)
	}
}

func TestStepUpRequired(t *testing.T) {
	s := start(t, requiringMFA)
	user := s.SignUp(t, jo)
	s.Clock.Advance(30 * time.Second)
	login, code := s.push(), s.TOTP(user.TOTPSecret)

	refused(login.code("AT_EMPOTP", "username", jo, "password", code), "invalid_request")
	login.Client = login.With("Origin", "https://app.example.com")
	due := refused(login.password(jo, password), "step_up_required").
		ExpectField("secondFactors.0", `{"accessCriteriaId":"access_criteria.common_to_all","acr":"3","code":"AT_EMPOTP",`+
			`"factorId":"factor.otp_token","index":0,"retry":10,"type":"OTP","upon":["factor.user_password"]}`).
		ExpectField("secondFactors.1.code", "AT_RECOVERY")
	if exposed := due.Header.Values("Access-Control-Expose-Headers"); !slices.Contains(exposed, header) {
		t.Errorf("a page can read only %v", exposed)
	}
	refused(login.password(jo, password), "step_up_required")
	refused(login.code("AT_EMPOTP", "password", s.TOTPAt(user.TOTPSecret, time.Hour)), "invalid_grant")

	other := s.push()
	other.token = login.token
	refused(other.code("AT_EMPOTP", "password", code), "invalid_grant")
	login.signsIn(login.code("AT_EMPOTP", "username", jo, "password", code), user.ID)

	login = s.push()
	login.password(jo, password)
	refused(login.code("AT_EMPOTP", "password", code), "invalid_grant")
	login.signsIn(login.code("AT_RECOVERY", "code", user.RecoveryCodes[0]), user.ID)
}

func TestPasskeyBeginsALoginOrRaisesItsLevel(t *testing.T) {
	s := start(t, withPasskeys)
	id, browser := s.user(jo, account.Password{}), s.Client(t)
	key, prompt := browser.NewPasskey(), browser.LogIn(jo).Expect("prompt_create_passkey")
	prompt.Input(servertest.J{"creation_response": key.Create(prompt.Data("creation_options"))}).Expect("finished")
	assertion := func(login *screen) string {
		return string(key.Assert(login.code("AT_FIDO").ExpectStatus(http.StatusAccepted).Field("options")))
	}

	login := s.push()
	credential := assertion(login)
	refused(s.push().code("AT_FIDO", "credential", credential), "invalid_grant")
	login.signsIn(login.code("AT_FIDO", "credential", credential), id)

	login = s.push("acr_values", "4")
	refused(login.password(jo, password), "step_up_required").ExpectField("secondFactors.0.code", "AT_FIDO")
	if acr := apptest.Claim(login.signsIn(login.code("AT_FIDO", "credential", assertion(login)), id).ID, "acr"); acr != "4" {
		t.Errorf("acr is %s", acr)
	}
}

func TestEmailedCode(t *testing.T) {
	s := start(t, "authentication: {primary_authenticators: [password, oob_otp_email]}")
	const sam = "sam@example.com"
	id, login := s.user(jo, account.Password{}), s.push()
	s.user(sam, account.Password{})

	login.code("AT_OOBEML", "username", sam).ExpectStatus(http.StatusAccepted)
	login.code("AT_OOBEML", "username", jo).ExpectStatus(http.StatusAccepted).ExpectField("sentTo", "j*@example.com")
	login.code("AT_OOBEML", "username", jo).ExpectStatus(http.StatusTooManyRequests)
	code := s.Code(t, jo)
	refused(login.code("AT_OOBEML", "password", code+"0"), "invalid_grant")
	login.signsIn(login.code("AT_OOBEML", "username", jo, "password", code), id)

	// The mail is slow, so the user falls back on the password.
	login = s.push()
	login.code("AT_OOBEML", "username", jo).ExpectStatus(http.StatusAccepted)
	login.signsIn(login.password(jo, password), id)
}

func TestEmailedLink(t *testing.T) {
	s := start(t, `
authentication: {primary_authenticators: [oob_otp_email]}
authenticator: {oob_otp: {email: {email_otp_mode: login_link}}}
`)
	id, login := s.user(jo, account.Password{}), s.push()
	login.flow().ExpectField("firstFactors.0.code", "AT_LINK").ExpectField("actions", "")
	login.code("AT_LINK", "username", jo).ExpectStatus(http.StatusAccepted)
	login.code("AT_LINK", "username", jo).ExpectStatus(http.StatusAccepted)

	_, secret, _ := strings.Cut(s.Link(t, jo), "code=")
	s.Client(t).PostForm(flow.ApprovalPath, url.Values{"x_oob_otp_code": {secret}}).ExpectStatus(http.StatusOK)
	login.signsIn(login.code("AT_LINK"), id)
}

func TestEnrolmentAndNewPasswordOnTheWay(t *testing.T) {
	s := start(t, requiringMFA)
	id, login := s.user(jo, account.Password{Text: "Temporary-password-1", MustChange: true}), s.push()

	refused(login.password(jo, "Temporary-password-1"), "enrollment_required").ExpectField("secondFactors.0.code", "AT_EMPOTP")
	secret := login.code("AT_EMPOTP").ExpectStatus(http.StatusAccepted).Field("secret")
	due := refused(login.code("AT_EMPOTP", "password", s.TOTP(secret)), "password_change_required").ExpectField("constraints.minLength", "8")
	refused(login.code("AT_EMPPWD", "new_password", "short"), "invalid_password")
	login.signsIn(login.code("AT_EMPPWD", "new_password", password), id)

	login = s.push()
	refused(login.password(jo, password), "step_up_required")
	login.signsIn(login.code("AT_RECOVERY", "password", due.Field("recoveryCodes.0")), id)
}

func TestBadCallsNameTheirCause(t *testing.T) {
	s := start(t, "")
	s.user(jo, account.Password{})
	login := s.push()
	inQuery := apptest.Params("request_uri", login.uri, "username", jo, "password", password).Encode()
	for want, answer := range map[string]*servertest.Response{
		"missing password":                             login.Send(http.MethodPost, "/authn/code?"+inQuery, "", ""),
		"username is missing":                          login.password("", password),
		"authType is not the code of a factor":         login.code("AT_CARD"),
		"index is not a whole number":                  login.code("AT_OOBEML", "index", "first"),
		"passkey is not switched on as a first factor": login.code("AT_FIDO"),

		"otp by this channel is not switched on as a first factor": login.code("AT_OOBSMS", "username", jo),
	} {
		refused(answer, "invalid_request").ExpectField("error_description", "Invalid request : "+want)
	}
	refused(login.call(http.MethodPost, "/authn/code", "grant_type", "implicit"), "unsupported_grant_type")
	login.token = "urn:hid:made-up"
	refused(login.password(jo, password), "invalid_grant")
}
