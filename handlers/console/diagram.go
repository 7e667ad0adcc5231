package console

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"authflow/flow"
	"authflow/internal/tenant/managed"
	"authflow/store"
)

// diagram is a flow as nested lists, which a screen reader reads and the stylesheet draws.
type diagram struct {
	Steps []node
	// End says what a finished flow gives.
	End string
}

func (diagram) template() string { return "diagram" }

// node is a step.
type node struct {
	Title, Remark string
	// Optional steps are passed over for some users.
	Optional bool
	Forks    []fork
}

// fork is the choices at a step that lead on alike.
type fork struct {
	Choices []string
	Steps   []node
}

type flowKind struct {
	kind       flow.Type
	title, end string
	written    []flow.Definition
	// limit says why the flow is not open to all.
	limit string
}

func flowKinds(s *flow.Settings) []flowKind {
	closed := map[bool]string{true: "By invitation only"}[s.Authentication.PublicSignupDisabled]
	off := map[bool]string{false: "Switched off"}[s.ForgotPassword.Enabled]
	return []flowKind{
		{flow.Login, "Sign in", "Signed in", s.Flows.Login, ""},
		{flow.Signup, "Sign up", "Account made, and signed in", s.Flows.Signup, closed},
		{flow.Recovery, "Forgotten password", "Password changed", s.Flows.Recovery, off},
		{flow.Reauth, "Confirm it’s you", "Confirmed", s.Flows.Reauth, ""},
		{flow.SignupLogin, "Sign in or sign up", "Goes on as a sign-in or a signup", s.Flows.SignupLogin, ""},
	}
}

func showFlows(r *request, v *managed.View) error {
	var cards blocks
	for _, kind := range flowKinds(&v.Settings.Flow) {
		names, written := []string{flow.DefaultName}, map[string]bool{}
		for _, definition := range kind.written {
			if written[definition.Name] = true; definition.Name != flow.DefaultName {
				names = append(names, definition.Name)
			}
		}
		for _, name := range names {
			c := &card{Title: kind.title, Lead: string(kind.kind) + " “" + name + "”, generated from the methods."}
			if written[name] {
				c.Lead = string(kind.kind) + " “" + name + "”, written under authentication_flow."
			}
			if kind.limit != "" {
				c.Lead += " " + kind.limit + "."
			}
			c.Blocks = blocks{diagram{nodesOf(r.Tenant.Flows.Steps(kind.kind, name)), kind.end}}
			cards = append(cards, c)
		}
	}
	return r.show(signInPage(r, v, cards...))
}

func nodesOf(steps []flow.Step) (nodes []node) {
	for i := range steps {
		step := &steps[i]
		if i > 0 && step.StepUp && steps[i-1].StepUp {
			continue // It is the same step again, for a level that takes two more proofs.
		}
		n := describeStep(step)
		for _, branch := range step.OneOf {
			then := nodesOf(branch.Steps)
			at := slices.IndexFunc(n.Forks, func(f fork) bool { return reflect.DeepEqual(f.Steps, then) })
			if at < 0 {
				at, n.Forks = len(n.Forks), append(n.Forks, fork{Steps: then})
			}
			n.Forks[at].Choices = append(n.Forks[at].Choices, describeBranch(&branch))
		}
		nodes = append(nodes, n)
	}
	return nodes
}

func describeStep(step *flow.Step) node {
	n := map[flow.StepType]node{
		flow.Identify:            {Title: "Say who you are"},
		flow.Verify:              {Title: "Verify the address"},
		flow.Authenticate:        {Title: "Prove it"},
		flow.CreateAuthenticator: {Title: "Set up"},
		flow.ViewRecoveryCode:    {Title: "Save recovery codes"},
		flow.PromptCreatePasskey: {Title: "Offer a passkey", Optional: true, Remark: "can be declined"},
		flow.ChangePassword:      {Title: "Change the password", Optional: true, Remark: "only if a change is due"},
		flow.FillInUserProfile:   {Title: "Fill in the profile"},
		flow.CheckAccountStatus:  {Title: "Check that the account is enabled"},
		flow.SelectDestination:   {Title: "Choose where the code or link goes"},
		flow.VerifyRecoveryCode:  {Title: "Enter the code, or open the link"},
		flow.ResetPassword:       {Title: "Choose a new password"},
	}[step.Type]
	n.Title = cmp.Or(n.Title, string(step.Type))
	if step.Type == flow.Authenticate && len(step.OneOf) > 0 && step.OneOf[0].Authentication.IsSecondFactor() &&
		!slices.ContainsFunc(step.OneOf, func(b flow.Branch) bool { return strings.HasPrefix(string(b.Authentication), "primary_") }) {
		n.Title = "Second factor"
	}
	var asked []string
	for _, attribute := range step.UserProfile {
		asked = append(asked, strings.TrimPrefix(attribute.Pointer, "/"))
	}
	switch {
	case step.StepUp:
		n.Title, n.Optional, n.Remark = "Step up", true, "only while an app asks for a higher level"
	case step.EnrollmentAllowed:
		n.Remark = "a user who has none sets one up"
	case step.Optional:
		n.Optional, n.Remark = true, "only for a user who has one"
	case asked != nil:
		n.Remark = strings.Join(asked, ", ")
	}
	return n
}

func describeBranch(branch *flow.Branch) string {
	name := cmp.Or(string(branch.Identification), string(branch.Authentication))
	c := cmp.Or(map[string]string{
		string(flow.WithEmail): "Email address", string(flow.WithPhone): "Phone number",
		string(flow.WithUsername): "Username", string(flow.WithProvider): "Provider",
		string(flow.WithPasskey): "Passkey", string(flow.WithIDToken): "Already signed in",
		string(store.PrimaryPassword): "Password", string(store.PrimaryPasskey): "Passkey",
		string(store.PrimaryEmailCode): "Code by email", string(store.PrimarySMSCode): "Code by phone",
		string(store.SecondaryEmailCode): "Second-factor code by email", string(store.SecondarySMSCode): "Second-factor code by phone",
		string(store.SecondaryTOTP): "Authenticator app", string(store.SecondaryPassword): "Second password",
		string(store.RecoveryCode): "Recovery code", string(store.DeviceToken): "Remembered device",
	}[name], name)
	if handed := slices.Compact(split(branch.LoginFlow+"\n"+branch.SignupFlow, "\n")); len(handed) > 0 {
		c += ", then “" + strings.Join(handed, "” or “") + "”"
	}
	return c
}
