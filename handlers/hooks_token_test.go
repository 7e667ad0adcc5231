package handlers_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/hooktest"
)

const accessTokenEvent, idTokenEvent = "oidc.jwt.pre_create", "oidc.id_token.pre_create"

// adding answers with a token's payload and more members, which win over the payload's own.
func adding(token, members string) func(hooktest.Call) string {
	return func(call hooktest.Call) string {
		payload := strings.TrimSuffix(call.Field("payload."+token+".payload"), "}")
		return allowing(`"mutations": {"` + token + `": {"payload": ` + payload + ", " + members + "}}}")
	}
}

func TestHooksAddClaims(t *testing.T) {
	w, hooks := newHookedWorld(t, "", accessTokenEvent, idTokenEvent)
	browser := w.Client(t)
	user := browser.SignUp(jo)
	hooks.AnswerWith(accessTokenEvent, adding("jwt", `"plan": {"seats": 5}`))
	hooks.AnswerWith(idTokenEvent, adding("id_token", `"nickname": "Jo"`))
	tokens := w.app().SignIn(browser)
	w.same("the access token's claim", apptest.Claim(tokens.Access, "plan.seats"), "5")
	w.same("the ID token's claim", apptest.Claim(tokens.ID, "nickname"), "Jo")
	w.same("whom the hooks were told of", fieldOfEach(hooks.Take(), "payload.user.id"), user.ID+" "+user.ID)
	w.app().UserInfo(tokens.Access).ExpectField("sub", user.ID)
}

func TestATokenHookThatFailsSpendsNoCodeOrRefreshToken(t *testing.T) {
	w, hooks := newHookedWorld(t, "", accessTokenEvent)
	browser := w.Client(t)
	browser.SignUp(jo)
	request := w.app().Request("scope", "openid offline_access")
	code := request.Code(request.Open(browser))
	for _, failure := range []struct {
		answer func(hooktest.Call) string
		status int
		says   string
	}{
		{func(hooktest.Call) string { return refusal }, http.StatusForbidden, "Not today"},
		{adding("jwt", `"sub": "boss"`), http.StatusBadRequest, "only add claims"},
		{func(hooktest.Call) string { return allowing(`"mutations": {"jwt": {"payload": {}}}`) }, http.StatusBadRequest, "only add claims"},
		{adding("jwt", `"ſub": "boss"`), http.StatusServiceUnavailable, "the server's own"},
		{adding("jwt", `"consent": 1`), http.StatusServiceUnavailable, "the server's own"},
		{adding("jwt", `"big": "`+strings.Repeat("x", 6000)+`"`), http.StatusServiceUnavailable, "may have 5600"},
	} {
		hooks.AnswerWith(accessTokenEvent, failure.answer)
		got := request.Redeem(code).ExpectStatus(failure.status).ExpectField("error", "server_error").Field("error_description")
		if !strings.Contains(got, failure.says) {
			t.Errorf("want %q in %q", failure.says, got)
		}
	}
	hooks.Answer(accessTokenEvent, hooktest.Allow)
	refresh := apptest.TokensIn(request.Redeem(code).ExpectStatus(http.StatusOK)).Refresh

	hooks.Answer(accessTokenEvent, "down")
	w.app().Refresh(refresh).ExpectStatus(http.StatusServiceUnavailable)
	w.Clock.Advance(time.Minute)
	hooks.Answer(accessTokenEvent, hooktest.Allow)
	w.app().Refresh(refresh).ExpectStatus(http.StatusOK)
}
