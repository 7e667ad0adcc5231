package challenge_test

import (
	"net/http"
	"testing"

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
