package oidc_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/apptest"
	"authflow/store"
)

func TestWhatEveryTokenSays(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	now := s.Clock.Now().Unix()
	tokens := s.spa.SignIn(s.browser, "nonce", "n-0S6", "scope", "openid orders:read")

	for _, jwt := range []string{tokens.ID, tokens.Access} {
		expectClaims(t, jwt, map[string]string{
			"iss": s.URL, "sub": s.user.ID, "iat": fmt.Sprint(now), "exp": fmt.Sprint(now + 1800), "auth_time": fmt.Sprint(now),
			"acr": "2", "amr": `["pwd","x_primary_password"]`, "email": "",
		})
	}
	expectClaims(t, tokens.ID, map[string]string{"aud": "spa", "nonce": "n-0S6"})
	expectClaims(t, tokens.Access, map[string]string{"aud": "api", "client_id": "spa", "scope": "openid orders:read"})
	equal(t, "the access token's type", apptest.Header(tokens.Access, "typ"), "at+jwt")
	equal(t, "it has an ID", apptest.Claim(tokens.Access, "jti") != "", true)
	equal(t, "the chosen algorithm", apptest.Header(tokens.ID, "alg"), "ES256")
	equal(t, "the default algorithm", apptest.Header(s.rsa.SignIn(s.browser).ID, "alg"), "RS256")
}

func TestEachScopeGivesItsClaimsAndNoOthers(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	s.changeUser(func(user *store.User) {
		user.Profile = store.Profile{
			Name: `Zoë "Jo" <Doe>`, Address: store.Address{Country: "NZ"}, Custom: map[string]json.RawMessage{"plan": []byte(`"pro"`)},
		}
		user.Groups = []string{"admins", "ops"}
		user.Identities[0].Verified = false
		user.Identities = append(user.Identities,
			store.Identity{Type: store.ByPhone, Key: "+85240000000", Value: "+85240000000", Verified: true},
			store.Identity{Type: store.ByUsername, Key: "jo", Value: "Jo"})
	})
	byScope := map[string]map[string]string{
		"profile": {"name": `Zoë "Jo" <Doe>`, "preferred_username": "Jo", "custom_attributes.plan": "pro", "updated_at": fmt.Sprint(s.Clock.Now().Unix())},
		"email":   {"email": jo, "email_verified": "false"},
		"phone":   {"phone_number": "+85240000000", "phone_number_verified": "true"},
		"address": {"address.country": "NZ"},
		"groups":  {"groups": `["admins","ops"]`},
	}

	for asked := range byScope {
		tokens := s.web.SignIn(s.browser, "scope", "openid "+asked)
		info := s.web.UserInfo(tokens.Access).ExpectField("sub", s.user.ID)
		for scope, claims := range byScope {
			for name, want := range claims {
				if scope != asked {
					want = ""
				}
				info.ExpectField(name, want)
				equal(t, name+" in the ID token for "+asked, apptest.Claim(tokens.ID, name), want)
			}
		}
	}
	contains(t, s.web.UserInfo(s.web.SignIn(s.browser, "scope", "openid email").Access).Body, `"email_verified":false`)
	equal(t, "groups in the access token", apptest.Claim(s.web.SignIn(s.browser, "scope", "groups").Access, "groups.1"), "ops")
	s.partner.UserInfo(s.consent(s.partner.Request("scope", "openid profile")).Access).
		ExpectField("preferred_username", "Jo").ExpectField("custom_attributes", "")
}

func TestAHugeProfileLeavesTheTokensUsable(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	s.web.UserInfo(s.web.SignIn(s.browser, "scope", "openid groups").Access).ExpectField("groups", "[]")
	s.changeUser(func(user *store.User) {
		user.Profile.Picture = "https://example.com/" + strings.Repeat("p", 6000)
		for i := range 500 {
			user.Groups = append(user.Groups, fmt.Sprint("department-", i))
		}
	})

	tokens := s.rsa.SignIn(s.browser, "scope", "openid profile groups email")
	expectClaims(t, tokens.ID, map[string]string{"groups": "", "picture": "", "email": jo})
	s.rsa.UserInfo(tokens.Access).ExpectField("groups.499", "department-499")
	equal(t, "the hint's error", silently(s.rsa, s.browser, "id_token_hint", tokens.ID), "")
}

func TestWaysToPresentATokenToUserinfo(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	token, client := s.web.SignIn(s.browser).Access, s.Client(t)
	form := url.Values{"access_token": {token}}

	client.With("Authorization", "bearer "+token).Get("/oauth2/userinfo").ExpectField("sub", s.user.ID)
	s.withBearer(token).Send(http.MethodPost, "/oauth2/userinfo", "", "").ExpectField("sub", s.user.ID)
	client.PostForm("/oauth2/userinfo", form).ExpectField("sub", s.user.ID)
	refused(t, s.withBearer(token).PostForm("/oauth2/userinfo", form), "invalid_request")

	inQuery := s.browser.Get("/oauth2/userinfo?" + form.Encode()).ExpectStatus(http.StatusUnauthorized)
	equal(t, "the challenge", inQuery.Header.Get("WWW-Authenticate"), "Bearer")
	contains(t, s.web.UserInfo("wrong").ExpectStatus(http.StatusUnauthorized).Header.Get("WWW-Authenticate"), `Bearer error="invalid_token"`)

	preflight := client.With("Origin", "https://app.example.com").With("Access-Control-Request-Method", "GET").
		With("Access-Control-Request-Headers", "authorization").Send(http.MethodOptions, "/oauth2/userinfo", "", "")
	equal(t, "the allowed headers", preflight.Header.Get("Access-Control-Allow-Headers"), "authorization")
}
