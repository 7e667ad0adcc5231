package factors_test

import (
	"net/http"
	"testing"

	"authflow/internal/account"
	"authflow/internal/dev/testkit/servertest"
)

const acceptBoth = `[{"scope": "openid", "status": "accepted", "exp": 0}, {"scope": "email", "status": "accepted"}]`

func (s site) pushAsPartner(params ...string) *screen {
	s.t.Helper()
	return s.pushAs(s.Client(s.t), "partner", partnerSecret, append(params, "scope", "openid email")...)
}

func (s *screen) consents() *servertest.Response {
	s.t.Helper()
	return s.call(http.MethodGet, "/authn/consent", "username", jo)
}

func (s *screen) decide(sharings string) *servertest.Response {
	s.t.Helper()
	return s.call(http.MethodPut, "/authn/consent", "username", jo, "sharings", sharings)
}

func TestConsentIsAskedOnce(t *testing.T) {
	s := start(t, "")
	id, login := s.user(jo, account.Password{}), s.pushAsPartner()

	refused(login.password(jo, password), "consent_required")
	expectJSON(t, login.consents(), `{"consents": [{"clientid": "partner", "client_name": "Partner", "sharing_duration": 0, "sharings": [
		{"scope": "openid", "description": "Know who you are", "status": "unknown"},
		{"scope": "email", "description": "See your email address", "status": "unknown"}
	]}]}`)
	refused(login.code("AT_EMPPWD"), "consent_required")
	refused(login.decide("yes"), "invalid_request")
	refused(login.decide(`[{"scope": "openid", "status": "accepted"}]`), "invalid_request").
		ExpectField("error_description", "Invalid request : sharings must give email the status accepted or rejected")
	login.decide(acceptBoth).ExpectStatus(http.StatusNoContent)
	login.consents().ExpectField("consents.0.sharings.1.status", "accepted")
	login.signsIn(login.password(jo, password), id)

	login = s.pushAsPartner()
	login.signsIn(login.password(jo, password), id)

	login = s.pushAsPartner("prompt", "consent")
	refused(login.password(jo, password), "consent_required")
	login.decide(acceptBoth).ExpectStatus(http.StatusNoContent)
	login.signsIn(login.code("AT_EMPPWD"), id)
}

func TestDecliningGoesBackToTheClient(t *testing.T) {
	s := start(t, "")
	s.user(jo, account.Password{})
	login := s.pushAsPartner()
	login.password(jo, password)
	refused(login.decide(`[{"scope": "openid", "status": "accepted"}, {"scope": "email", "status": "rejected"}]`), "access_denied").
		ExpectField("state", login.request.Params.Get("state"))
	refused(login.code("AT_EMPPWD"), "consent_required")
}

func TestConsentNeedsAWholeLoginToThisRequest(t *testing.T) {
	s := start(t, requiringMFA)
	user := s.SignUp(t, jo)
	barred := func(login *screen) {
		t.Helper()
		refused(login.consents(), "invalid_grant")
		refused(login.decide(acceptBoth), "invalid_grant")
	}

	login, other := s.pushAsPartner(), s.pushAsPartner()
	barred(login)
	refused(login.password(jo, password), "step_up_required")
	barred(login)
	refused(login.code("AT_RECOVERY", "password", user.RecoveryCodes[0]), "consent_required")
	other.token = login.token
	barred(other)

	login.decide(acceptBoth).ExpectStatus(http.StatusNoContent)
	s.MustRun(t, "users", "disable", jo)
	barred(login)
	refused(login.code("AT_EMPPWD"), "invalid_grant")
}
