package pages_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"authflow/internal/dev/testkit/servertest"
)

func TestEveryPageIsSealedOff(t *testing.T) {
	t.Parallel()
	client := signedUp(t, servertest.Start(t, "")).client
	for _, path := range []string{"/account", "/login?prompt=login", "/login?s=stale", "/logout", "/authflow/v2/verify_login_link", "/account/add/passkey"} {
		p := visit(t, client, path).lacks(" style=").lacks("<style").lacks("<script>")
		policy := p.Header.Get("Content-Security-Policy")
		if !strings.HasPrefix(policy, "default-src 'none'") || !strings.Contains(policy, "frame-ancestors 'none'") || strings.Contains(policy, "unsafe") {
			t.Errorf("%s has the policy %q", path, policy)
		}
		for name, want := range map[string]string{"Referrer-Policy": "no-referrer", "X-Frame-Options": "DENY", "Cache-Control": "no-store"} {
			if got := p.Header.Get(name); got != want {
				t.Errorf("%s has %s: %q", path, name, got)
			}
		}
	}
}

func TestAFormFromElsewhereIsRefused(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "")
	account := signedUp(t, s)
	client := account.client
	_, own := account.formOf("Sign out")
	_, foreign := visit(t, s.Client(t), "/login").formOf("Continue")
	foreign.Set("decision", "allow")
	for _, path := range []string{"/login", "/logout", "/account/delete", "/account/sign-out-everywhere", "/account/export", "/account/add/password"} {
		client.PostForm(path, url.Values{"decision": {"allow"}}).ExpectStatus(http.StatusForbidden)
		land(t, client, client.PostForm(path, foreign)).shows("Allow cookies").ExpectStatus(http.StatusForbidden)
		client.With("Sec-Fetch-Site", "same-site").PostForm(path, own).ExpectStatus(http.StatusForbidden)
	}
	visit(t, client, "/logout").press("Stay signed in").shows("Your account")
}

func TestAWrongAddressGetsAPageOnlyInABrowser(t *testing.T) {
	t.Parallel()
	client := servertest.Start(t, "").Client(t)
	visit(t, client.With("Accept", "text/html,*/*"), "/acount").shows("There is nothing at this address").ExpectStatus(http.StatusNotFound)
	client.PostJSON("/acount", nil).ExpectStatus(http.StatusNotFound).ExpectField("error.reason", "NotFound")
}

func TestReturnAddresses(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, `http: {public_origin: "https://auth.example.com", cookie_domain: example.com}`)
	client := signedUp(t, s).client
	const refused = "https://auth.example.com/account"
	for address, want := range map[string]string{
		"/account/profile?a=b":             "https://auth.example.com/account/profile?a=b",
		"https://wiki.example.com/a?b=c+d": "https://wiki.example.com/a?b=c+d",
		"https://example.com:8443/":        "https://example.com:8443/",
		"http://wiki.example.com/":         refused,
		"https://badexample.com/":          refused,
		"https://example.com.example.org/": refused,
		"https://example.com@example.org/": refused,
		`https://example.org\.example.com`: refused,
		"//example.org":                    refused,
		`/\example.org`:                    refused,
		"/\t/example.org":                  refused,
		"javascript:void(0)":               refused,
	} {
		if got := client.Get("/login?return_to=" + url.QueryEscape(address)).Location().String(); got != want {
			t.Errorf("%q leads to %s", address, got)
		}
	}
	visit(t, s.Client(t), "/login?return_to=//example.org").shows("We cannot send you on").logIn(jo).shows("Your account")
}

func TestNoFormBreaksAPage(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, staffSignup+"\nrate_limits: {disabled: true}")
	account := signedUp(t, s)
	_, own := account.formOf("Sign out")
	addresses := []string{"/login", "/signup?use=phone", "/recover", "/reauth", "/account/profile", "/account/add/email", "/account/add/second-factor"}
	for _, p := range []*page{
		visit(t, account.client, "/login?prompt=login").enter("login_id", jo),
		account.press("Set up: Add a second step"),
		visit(t, account.client, "/signup?prompt=login").enter("login_id", "sam@example.com"),
	} {
		addresses = append(addresses, p.URL.String())
	}
	names := rapid.SampledFrom(strings.Fields(`identification login_id alias authentication index channel target password new_password
		code recovery_code assertion_response creation_response account_recovery_code attributes /name /x resend check skip`))
	values := rapid.OneOf(rapid.String(), rapid.SampledFrom(strings.Fields(`email phone oauth passkey 0 -1 {} { sms
		primary_password secondary_totp secondary_oob_otp_sms secondary_password al@example.com`)))
	rapid.Check(t, func(r *rapid.T) {
		form := url.Values{"csrf_token": own["csrf_token"]}
		for name, value := range rapid.MapOfN(names, values, 0, 4).Draw(r, "form") {
			form.Set(name, value)
		}
		if answer := account.client.PostForm(rapid.SampledFrom(addresses).Draw(r, "address"), form).Follow(); answer.Status >= 500 {
			r.Fatalf("%d: %s", answer.Status, answer.Body)
		}
	})
}

// The challenge API's flows take a mailed code where the configured login wants the password.
func TestTheAddressCannotNameABuiltInFlow(t *testing.T) {
	t.Parallel()
	a := startApp(t)
	s := servertest.Start(t, a.yaml())
	s.SignUp(t, jo)
	client := s.Client(t)
	forApp := client.Get(a.authorize("state=one")).Location().RawQuery
	for _, query := range []string{"flow=builtin:challenge", "flow=builtin:challenge&" + forApp, "flow=builtin:challenge_reset&" + forApp} {
		for _, path := range []string{"/login?", "/signup-login?"} {
			client.Get(path + query).ExpectStatus(http.StatusNotFound)
		}
	}
}
