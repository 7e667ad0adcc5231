package cli_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/servertest"
)

func TestExplainListsTheWaysInWeakestFirst(t *testing.T) {
	t.Parallel()
	out := servertest.Prepare(t, `
authentication: {identities: [login_id, passkey], device_token: {disabled: true}, recovery_code: {disabled: true}}
apis: {challenge: {enabled: true}, factors: {enabled: true}}
tenants:
- id: keys
  authentication: {primary_authenticators: [passkey], public_signup_disabled: true}
`).MustRun(t, "config", "explain")
	top, keys, _ := strings.Cut(out, "Ways into keys")
	for text, want := range map[string][]string{
		top: {
			"mailbox, by recovery, then authenticator app if enrolled | pages, flow API, challenge API",
			"password, then authenticator app if enrolled | pages, flow API, factors API, challenge API",
			"passkey | pages, flow API, factors API",
		},
		keys: {"passkey | pages, flow API, factors API, challenge API"},
	} {
		var got []string
		for _, way := range regexp.MustCompile(`\d\. (.*)\n.*\n +through: (.*)`).FindAllStringSubmatch(text, -1) {
			got = append(got, way[1]+" | "+way[2])
		}
		if !slices.Equal(got, want) {
			t.Errorf("got %q, want %q, in\n%s", got, want, out)
		}
	}
	if !strings.Contains(top, `account_recovery "default", then login "default"`) || !strings.Contains(keys, "Signup is closed") {
		t.Errorf("the flows or the state of signup are missing from\n%s", out)
	}
}

func TestCheckWarnsWhereOneWayUndercutsAnother(t *testing.T) {
	t.Parallel()
	const (
		email    = "{type: identify, one_of: [{identification: email}]}, "
		password = "{type: authenticate, one_of: [{authentication: primary_password}]}, "
		code     = "{type: authenticate, one_of: [{authentication: primary_oob_otp_email}]}, "
		totp     = "{type: authenticate, one_of: [{authentication: secondary_totp}]}, "
		optional = "{type: authenticate, optional: true, one_of: [{authentication: secondary_totp}]}, "
		required = "authentication: {secondary_authentication_mode: required}\n"
		enrolSMS = "{type: create_authenticator, one_of: [{authentication: secondary_oob_otp_sms}]}"
	)
	flow := func(kind, name, steps string) string {
		return "authentication_flow: {" + kind + "_flows: [{name: " + name + ", steps: [" + steps + "]}]}\n"
	}
	for yaml, want := range map[string]string{
		"":       "",
		required: "",
		flow("login", "default", email+password+optional):             "",
		flow("login", "quick", email+password):                        `"quick" skips the second factor`,
		required + flow("login", "default", email+password+optional):  "has an optional second factor, but one is required",
		required + flow("signup", "default", email):                   "signs a new user in with no second factor",
		flow("login", "default", email+password+password):             `nobody gets through "default" after: password`,
		flow("login", "default", email+password+code):                 "recovery lets a visitor in with: mailbox, by recovery",
		flow("signup", "default", email+enrolSMS):                     "a flow enrols secondary_oob_otp_sms",
		"authentication: {secondary_authenticators: [oob_otp_email]}": "one secret is enough",
		"apis: {challenge: {enabled: true}}\n" + flow("signup", "default", email+"{type: fill_in_user_profile, user_profile: [{pointer: /name, required: true}]}"): "apis.challenge: this API signs nobody up",
		"authentication_flow: {login_flows: [{name: default, steps: [" + email + password + totp + "]}, {name: b, steps: [" + email + password + optional + "]}]}": `any client can start "b"`,
		"tenants: [{id: acme, " + strings.TrimSpace(flow("login", "quick", email+password)) + "}]":                                                                 "tenant acme: authentication_flow.login_flows",
	} {
		result := servertest.Prepare(t, yaml).Run("config", "check")
		if result.Code != 0 || !strings.Contains(result.Stderr, want) || (want == "") != (result.Stderr == "") {
			t.Errorf("want the warning %q for\n%s\ngot %d %s", want, yaml, result.Code, result.Stderr)
		}
	}
}

