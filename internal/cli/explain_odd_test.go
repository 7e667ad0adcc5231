package cli_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/servertest"
)

func TestExplainAndCheckHoldForOddFlows(t *testing.T) {
	t.Parallel()
	const (
		noRecovery = "forgot_password: {enabled: false}\n"
		noStandIns = "authentication: {device_token: {disabled: true}, recovery_code: {disabled: true}}\n"
		password   = "{type: authenticate, one_of: [{authentication: primary_password}]}"
		code       = "{type: authenticate, one_of: [{authentication: primary_oob_otp_email}]}"
		sms        = "{type: authenticate, one_of: [{authentication: secondary_oob_otp_sms}]}"
		appOrSMS   = "{type: authenticate, one_of: [{authentication: secondary_totp}, {authentication: secondary_oob_otp_sms}]}"
	)
	login := func(steps ...string) string {
		return "authentication_flow: {login_flows: [{name: default, steps: [{type: identify, one_of: [{identification: email}]}, " + strings.Join(steps, ", ") + "]}]}\n"
	}
	optional := func(branches string) string {
		return "{type: authenticate, optional: true, one_of: [" + branches + "]}"
	}
	grace := func(enabled string) string {
		return "authentication: {secondary_authentication_mode: required, secondary_authentication_grace_period: {enabled: " + enabled + "}}\n"
	}
	for name, test := range map[string]struct {
		yaml, warning string
		ways          []string
	}{
		"skipping a step skips what is below it": {
			yaml: noRecovery + login(password, optional("{authentication: secondary_totp, steps: ["+sms+"]}")),
			ways: []string{"password, for a user with no authenticator app", "password, then authenticator app, then phone"},
		},
		"a second factor that the login does not offer": {
			yaml:    noRecovery + "authentication: {secondary_authenticators: [totp, oob_otp_sms]}\n" + login(password, optional("{authentication: secondary_totp}")),
			warning: "skips the second factor of users who have [secondary_oob_otp_sms]",
			ways:    []string{"password, then authenticator app if enrolled"},
		},
		"a recovery with no channel": {
			yaml: noStandIns + "ui: {forgot_password: {email: [], phone: []}}",
			ways: []string{"password, then authenticator app if enrolled"},
		},
		"devices that are switched off": {
			yaml: noRecovery + noStandIns + login(password, optional("{authentication: secondary_totp}, {authentication: device_token}")),
			ways: []string{"password, then authenticator app if enrolled"},
		},
		"a device with nothing to stand in for": {
			yaml:    login(password, "{type: authenticate, one_of: [{authentication: device_token}]}"),
			warning: "nobody gets through",
		},
		"two codes": {
			yaml:    login(code, code),
			warning: "unless the user has a second address",
			ways:    []string{"mailbox, then another mailbox"},
		},
		"a recovery spares no step of the login": {
			yaml: login(password, appOrSMS, appOrSMS),
			ways: []string{
				"mailbox, by recovery, then authenticator app or phone, then authenticator app or phone",
				"password, then authenticator app or phone, then authenticator app or phone",
			},
		},
		"the challenge API with no way in by mailbox": {
			yaml:    noRecovery + noStandIns + "apis: {challenge: {enabled: true}}",
			warning: "refuses users who have only their address",
			ways:    []string{"password, then authenticator app if enrolled"},
		},
		"any second factor makes up for one that is skipped": {
			yaml: noRecovery + "authentication: {secondary_authentication_mode: required, secondary_authenticators: [totp, oob_otp_sms]}\n" +
				login(password, optional("{authentication: secondary_totp}")),
			warning: "has an optional second factor",
			ways:    []string{"password, then authenticator app or phone, set up then and there by a user who has no second factor"},
		},
		"nobody enrols without a grace period": {
			yaml:    noRecovery + grace("false") + login(password, optional("{authentication: secondary_totp}")),
			warning: "has an optional second factor",
			ways:    []string{"password, then authenticator app"},
		},
		"a grace period may have ended": {
			yaml: noRecovery + grace(`true, end_at: "2020-01-01T00:00:00Z"`) + login(password, appOrSMS),
			ways: []string{"password, then authenticator app or phone, set up during the grace period by a user who has no second factor"},
		},
		"a first factor is never set up on the spot": {
			yaml: noRecovery + grace("true") + login(password, "{type: authenticate, one_of: [{authentication: primary_passkey}, {authentication: secondary_totp}]}"),
			ways: []string{"password, then authenticator app, set up during the grace period by a user who has no second factor", "password, then passkey"},
		},
		"a provider that is not configured": {
			yaml:    "authentication_flow: {login_flows: [{name: default, steps: [{type: identify, one_of: [{identification: oauth}]}]}]}",
			warning: "nobody gets through",
		},
		"a factor that is set up on the spot guards nothing": {
			yaml: noRecovery + "authentication: {identities: [login_id, passkey], secondary_authentication_mode: required, device_token: {disabled: true}, recovery_code: {disabled: true}}",
			ways: []string{"password, then authenticator app, set up then and there by a user who has no second factor", "passkey"},
		},
	} {
		result := servertest.Prepare(t, test.yaml).Run("config", "explain")
		var ways []string
		for _, way := range regexp.MustCompile(`\d\. (.*)`).FindAllStringSubmatch(result.Stdout, -1) {
			ways = append(ways, way[1])
		}
		if !slices.Equal(ways, test.ways) || !strings.Contains(result.Stderr, test.warning) || (test.warning == "") != (result.Stderr == "") {
			t.Errorf("%s: want %q and the warning %q, got\n%s%s", name, test.ways, test.warning, result.Stderr, result.Stdout)
		}
	}
}
