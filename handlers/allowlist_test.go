package handlers_test

import (
	"net/http"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/challengetest"
	"authflow/internal/dev/testkit/servertest"
)

const notAllowed = "AuthenticationFlowNotAllowed"

// newStrictWorld keeps the client app to a login with a second factor, and a signup_login that leads elsewhere.
func newStrictWorld(t *testing.T) world {
	t.Helper()
	t.Parallel()
	allowlist := "x_authentication_flow_allowlist: {groups: [{name: staff}], flows: [{type: signup_login, name: default}, {type: reauth, name: default}]}, "
	return world{servertest.Start(t, strings.Replace(withApps, "x_application_type: native, ", "x_application_type: native, "+allowlist, 1)+`
ui: {authentication_flow: {groups: [{name: staff, flows: [{type: login, name: strict}]}]}}
authentication_flow: {login_flows: [{name: strict, steps: [`+byEmail+", "+byPassword+", "+byTOTP+"]}]}\n"), t}
}

func TestAClientRunsOnlyItsAllowedFlows(t *testing.T) {
	w := newStrictWorld(t)
	c := w.Client(t)
	c.SignUp(jo)
	query := w.app().Request().Params.Encode()
	for _, query := range []string{query, "client_id=app"} {
		apptest.Flow(w.Client(t), "login", query).Refused(notAllowed).ExpectStatus(http.StatusForbidden)
		apptest.Flow(w.Client(t), "signup_login", query).Identify(jo).Refused(notAllowed)
		apptest.Flow(w.Client(t), "signup_login", query).Identify("new@example.com").Refused(notAllowed)
		w.Client(t).CreateWith(object{"type": "login", "name": "strict", "url_query": query}).Expect("identify")
	}
	apptest.Flow(w.Client(t), "login", "client_id=partner").Expect("identify")

	// The surfaces that run no flow of the tenant's are held to the allowed ones too.
	byToken := object{"identification": "id_token", "id_token": w.app().SignIn(c).ID}
	apptest.Flow(w.Client(t), "reauth", query).Input(byToken).Password(servertest.Password).ExpectField("error.info.cause.kind", "NoAuthenticator")
	challengetest.Begin(t, w.Server, w.Client(t), w.app().Request()).Identify(jo).ExpectStatus(http.StatusForbidden)
	challengetest.Begin(t, w.Server, w.Client(t), w.app().Request()).Identify("new@example.com").ExpectStatus(http.StatusForbidden)
	w.Client(t).PostJSON("/identity/authorize/token", object{"grant_type": "password", "username": jo, "password": servertest.Password}).
		ExpectField("error", "access_denied")
}

func TestAnAllowlistNamesWhatExists(t *testing.T) {
	t.Parallel()
	out := servertest.Prepare(t, strings.Replace(withApps, "{client_id: app,", "{client_id: app, x_authentication_flow_allowlist: "+
		"{groups: [{name: staf}, {name: default}], flows: [{type: login, name: strikt}]},", 1)).Run("config", "check")
	for _, want := range []string{`none named "staf"`, `no login flow named "strikt"`} {
		if !strings.Contains(out.Stderr, want) {
			t.Errorf("want %q in %q", want, out.Stderr)
		}
	}
}