func TestCheckFollowsEveryBranchOfOwnFlows(t *testing.T) {
	t.Parallel()
	const (
		email       = "{type: identify, name: who, one_of: [{identification: email}]}, "
		passkey     = "{type: identify, one_of: [{identification: passkey}]}, "
		verify      = "{type: verify, target_step: who}, "
		password    = "{type: authenticate, one_of: [{authentication: primary_password}]}, "
		totp        = "{type: authenticate, one_of: [{authentication: secondary_totp}]}, "
		newPassword = "{type: create_authenticator, one_of: [{authentication: primary_password}]}, "
		newTOTP     = "{type: create_authenticator, one_of: [{authentication: secondary_totp}]}, "
		required    = "secondary_authentication_mode: required"
		passkeys    = "identities: [login_id, passkey]"
	)
	flow := func(name, steps string) string { return "{name: " + name + ", steps: [" + steps + "]}, " }
	for name, test := range map[string]struct{ settings, signups, logins, warning string }{
		"a sound signup":        {required, flow("default", email+verify+newPassword+newTOTP), "", ""},
		"a signup by provider":  {required, flow("social", "{type: identify, one_of: [{identification: oauth}]}"), "", ""},
		"a signup by code":      {"", flow("code", email+"{type: create_authenticator, one_of: [{authentication: primary_oob_otp_email, target_step: who}]}"), "", ""},
		"a signup with no code": {"", flow("quick", email+newPassword), "", `"quick" signs a new user in with an unverified email`},
		"a code on one branch": {
			"", flow("either", email+"{type: create_authenticator, one_of: [{authentication: primary_password}, {authentication: primary_oob_otp_email, target_step: who}]}"),
			"", "with an unverified email",
		},
		"a second factor on one branch": {
			required, flow("default", "{type: identify, name: who, one_of: [{identification: email, steps: ["+verify+newTOTP+"]}, {identification: username}]}, "+newPassword),
			"", "with no second factor",
		},
		"a second factor that only a signup knows": {
			"secondary_authentication_mode: disabled", flow("default", email+verify+newPassword+newTOTP), flow("default", email+password), "skips the second factor",
		},
		"a password in a tenant of passkeys": {passkeys + ", primary_authenticators: [passkey]", "", flow("default", email+password+totp), "has only passkeys"},
		"a password beside a login by passkey": {
			passkeys, "", flow("default", passkey) + flow("old", email+password+totp), `any client can start "old", which takes: password`,
		},
		"a login beside a blocked one":         {"", "", flow("default", email+password+password) + flow("other", email+password+totp), `nobody gets through "default"`},
		"a passkey alone beside one with more": {passkeys, "", flow("default", passkey+totp) + flow("easy", passkey), `any client can start "easy"`},
		"a passkey beside a password":          {passkeys, "", flow("default", email+password+totp) + flow("key", passkey), ""},
	} {
		yaml := "authentication: {" + test.settings + "}\nauthentication_flow: {signup_flows: [" + test.signups + "], login_flows: [" + test.logins + "]}"
		result := servertest.Prepare(t, yaml).Run("config", "check")
		if result.Code != 0 || !strings.Contains(result.Stderr, test.warning) || (test.warning == "") != (result.Stderr == "") || strings.Count(result.Stderr, "\n") > 1 {
			t.Errorf("%s: want only the warning %q, got %d %s", name, test.warning, result.Code, result.Stderr)
		}
	}
}

func TestExplainLeavesOutATokenAPIWhoseClientMayNotLogIn(t *testing.T) {
	t.Parallel()
	for flowType, want := range map[string]bool{"login": true, "signup": false} {
		out := servertest.Prepare(t, `
apis: {token: {enabled: true, client_id: app}}
oauth:
  clients:
  - {client_id: app, redirect_uris: ["http://localhost/cb"], x_authentication_flow_allowlist: {flows: [{type: `+flowType+`, name: default}]}}
`).MustRun(t, "config", "explain")
		if strings.Contains(out, "token API") != want {
			t.Errorf("a client that may run only a %s:\n%s", flowType, out)
		}
	}
}
