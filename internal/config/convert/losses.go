package convert

import (
	"cmp"
	"strings"
)

// dropScripts leaves out the hooks that are scripts, and says what each no longer decides.
func (r *Result) dropScripts(root place) {
	for _, handler := range root.at("hook.blocking_handlers").items() {
		if !strings.HasPrefix(handler.child("url").text(), "authgeardeno:") {
			continue
		}
		event := handler.child("event").text()
		lost := cmp.Or(map[string]string{
			"user.pre_create":          "it no longer screens new users",
			"user.profile.pre_update":  "it no longer screens changes to a profile",
			"oidc.jwt.pre_create":      "it no longer refuses access tokens or adds claims to them",
			"oidc.id_token.pre_create": "it no longer refuses ID tokens or adds claims to them",
		}[event], "it no longer refuses sign-ins or demands more proofs")
		r.leaveOut(handler, "the hook for "+event+" is a script, so "+lost+"; serve it over HTTP")
	}
}

// dropPromotions takes flows of a type that is not offered out of groups and allowlists.
// A list keeps its last entry, for the check to refuse: an empty one would allow everything.
func (r *Result) dropPromotions(owner place) {
	flows := owner.child("flows")
	for _, named := range flows.items() {
		if named.child("type").text() == "promote" && len(flows.items())+len(owner.child("groups").items()) > 1 {
			r.leaveOut(named, "promote "+notOffered)
		}
	}
}

// reasonFor says what is lost with a key that is unknown, and what stands in for it, if anything does.
func reasonFor(key string) string {
	name := key[strings.LastIndex(key, ".")+1:]
	if reason := cmp.Or(reasonForSection(key), reasonForName(name)); reason != "" {
		return reason
	}
	switch {
	case strings.HasPrefix(key, "oauth.clients.") && strings.Contains(name, "_token_"):
		return "this client's tokens get no lifetime of their own; see oauth.access_token_lifetime and session, which hold for all"
	case strings.Contains(key, "rate_limit"):
		return "this limit is not enforced; see the rate_limits in config.example.yaml"
	case strings.HasPrefix(key, "ui.") && !strings.HasPrefix(key, "ui.phone_input."):
		return "see branding"
	default:
		return "no such setting"
	}
}

func reasonForSection(key string) string {
	return map[string]string{
		"id":                         "not needed; branding.name is what users see",
		"hook.non_blocking_handlers": "these addresses are no longer told of events; see webhooks, whose payloads differ",
		"messaging":                  "its limits on messages are not enforced; see smtp, sms, whatsapp and rate_limits",
		"localization":               "pages and messages follow the user's language",
		"user_profile":               "its access control and the types of custom attributes are not enforced; users edit only standard attributes",
		"captcha":                    "no captcha is asked for; see bot_protection",
		"fraud_protection":           "SMS traffic is not screened for fraud; see sms.allowed_country_codes and rate_limits",
		"network_protection":         "no address or country is blocked; do that in a proxy",
		"account_deletion":           "any user can delete their account, at once and with no grace period",
		"account_anonymization":      "users are deleted, never anonymized",
		"saml":                       "apps can no longer sign users in by SAML",
	}[key]
}

func reasonForName(name string) string {
	switch name {
	case "domain_allowlist_enabled", "domain_blocklist_enabled":
		return "the list is not in this file, and is not enforced until you copy it into " + strings.TrimSuffix(name, "_enabled")
	case "block_free_email_provider_domains", "block_disposable_email_domains":
		return "addresses at such domains can sign up, unless you list them in domain_blocklist"
	case "maximum", "max_amount":
		return "this cap on how many a user may have is not enforced"
	case "create_disabled", "update_disabled", "delete_disabled", "modify_disabled":
		return "users are not kept from adding, changing or removing these on the account page"
	case "x_max_concurrent_session":
		return "a user's sessions are not limited in number"
	default:
		return ""
	}
}
