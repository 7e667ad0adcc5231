package challenge_test

import (
	"net/http"
	"testing"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/challengetest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

func TestAProvidersUnverifiedAddressIsNotGivenAsTheUsers(t *testing.T) {
	s := start(t, "")
	id := s.account(jo, nil)
	browser, _ := s.frontEnd(jo)
	claimed := store.Identity{Type: store.ByProvider, Key: "idp:1", Value: "boss@example.com", EmailKey: "boss@example.com"}
	proved := store.Identity{Type: store.ByProvider, Key: "idp:2", Value: "jo@corp.example", EmailKey: "jo@corp.example", Verified: true}
	own := store.Identity{Type: store.ByEmail, Key: jo, Value: jo}

	for want, identities := range map[string][]store.Identity{"": {claimed}, proved.Value: {claimed, proved}, jo: {claimed, own}} {
		s.change(id, func(user *store.User) { user.Identities = identities })
		browser.Get("/auth/userinfo").ExpectStatus(http.StatusOK).ExpectField("email", want)
		expect(t, "Remote-Email", browser.Get("/forward-auth").ExpectStatus(http.StatusOK).Header.Get("Remote-Email"), want)
	}
}

func TestARequestCanBeginUnderMisakeysPrefix(t *testing.T) {
	s := start(t, "tenants: [{id: acme}]")
	for _, browser := range []*servertest.Client{s.Client(t), s.Client(t).In("acme")} {
		page := expectPage(t, browser.Get("/_/oauth2/auth?"+s.app.Request().Params.Encode()), "https://id.auth.example.com/login")
		browser.Get("/auth/login/info?"+page.RawQuery).ExpectField("client.id", "shop")
	}
}

func TestALoginThatTheCookieSkipsSaysSo(t *testing.T) {
	s := start(t, "")
	id := s.account(jo, nil)
	browser, _ := s.frontEnd(jo)
	expectAMR := func(of *servertest.Client, want string) {
		t.Helper()
		of.Get("/auth/userinfo").ExpectField("amr", want).ExpectField("acr", "2")
	}
	bearing := func(tokens *apptest.Tokens) *servertest.Client {
		return s.Client(t).With("Authorization", "Bearer "+tokens.Access)
	}
	expectAMR(browser, `["prehashed_password"]`)
	challengetest.Open(browser, s.app.Request("redirect_uri", callback)).Follow()
	expectAMR(browser, `["browser_cookie"]`)

	request := s.app.Request("scope", "openid offline_access tos")
	challenge := challengetest.Open(browser, request).Location().Query().Get("consent_challenge")
	browser.Get("/auth/consent/info?consent_challenge="+challenge).ExpectField("context.amr", "browser_cookie")
	onward := browser.PostJSON("/auth/consent", J{"consent_challenge": challenge, "identity_id": id, "consented_scopes": []string{"tos"}})
	tokens := request.Complete(browser.Get(onward.Field("redirect_to")))
	expect(t, "the ID token's amr", apptest.Claim(tokens.ID, "amr"), `["browser_cookie","pwd","x_prehashed_password"]`)
	expectAMR(bearing(apptest.TokensIn(s.app.Refresh(tokens.Refresh))), `["browser_cookie"]`)

	v := s.beginIn(browser, "prompt", "login")
	expectAMR(bearing(v.request.Complete(v.Identify(jo).Password(password).Finish())), `["prehashed_password"]`)
}
