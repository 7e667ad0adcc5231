package oidc_test

import (
	"encoding/base64"
	"encoding/json"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"authflow/crypto"
	"authflow/internal/dev/testkit/apptest"
)

// unstamped returns an ID token as release 1 issued it, which does not say under which consent.
func (s *site) unstamped(token string) string {
	s.t.Helper()
	payload, err := base64.RawURLEncoding.DecodeString(strings.Split(token, ".")[1])
	must(s.t, err)
	var claims map[string]json.RawMessage
	must(s.t, json.Unmarshal(payload, &claims))
	delete(claims, "consent")
	payload, err = json.Marshal(claims)
	must(s.t, err)
	token, err = s.Tenant("default").Keys.SignJWT(crypto.ES256, "JWT", payload)
	must(s.t, err)
	return token
}

func (s *site) withdraw(app *apptest.App) {
	s.t.Helper()
	s.Clock.Advance(time.Second)
	_, err := s.Tenant("default").OAuth.RevokeConsent(s.t.Context(), s.user.ID, app.ID, netip.Addr{})
	must(s.t, err)
}

func (s *site) expectPower(app *apptest.App, token string) {
	s.t.Helper()
	s.Client(s.t).Create("reauth", byIDToken(token)).Expect("authenticate")
	app.Request("id_token_hint", token).Flow(s.Client(s.t), "reauth").Expect("authenticate")
}

func (s *site) expectNoPower(app *apptest.App, token string) {
	s.t.Helper()
	s.Client(s.t).Create("reauth").Input(byIDToken(token)).Refused("Invalid")
	app.Request("id_token_hint", token).Flow(s.Client(s.t), "reauth").Expect("identify")
	endSession(s.Client(s.t), "id_token_hint", token).ExpectStatus(http.StatusOK)
	action, _ := apptest.FormOn(endSession(s.browser, "id_token_hint", token))
	contains(s.t, action, "/confirm")
	equal(s.t, "the user is still signed in", s.browser.User() != nil, true)
}

func TestAnIDTokenIsVoidOnceConsentIsWithdrawn(t *testing.T) {
	t.Parallel()
	for name, old := range map[string]bool{"stamped": false, "from release 1": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := start(t, "")
			token, own := s.consent(s.partner.Request()).ID, s.web.SignIn(s.browser).ID
			if old {
				token = s.unstamped(token)
			}
			s.Clock.Advance(time.Hour)
			s.consent(s.partner.Request("scope", "openid email"))
			s.expectPower(s.partner, token)
			kept := s.partner.Request("id_token_hint", token).Open(s.Client(t)).Location().RawQuery

			s.withdraw(s.partner)
			s.expectNoPower(s.partner, token)
			equal(t, "the silent error", silently(s.partner, s.browser, "id_token_hint", token), "consent_required")

			again := s.consent(s.partner.Request("id_token_hint", token)).ID
			s.expectNoPower(s.partner, token)
			apptest.Flow(s.Client(t), "reauth", kept).Expect("identify")
			s.expectPower(s.partner, again)
			s.expectPower(s.web, own)
			endSession(s.Client(t), "id_token_hint", again)
			equal(t, "the user is signed out", s.browser.User() == nil, true)
		})
	}
}

func TestOurOwnAppsIDTokenEndsWithItsTermsOrItsClient(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	before, under := s.web.SignIn(s.browser).ID, s.consent(s.web.Request("scope", "openid tos")).ID
	s.expectPower(s.web, under)
	s.withdraw(s.web)
	s.expectNoPower(s.web, under)
	s.expectPower(s.web, before)

	equal(t, "the reload", s.Reload(""), true)
	s.Client(t).Create("reauth").Input(byIDToken(before)).Refused("Invalid")
}
