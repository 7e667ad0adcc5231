package console_test

import (
	"net/http"
	"testing"

	"authflow/internal/dev/testkit/hooktest"
)

func TestAHookIsSetAndRemoved(t *testing.T) {
	t.Parallel()
	const event = "authentication.pre_initialize"
	hooks := hooktest.Start(t)
	hooks.Answer(event, `{"is_allowed": false}`)
	s, p := administer(t, "")
	p = p.press("Hooks").shows("Give a URL for each event", "keep an operator key").press("Save", event, "ftp://nowhere", "hook.secret", hooktest.Secret).status(http.StatusBadRequest).
		holds("Save", event, "ftp://nowhere").hides(hooktest.Secret).
		press("Save", event, hooks.URL).shows("The hooks were saved.").holds("Save", event, hooks.URL)
	s.Client(t).Create("login").Refused("HookDisallowed")
	p.press("Save", event, "").shows("The hooks were saved.")
	s.Client(t).Create("login").Expect("identify")
	administerTenant(t, s, p).press("Hooks").shows("keep an admin key")
}

func TestOneTickSwitchesProofOfWorkOn(t *testing.T) {
	t.Parallel()
	s, p := administer(t, "")
	p = p.press("Bot protection").shows("shapes the generated flows", "keep an operator key").
		press("Save", "bot_protection.enabled", "true").shows("was saved")
	s.Client(t).Create("signup").ExpectData("options.0.bot_protection.provider.type", "altcha")
	p.press("Save", "bot_protection.provider.type", "cloudflare").status(http.StatusBadRequest).shows("required for cloudflare")
	p.press("Save", "bot_protection.requirements.signup_or_login.mode", "").shows("was saved")
	s.Client(t).Create("signup").ExpectData("options.0.bot_protection", "")
}
