package convert

import "authflow/internal/oauth"

// keepDefaults writes out what Authgear does when a file is silent, where we would do otherwise.
func keepDefaults(root place) {
	for _, setting := range []struct{ key, value string }{
		{"authentication.secondary_authentication_grace_period.enabled", "false"},
		{"authentication.enrollment_action_type", "authenticate"},
		{"ui.phone_input.validation.libphonenumber.validation_method", "isValidNumber"},
		{"oauth.claims", string(oauth.ClaimsAsAuthgear)},
	} {
		if root.at(setting.key).isBlank() {
			root.put(setting.key, scalar(setting.value))
		}
	}
}
