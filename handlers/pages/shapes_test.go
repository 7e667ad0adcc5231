package pages_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/hooktest"
	"authflow/internal/dev/testkit/providertest"
	"authflow/internal/dev/testkit/servertest"
)

func TestATypedAddressIsLinkedToItsProvidersAccount(t *testing.T) {
	t.Parallel()
	s, provider := withProvider(t, "google")
	visit(t, s.Client(t), "/login").press("Continue with Google").approveAt(provider).shows("Jo Doe")
	s.Reload("identity: {oauth: {providers: [" + provider.YAML("google") + "]}}\n" +
		"account_linking: {login_id: [{key: email, user_profile: {pointer: /email}, action: login_and_link}]}")
	visit(t, s.Client(t), "/signup").enter("login_id", jo).shows("You already have an account").
		press("Continue with Google").approveAt(provider).enter("code", s.Code(t, jo)).
		enter("new_password", password).shows("Your account", "Jo Doe", "Connected", "Verified")
}

func TestAProvidersButtonCarriesTheCheckThatAHookWants(t *testing.T) {
	t.Parallel()
	siteverify := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, `{"success": true}`) }))
	t.Cleanup(siteverify.Close)
	hooks, provider := hooktest.Start(t), providertest.Start(t, "google")
	s := servertest.Start(t, "identity: {oauth: {providers: ["+provider.YAML("google")+"]}}\n"+hooks.YAML("authentication.pre_initialize")+
		`bot_protection: {enabled: true, provider: {type: cloudflare, site_key: k, secret_key: hush, verify_url: "`+siteverify.URL+`"}}`)
	provider.SetClock(s.Clock.Now)
	for _, flowType := range []string{"signup", "login"} {
		hooks.AnswerWith("authentication.pre_initialize", hooktest.Only(flowType, `{"is_allowed": true, "bot_protection": {"mode": "always"}}`))
		visit(t, s.Client(t), "/"+flowType).press("Continue with Google", "bot_response", flowType).approveAt(provider).shows("Your account")
	}
}

func TestAFirstFactorsOwnAddressIsListedAndCanBeRemoved(t *testing.T) {
	t.Parallel()
	const other = "codes@example.com"
	s := servertest.Start(t, `
authentication: {primary_authenticators: [password, oob_otp_email]}
verification: {claims: {email: {enabled: false}}}
authentication_flow:
  signup_flows:
  - name: default
    steps:
    - {type: create_authenticator, one_of: [{authentication: primary_oob_otp_email}]}
    - {type: identify, one_of: [{identification: email}]}
    - {type: create_authenticator, one_of: [{authentication: primary_password}]}`)
	account := visit(t, s.Client(t), "/signup").enter("target", other).enter("code", s.Code(t, other)).
		enter("login_id", jo).enter("new_password", password).shows("Your account", other)
	account.press("Remove: " + other).press("Remove").shows("has been removed")
	visit(t, account.client, "/account").lacks("Remove: " + other)
	if got := s.Mail.Wait(t, jo).Subject; !strings.Contains(got, "A way to sign in was removed") {
		t.Errorf("the notice is %q", got)
	}
}

func TestAUsernameRecoversByLinkInAnotherBrowser(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, `
identity: {login_id: {keys: [{type: email}, {type: username}]}}
authentication_flow:
  account_recovery_flows:
  - name: default
    steps: [{type: identify, one_of: [{identification: username}]}, {type: select_destination}, {type: verify_account_recovery_code}, {type: reset_password}]`)
	visit(t, signedUp(t, s).client, "/account/add/username").enter("login_id", "joanna").shows("Your username is saved")
	s.Mail.Wait(t, jo)
	for _, name := range []string{"nobody", "Joanna"} {
		offer := visit(t, s.Client(t), "/recover").enter("login_id", name)
		action, fields := offer.formOf(textOf(elements(offer.root, "button")[0]))
		land(t, offer.client, offer.client.PostForm(action, fields)).shows("If this belongs to an account").lacks("example.com")
	}
	visit(t, s.Client(t), s.Link(t, jo)).enter("new_password", "Another-Sturdy-Phrase-77").shows("Your password has been changed")
}
