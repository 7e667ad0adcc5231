package pages_test

import (
	"net/http"
	"testing"

	"authflow/internal/dev/testkit/servertest"
)

func TestObviousPasswordsAreRefusedWhereTheSettingSays(t *testing.T) {
	t.Parallel()
	for policy, refused := range map[string]struct{ onPages, byAPI bool }{
		"{}": {true, false}, "{block_common: always}": {true, true}, "{block_common: never}": {false, false},
	} {
		s := servertest.Start(t, "verification: {claims: {email: {required: false}}}\nauthenticator: {password: {policy: "+policy+"}}")
		ask := visit(t, s.Client(t), "/signup").enter("login_id", jo)
		if refused.onPages {
			ask.enter("new_password", "password123").objects("new_password", "too common", "")
			ask.enter("new_password", "Jo@Example.com").objects("new_password", "your address", "")
			ask.enter("new_password", password).press("Change: Password").enter("new_password", jo).objects("new_password", "your address", "")
		} else {
			ask.enter("new_password", "password123").shows("Your account")
		}

		answer := s.Client(t).PostJSON("/api/v1/authentication_flows", servertest.J{"type": "signup", "name": "default", "batch_input": []servertest.J{
			{"identification": "email", "login_id": "sam@example.com"}, {"authentication": "primary_password", "new_password": "password123"},
		}})
		if (answer.Status != http.StatusOK) != refused.byAPI {
			t.Errorf("with %s the flow API answers %s", policy, answer.Body)
		}
		if !refused.byAPI {
			visit(t, s.Client(t), "/login").enter("login_id", "sam@example.com").enter("password", "password123").shows("Your account")
		}
	}
}
