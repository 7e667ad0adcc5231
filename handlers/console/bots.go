package console

import (
	"authflow/internal/outbound/bots"
	"authflow/internal/tenant/managed"
)

const botsPath = "/console/bots"

func mountBots(m routes) { m.form(botsPath, viewing(editBots)) }

func guardSetting(requirement, label string) *setting {
	return &setting{field: field{
		Name: "bot_protection.requirements." + requirement + ".mode", Type: "select", Label: label, Half: true,
		Options: []option{{Label: "No check"}, {Value: bots.Always, Label: "Check"}},
	}}
}

func editBots(r *request, v *managed.View) error {
	provider := &setting{field: field{Name: "bot_protection.provider.type", Type: "radio", Label: "Check with", Options: []option{
		{string(bots.ALTCHA), "Proof of work (suggested)", "ALTCHA. It needs no account, no third party and no click."},
		{Value: string(bots.Turnstile), Label: "Cloudflare Turnstile"}, {Value: string(bots.ReCAPTCHA), Label: "Google reCAPTCHA v2"},
	}}}
	signIn, recovery := guardSetting("signup_or_login", "Signing up or in"), guardSetting("account_recovery", "Resetting a password")
	settings := fromKeys(v,
		&setting{field: field{Name: "bot_protection.enabled", Type: "checkbox", Label: "Tell people from programs"}}, provider,
		codeSetting("bot_protection.provider.site_key", "Site key"), secretSetting("bot_protection.provider.secret_key", "Secret key"),
		signIn, recovery, guardSetting("password", "Giving a password"),
		guardSetting("oob_otp_email", "Asking for a code by email"), guardSetting("oob_otp_sms", "Asking for a code by phone"),
		&setting{field: field{
			Name: "authenticator.password.pwned_passwords.enabled", Type: "checkbox", Label: "Refuse new passwords that have leaked",
			Hint: "Asks Pwned Passwords, sending five digits of a hash.",
		}})
	suggested := len(provider.stored) == 0
	if suggested {
		provider.stored = []string{string(bots.ALTCHA)}
		for _, s := range []*setting{signIn, recovery} {
			if len(s.stored) == 0 && s.Locked == "" {
				s.stored = []string{bots.Always}
			}
		}
	}
	e := r.newEditor(v, "Save", settings...)
	p := &page{
		Title: "Bot protection", Lead: "Make a script work before it can send a message or try a password.",
		Blocks: append(setAside(v), r.lockoutWarning("With a wrong key for Cloudflare or Google, every guarded step is refused."),
			&card{Lead: "This shapes the generated flows. In a flow of your own, each branch says whether it is guarded.", Blocks: blocks{e.form}}),
	}
	return e.submit(p, func() error {
		if suggested { // What the form suggests is not stored yet, so it counts as changed.
			e.changes = e.whole()
		}
		if _, err := r.edit(managed.Change{Set: e.changes}); err != nil {
			return err
		}
		return r.done(r.here(), "Bot protection was saved.")
	})
}
