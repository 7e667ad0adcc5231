package convert

import (
	"cmp"
	"slices"
	"strings"

	"authflow/internal/oauth"
	"authflow/internal/session"
)

const notOffered = "is not offered"

// respell applies what differs from Authgear in more than being absent.
func (r *Result) respell(root place) {
	renameKeys(root)
	limitMessages(root)
	endlessIdling(root)
	linkByType(root)
	r.dropScripts(root)
	for _, group := range root.at("ui.authentication_flow.groups").items() {
		r.dropPromotions(group)
	}
	r.dropItems(root.at("authentication.identities"), notOffered, oneOf("anonymous", "biometric", "ldap", "siwe"))
	r.dropItems(root.at("http.allowed_origins"), "is not one whole origin, such as https://app.example.com", func(origin string) bool {
		return strings.Contains(origin, "*") || !strings.Contains(origin, "://")
	})
	for _, provider := range root.at("identity.oauth.providers").items() {
		r.provider(provider)
	}
	for _, client := range root.at("oauth.clients").items() {
		r.client(client)
	}
	flows := root.child("authentication_flow")
	for _, list := range flows.keys() {
		for _, definition := range flows.child(list).items() {
			r.steps(definition)
		}
	}
}

// renameKeys moves values to our keys. Where a file has both of Authgear's spellings, the newer one comes first and stays.
func renameKeys(root place) {
	for _, rename := range []struct{ from, to, unit string }{
		{"session.lifetime_seconds", "session.lifetime", "s"},
		{"session.idle_timeout_seconds", "session.idle_timeout", "s"},
		{"verification.code_expiry_seconds", "verification.code_valid_period", "s"},
		{"forgot_password.code_valid_period", "forgot_password.valid_periods.link", ""},
		{"forgot_password.reset_code_expiry_seconds", "forgot_password.valid_periods.link", "s"},
		{"authenticator.oob_otp.email.code_valid_period", "authenticator.oob_otp.email.valid_periods.code", ""},
		{"authenticator.oob_otp.sms.code_valid_period", "authenticator.oob_otp.sms.valid_periods.code", ""},
	} {
		old := root.at(rename.from)
		if old.remove(); old.exists() && !root.at(rename.to).exists() {
			if old.text() != "" {
				old.node.Value = old.text() + rename.unit
			}
			root.put(rename.to, old.node)
		}
	}
}

// limitMessages keeps messages within the countries whose numbers may sign up.
func limitMessages(root place) {
	if allowlist := root.at("ui.phone_input.allowlist"); allowlist.exists() && !root.at("sms.allowed_country_codes").exists() {
		root.put("sms.allowed_country_codes", allowlist.node)
	}
}

// endlessIdling spells a timeout that is switched off as one that is as long as the session.
func endlessIdling(root place) {
	enabled := root.at("session.idle_timeout_enabled")
	if enabled.remove(); enabled.isFalse() {
		lifetime := cmp.Or(root.at("session.lifetime").text(), session.DefaultSettings().Lifetime.String())
		root.put("session.idle_timeout", scalar(lifetime))
	}
}

// linkByType has a rule of linking name its login ID by type, where Authgear has a name of the owner's choosing.
func linkByType(root place) {
	keys := root.at("identity.login_id.keys").items()
	for _, rule := range root.at("account_linking.login_id").items() {
		name := rule.child("key").text()
		if i := slices.IndexFunc(keys, func(key place) bool { return key.child("key").text() == name }); i >= 0 && name != "" {
			rule.put("key", scalar(keys[i].child("type").text()))
		}
	}
}

func (r *Result) provider(provider place) {
	alias, disabled := cmp.Or(provider.child("alias").text(), provider.child("type").text()), provider.child("disabled")
	if disabled.remove(); disabled.isTrue() {
		r.leaveOut(provider, alias+" is disabled")
	} else {
		r.ToDo = append(r.ToDo, provider.key+": "+alias+" needs its client_secret, from authgear.secrets.yaml")
	}
}

func (r *Result) client(client place) {
	// Authgear shows client_name to users, and name only in its portal.
	if shown := client.child("client_name"); shown.exists() {
		shown.remove()
		client.put("name", shown.node)
	}
	r.dropPromotions(client.child("x_authentication_flow_allowlist"))
	if client.child("x_application_type").text() == string(oauth.ThirdParty) {
		r.ToDo = append(r.ToDo, client.key+": "+client.child("client_id").text()+" is a public client until it gets its client_secret")
	}
	// These need no entry.
	for _, item := range slices.Concat(client.child("grant_types").items(), client.child("response_types").items()) {
		if oneOf(string(oauth.GrantIDToken), string(oauth.GrantSettingsAction), oauth.ResponseSettingsAction)(item.text()) {
			item.remove()
		}
	}
	isExtension := func(name string) bool {
		return strings.Contains(name, "urn:") || strings.Contains(name, "token") && name != "refresh_token"
	}
	r.dropItems(client.child("grant_types"), notOffered, isExtension)
	r.dropItems(client.child("response_types"), notOffered, isExtension)
}

// steps drops the steps and branches that are not offered, under a flow or a branch.
func (r *Result) steps(parent place) {
	for _, step := range parent.child("steps").items() {
		if step.child("type").text() == "terminate_other_sessions" {
			r.leaveOut(step, "terminate_other_sessions "+notOffered+", so a login leaves the user's other sessions open")
		}
		for _, branch := range step.child("one_of").items() {
			if way := branch.child("identification").text(); oneOf("ldap", "select_account")(way) {
				r.leaveOut(branch, way+" "+notOffered)
			} else {
				r.steps(branch)
			}
		}
	}
}

func (r *Result) dropItems(list place, reason string, unwanted func(string) bool) {
	for _, item := range list.items() {
		if unwanted(item.text()) {
			r.leaveOut(item, item.text()+" "+reason)
		}
	}
}

func oneOf(words ...string) func(string) bool {
	return func(word string) bool { return slices.Contains(words, word) }
}
