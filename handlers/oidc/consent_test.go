package oidc_test

import (
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
)

func (s *site) consent(request *apptest.Request) *apptest.Tokens {
	s.t.Helper()
	return request.Complete(apptest.Decide(s.browser, request.Open(s.browser), "allow"))
}

func TestAThirdPartyNeedsConsentWhichIsRemembered(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	equal(t, "the silent error", silently(s.partner, s.browser), "consent_required")

	request := s.partner.Request("scope", "openid email")
	page := request.Open(s.browser)
	contains(t, page.Body, "Partner &lt;b&gt;&amp;")
	equal(t, "the error", request.Callback(apptest.Decide(s.browser, page, "deny")).Get("error"), "access_denied")
	stopped(t, apptest.Decide(s.browser, page, "allow"), "completed already")
	equal(t, "the consents after a refusal", len(s.browser.User().Consents), 0)

	s.consent(request)
	s.partner.SignIn(s.browser, "scope", "email")
	s.Stderr.Await(t, `consent\.granted.*partner`)

	equal(t, "a wider scope", silently(s.partner, s.browser, "scope", "openid phone"), "consent_required")
	s.consent(s.partner.Request("scope", "openid phone"))
	equal(t, "the scopes kept", strings.Join(s.browser.User().Consents[0].Scopes, " "), "openid email phone")
	s.consent(s.partner.Request("scope", "openid", "prompt", "consent"))
}

func TestAConsentPageListsWhatEvenNoScopeGives(t *testing.T) {
	t.Parallel()
	s := start(t, agents)
	contains(t, enterCode(s.browser, newDevice(s.app("tv", ""), "scope", "").userCode).Body, "Know who you are")
	request := s.partner.Request("scope", "")
	contains(t, request.Open(s.browser).Body, "Know who you are")
	equal(t, "the ID token", s.consent(request).ID, "")
}

func TestOurOwnAppsNeedConsentOnlyToLegalScopes(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	s.web.SignIn(s.browser, "scope", "openid email profile", "prompt", "consent")

	browser, request := s.Client(t), s.spa.Request("scope", "openid email tos privacy_policy")
	state := logIn(request, browser)
	apptest.Finish(browser, state) // A reload shows the page again.
	tokens := request.Complete(apptest.Decide(browser, apptest.Finish(browser, state), "allow"))
	equal(t, "the scope", tokens.Scope, "openid email tos privacy_policy")
	equal(t, "the scopes kept", strings.Join(browser.User().Consents[0].Scopes, " "), "tos privacy_policy")

	equal(t, "the same client", silently(s.spa, s.browser, "scope", "openid tos"), "")
	equal(t, "another client", silently(s.web, s.browser, "scope", "openid tos"), "consent_required")
}

func TestOnlyTheUsersOwnFormGivesConsent(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	page, other := s.partner.Request().Open(s.browser), s.Client(t)
	other.SignUp(sam)
	action, fields := apptest.FormOn(page)
	_, theirs := apptest.FormOn(s.partner.Request().Open(other))

	theirs.Set("code", fields.Get("code"))
	theirs.Set("decision", "allow")
	stopped(t, other.PostForm(action, theirs), "another browser")
	s.browser.PostForm(action, theirs).ExpectStatus(http.StatusForbidden)
	s.browser.Get(action + "?" + theirs.Encode()).ExpectStatus(http.StatusOK)
	equal(t, "the consents", len(s.browser.User().Consents)+len(other.User().Consents), 0)
}

func TestAConsentPageLeftOpenAsksAgain(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	request := s.partner.Request()
	page := request.Open(s.browser)

	s.Clock.Advance(time.Hour)
	request.Complete(apptest.Decide(s.browser, apptest.Decide(s.browser, page, "allow"), "allow"))
}

func TestRevokingConsentEndsTheClientsTokensForGood(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	tokens, own := s.consent(s.partner.Request()), s.web.SignIn(s.browser)
	pending := s.partner.Request()
	code := pending.Code(pending.Open(s.browser))

	_, err := s.Tenant("default").OAuth.RevokeConsent(t.Context(), s.user.ID, "partner", netip.Addr{})
	must(t, err)
	s.partner.UserInfo(tokens.Access).ExpectStatus(http.StatusUnauthorized)
	equal(t, "the silent error", silently(s.partner, s.browser), "consent_required")

	s.Clock.Advance(time.Second)
	s.partner.UserInfo(s.consent(s.partner.Request()).Access).ExpectStatus(http.StatusOK)
	refused(t, s.partner.Refresh(tokens.Refresh), "invalid_grant")
	refused(t, pending.Redeem(code), "invalid_grant")
	s.expectLive(own)
}
