package pages_test

import (
	"net/http"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/browsertest"
	"authflow/internal/dev/testkit/hooktest"
	"authflow/internal/dev/testkit/servertest"
)

func proofOfWork(t *testing.T, chromium *browsertest.Chromium) {
	s := servertest.Start(t, acme+`
authentication: {primary_authenticators: [password, oob_otp_email]}
bot_protection: {enabled: true, provider: {type: altcha}, requirements: {oob_otp_email: {mode: always}, password: {mode: always}}}`)
	chromium.Open(t).WithoutScripts().Visit(s.URL+"/signup").Enter("Email address", jo).Expect("needs JavaScript")
	if sent := s.Mail.Count(jo); sent != 0 {
		t.Fatalf("%d messages were sent with no work done", sent)
	}
	b := chromium.Open(t).Visit(s.URL+"/signup").Audit("guarded").Enter("Email address", jo)
	b.Enter("Code", s.Code(t, jo)).Enter("Password", password).Expect("Your account").Press("Sign out")
	b.Enter("Email address", jo).Enter("Password", "wrong").Expect("is not right").Enter("Password", password).Expect("Your account")
}

func TestOnlyAGuardedPageAdmitsAWidget(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t, "bot_protection: {enabled: true, provider: {type: cloudflare, site_key: public, secret_key: hush}, "+
		"requirements: {account_recovery: {mode: always}}}").Client(t)
	for path, guarded := range map[string]bool{"/login": false, "/recover": true} {
		page := c.Get(path).ExpectStatus(http.StatusOK)
		if strings.Contains(page.Header.Get("Content-Security-Policy"), "cloudflare") != guarded || strings.Contains(page.Body, "bot_check") != guarded {
			t.Errorf("%s: want a guard %t, got %s", path, guarded, page.Header.Get("Content-Security-Policy"))
		}
		if strings.Contains(page.Body, "hush") {
			t.Errorf("%s shows the secret key", path)
		}
	}
}

func TestAHooksRefusalIsShownAsText(t *testing.T) {
	t.Parallel()
	hooks := hooktest.Start(t)
	hooks.Answer("authentication.pre_initialize", `{"is_allowed": false, "title": "Closed", "reason": "Back <b>soon</b>"}`)
	page := servertest.Start(t, hooks.YAML("authentication.pre_initialize")).Client(t).Get("/login").ExpectStatus(http.StatusForbidden)
	if !strings.Contains(page.Body, "Back &lt;b&gt;soon") {
		t.Errorf("the page lacks the hook's reason: %s", page.Body)
	}
}

func TestThePagesRunTheFlowsOfAGroup(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, `
authentication_flow:
  login_flows: [{name: phone, steps: [{type: identify, one_of: [{identification: phone}]}, {type: authenticate, one_of: [{authentication: primary_password}]}]}]
ui: {authentication_flow: {groups: [{name: field, flows: [{type: login, name: phone}]}, {name: other, flows: [{type: login, name: default}]}]}}
oauth:
  clients:
  - {client_id: app, x_application_type: native, redirect_uris: ["`+apptest.RedirectURI+`"], x_authentication_flow_allowlist: {groups: [{name: field}, {name: default}]}}`)
	for group, want := range map[string]string{"": "Phone number", "default": "Email address", "other": "not available", "none": "not available"} {
		c := s.Client(t)
		page := c.Get(apptest.Destination(apptest.New(t, c, "app", "").Request("x_authentication_flow_group", group).Open(c)))
		if !strings.Contains(page.Body, want) {
			t.Errorf("the group %q leads to a page without %q: %d", group, want, page.Status)
		}
	}
}
