package console

import (
	"slices"
	"strconv"
	"strings"

	"authflow/flow"
	"authflow/internal/access/policy"
	"authflow/internal/tenant"
	"authflow/internal/tenant/managed"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
)

const (
	signInPath = "/console/sign-in"
	waysPath   = signInPath + "/ways"
	flowsPath  = signInPath + "/flows"

	loginIDsKey   = "identity.login_id.keys"
	secondModeKey = "authentication.secondary_authentication_mode"
)

func mountSignIn(m routes) {
	m.form(signInPath, viewing(editSignIn))
	m.page(waysPath, viewing(showWays))
	m.page(flowsPath, viewing(showFlows))
}

func signInPage(r *request, v *managed.View, content ...block) *page {
	p := &page{
		Title: "Sign-in methods", Lead: "Who gets in, and how.",
		Blocks: append(blocks{r.tabs("Methods", signInPath, "Ways in", waysPath, "Flows", flowsPath)}, setAside(v)...),
	}
	for _, doubt := range v.Warnings {
		if !managed.Within(doubt.Key, rulesKey) {
			p.Blocks = append(p.Blocks, note{Tone: warning, Text: doubt.Error()})
		}
	}
	p.Blocks = append(p.Blocks, content...)
	return p
}

func boxes(key, label string, options ...option) *setting {
	return &setting{field: field{Name: key, Type: "checkboxes", Label: label, Half: true, Options: options}}
}

func signInSettings(v *managed.View) []*setting {
	emailCode, phoneCode := option{Value: "oob_otp_email", Label: "Code by email"}, option{Value: "oob_otp_sms", Label: "Code by phone"}
	loginIDs := boxes(loginIDsKey, "Login IDs",
		option{Value: string(loginid.Email), Label: "Email address"}, option{Value: string(loginid.Phone), Label: "Phone number"},
		option{Value: string(loginid.Username), Label: "Username"})
	known := slices.Clone(loginIDs.Options)
	settings := fromKeys(v,
		boxes("authentication.identities", "Users begin with",
			option{Value: "login_id", Label: "A login ID"}, option{Value: "passkey", Label: "A passkey alone"}, option{Value: "oauth", Label: "A provider"}),
		loginIDs,
		boxes("authentication.primary_authenticators", "After a login ID",
			option{Value: "password", Label: "Password"}, option{Value: "passkey", Label: "Passkey"}, emailCode, phoneCode),
		boxes("authentication.secondary_authenticators", "Second factors",
			option{Value: "totp", Label: "Authenticator app"}, option{Value: "password", Label: "Second password"}, emailCode, phoneCode),
		&setting{field: field{Name: secondModeKey, Type: "radio", Label: "Ask for a second factor", Options: []option{
			{Value: flow.SecondFactorIfExists, Label: "Of users who have one"},
			{flow.SecondFactorRequired, "Of everyone", "Users who have none set one up when they sign in."},
			{Value: flow.SecondFactorDisabled, Label: "Never"},
		}}},
		&setting{negated: true, field: field{
			Name: "authentication.public_signup_disabled", Type: "checkbox", Label: "Anyone can sign up", Hint: "Invitations work either way.",
		}},
		&setting{field: field{Name: "forgot_password.enabled", Type: "checkbox", Label: "Users can reset a forgotten password"}},
		&setting{field: field{Name: "verification.claims.email.required", Type: "checkbox", Label: "New users must verify their email address"}},
		&setting{field: field{Name: "authenticator.password.policy.min_length", Type: "number", Label: "Shortest password", Half: true}},
		&setting{field: field{Name: "authenticator.oob_otp.sms.phone_otp_mode", Type: "select", Label: "Codes by phone go by", Half: true, Options: []option{
			{Value: "whatsapp_sms", Label: "WhatsApp or SMS"}, {Value: "sms", Label: "SMS"}, {Value: "whatsapp", Label: "WhatsApp"},
		}}},
	)
	// Login IDs are sections, of which the form shows only the type.
	loginIDs.Options, loginIDs.stored = known, nil
	for _, kind := range v.Settings.Flow.Identity.LoginID.Enabled() {
		loginIDs.stored = append(loginIDs.stored, string(kind))
	}
	return settings
}

// loginIDSections keeps what else is set for each type that stays.
func loginIDSections(held []loginid.Key, kinds []string) []any {
	sections := []any{}
	for _, kind := range kinds {
		section := managed.Values{"type": kind}
		if i := slices.IndexFunc(held, func(key loginid.Key) bool { return string(key.Type) == kind }); i >= 0 && held[i].MaxLength > 0 {
			section["max_length"] = strconv.Itoa(held[i].MaxLength)
		}
		sections = append(sections, section)
	}
	return sections
}

func editSignIn(r *request, v *managed.View) error {
	e := r.newEditor(v, "Save", signInSettings(v)...)
	content := &card{Blocks: blocks{e.form}}
	if slices.ContainsFunc(flowKinds(&v.Settings.Flow), func(kind flowKind) bool { return len(kind.written) > 0 }) {
		content.Blocks = slices.Insert(content.Blocks, 0, block(note{Text: "Flows written under authentication_flow keep their own steps, whatever is ticked here."}))
	}
	return e.submit(signInPage(r, v, content), func() error {
		if kinds, changed := e.changes[loginIDsKey].([]string); changed {
			e.changes[loginIDsKey] = loginIDSections(v.Settings.Flow.Identity.LoginID.Keys, kinds)
		}
		change := managed.Change{Set: e.changes, Revision: r.value(revisionField)}
		after, err := r.Managed().Preview(r.Ctx(), r.actor(), r.Tenant.ID, change)
		if err != nil {
			return inFormWords(err)
		}
		if err := r.keepsConsoleOpen(v.Settings, after.Settings); err != nil {
			return err
		}
		if _, err := r.edit(change); err != nil {
			return err
		}
		return r.done(r.here(), "The sign-in methods were saved.")
	})
}

// keepsConsoleOpen refuses a change after which its author could not come back to undo it.
func (r *request) keepsConsoleOpen(before, after *tenant.Settings) error {
	if !after.HTTP.PublicOrigin.IsLoopback() && !after.Flow.PasskeysEnabled() && len(after.Flow.SecondFactors()) == 0 {
		return &fieldError{secondModeKey, "administrators need a passkey or a second factor to open the console, so keep one of the two switched on"}
	}
	if before.Flow.Policy().ReachOf(r.admin) == policy.ByLogin && after.Flow.Policy().ReachOf(r.admin) != policy.ByLogin {
		return fault.New(fault.BadRequest, "nothing was saved, because you could no longer sign in. "+
			"Switch the new method on beside the old one, and set it up on your account first")
	}
	return nil
}

func showWays(r *request, v *managed.View) error {
	list := &table{Caption: "Ways in", Columns: []string{"What it takes", "Flows", "Through"}, Empty: "None: no login flow can be finished."}
	for _, way := range v.Settings.WaysIn() {
		list.Rows = append(list.Rows, []cell{
			{Text: strings.TrimSuffix(sentence(way.Words), ".")}, {Text: strings.Join(way.Flows, "; ")}, {Text: strings.Join(way.Surfaces, ", ")},
		})
	}
	return r.show(signInPage(r, v, &card{
		Title: "Every way into an account", Lead: "The weakest comes first, as an account is only as safe as that. " + v.Settings.Signup(), Blocks: blocks{list},
	}))
}
