package flow

import (
	"cmp"
	"slices"

	"authflow/flow/internal/sent"
	"authflow/internal/access/policy"
	"authflow/internal/session"
	"authflow/internal/text/loginid"
	"authflow/store"
)

// Policy compiles the settings and their flows into what decides who gets in. The settings must have passed Check.
func (s *Settings) Policy() *policy.Policy {
	p := &policy.Policy{
		Required: s.Authentication.SecondaryMode == SecondFactorRequired, LoginIDs: s.LoginIDTypes(), Logins: s.routes(Login),
		SecondFactors: s.askedSecondFactors(),
	}
	if grace := s.Authentication.Grace.Enabled; grace != nil {
		p.GraceOnly, p.Grace = true, *grace
	}
	if s.ForgotPassword.Enabled {
		p.Recoveries = s.routes(Recovery)
	}
	for _, provider := range s.Identity.OAuth.Providers {
		p.Providers = append(p.Providers, provider.EffectiveAlias())
	}
	return p
}

func (s *Settings) routes(flowType Type) (routes []policy.Route) {
	for _, definition := range s.definitions(flowType) {
		routes = append(routes, policy.Route{Name: definition.Name, Steps: s.demands(definition.Steps)})
	}
	return routes
}

// demandingStep is a step that has a say in who gets in.
type demandingStep interface {
	demand(s *Settings, step *Step) policy.Step
}

func (s *Settings) demands(steps []Step) (demands []policy.Step) {
	for i := range steps {
		if own, ok := rowOf(steps[i].Type).step.(demandingStep); ok {
			demands = append(demands, own.demand(s, &steps[i]))
		}
	}
	return demands
}

func (s *Settings) demandOneOf(step *Step) policy.Step {
	demand := policy.Step{Name: step.Name, Optional: step.Optional, Enrols: step.EnrollmentAllowed}
	for _, branch := range step.OneOf {
		if branch.Authentication == store.DeviceToken && s.Authentication.DeviceToken.Disabled {
			continue
		}
		option := policy.Option{Method: branch.Authentication, Target: branch.TargetStep, Then: s.demands(branch.Steps)}
		switch branch.Identification {
		case WithPasskey:
			option.Method = store.PrimaryPasskey
		case WithProvider:
			option.Method = store.ProviderLogin
		default:
			option.LoginID = loginid.Type(branch.Identification)
		}
		demand.Options = append(demand.Options, option)
	}
	return demand
}

// Policy returns the tenant's policy.
func (e *Engine) Policy() *policy.Policy { return e.policy() }

// CanSignIn reports whether the user has all that some login flow asks for.
func (e *Engine) CanSignIn(user *store.User) bool { return e.policy().ReachOf(user) == policy.ByLogin }

// caseOf puts the flow as it stands before the policy.
func caseOf(t *turn) policy.Case {
	c := policy.Case{User: t.subject(), Proofs: t.proofs(), Named: t.at(Identify).Address.LoginID(), InGrace: inGrace(t)}
	if c.Demanded = t.token.Demands.AMR(); c.Demanded != nil {
		c.AMR = session.AMR(t.shown().Methods)
	}
	if client := t.OAuth.Settings.Client(t.token.clientID()); client != nil && client.Flows.Limits() {
		c.Allowed = func(name string, recovery bool) bool {
			return t.Settings.allows(client, map[bool]Type{false: Login, true: Recovery}[recovery], name)
		}
	}
	switch {
	case t.token.Type == Account:
		c.Aim = policy.Change
	case isChallenge(t.token.Name):
		return challengeCase(t, c)
	case isLinkedSignup(t):
		c.Aim, c.Flow = policy.SignIn, t.token.Linking.Paused.Name
	case t.token.Type == Signup:
		c.Aim = policy.SignUp
	case t.token.Type == Login:
		c.Aim, c.Flow = policy.SignIn, t.token.Name
	case t.token.Type == Recovery:
		c.Aim, c.Flow = policy.Recover, t.token.Name
	case t.token.Type == Reauth && t.session.Client != "":
		c.Aim = policy.SignIn // An ID token names a user and proves nothing.
	case t.token.Type == Reauth:
		c.Aim = policy.Renew
	}
	// A provider is visited only where a flow names its user, and only the challenge API takes a prehashed password.
	c.Askable = func(need policy.Need) bool {
		prehashed := need.Kind == policy.Prove && need.Method == store.PrimaryPassword && c.User.Authenticator(need.Method) == nil
		return need.Method != store.ProviderLogin && !prehashed
	}
	return c
}

// due is a step that the policy has put into a flow. It is an entry of the path, so going back does not shed it.
type due struct {
	Step    StepType       `json:"t"`
	Methods []store.Method `json:"m,omitempty"`
	To      *sent.Address  `json:"a,omitempty"`
}

func (d *due) steps() []Step {
	steps := []Step{{Type: d.Step}}
	if d.Step == Authenticate || d.Step == CreateAuthenticator {
		steps[0].OneOf = branches(d.Methods...)
	}
	if d.Step == CreateAuthenticator {
		steps = append(steps, Step{Type: ViewRecoveryCode})
	}
	return steps
}

// stillDue asks the policy what is missing, and returns the entry that has the flow ask for it, or nil.
func stillDue(t *turn) (*entry, error) {
	verdict := t.policy().Judge(caseOf(t))
	switch {
	case verdict.Admitted, verdict.Unmet != nil: // The hooks' demands come after every other proof.
		return nil, nil
	case isChallenge(t.token.Name):
		return &entry{Due: &due{Step: proveWhatIsDue}}, nil
	case verdict.Due == nil:
		return nil, errNoAuthenticator()
	}
	first := slices.MinFunc(verdict.Due, func(a, b policy.Need) int { return cmp.Compare(a.Kind, b.Kind) })
	d := &due{Step: map[policy.Kind]StepType{
		policy.Prove: Authenticate, policy.Enrol: CreateAuthenticator, policy.Verify: Verify, policy.NewPassword: ChangePassword,
	}[first.Kind]}
	if first.Kind == policy.Verify {
		d.To = sent.AddressOf(first.To)
	}
	for _, need := range verdict.Due {
		if need.Kind == first.Kind && need.Method != "" && !slices.Contains(d.Methods, need.Method) {
			d.Methods = append(d.Methods, need.Method)
		}
	}
	return &entry{Due: d}, nil
}
