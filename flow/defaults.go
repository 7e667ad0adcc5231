package flow

import (
	"slices"

	"authflow/internal/text/loginid"
	"authflow/store"
)

// The step names in generated flows.
const (
	loginIDStep = "identify"
	primaryStep = "authenticate_primary"
)

// stepsOf returns the steps of a configured or generated flow.
func (s *Settings) stepsOf(flowType Type, name string) (steps []Step, found bool) {
	for _, definition := range s.Flows.of(flowType) {
		if definition.Name == name {
			return definition.Steps, true
		}
	}
	if name != DefaultName {
		return nil, false
	}
	return s.generate(flowType), true
}

// generate returns the steps of a type's default flow.
func (s *Settings) generate(flowType Type) []Step {
	steps := s.generateUnguarded(flowType)
	s.guardGenerated(flowType, steps)
	return steps
}

func (s *Settings) generateUnguarded(flowType Type) []Step {
	switch flowType {
	case Signup:
		return s.withPasskeyPrompt(s.identifyStep(s.signupBranch))
	case Login:
		return s.withPasskeyPrompt(s.identifyStep(s.loginBranch), Step{Type: CheckAccountStatus})
	case SignupLogin:
		return []Step{s.identifyStep(s.signupLoginBranch)}
	case Reauth:
		return []Step{identifyBySession(), {Type: Authenticate, OneOf: branches(s.allMethods()...)}}
	default:
		return []Step{s.identifyStep(recoveryBranch), {Type: SelectDestination}, {Type: VerifyRecoveryCode}, {Type: ResetPassword}}
	}
}

func (s *Settings) identifyStep(branchFor func(Identification) (Branch, bool)) Step {
	step := Step{Type: Identify, Name: loginIDStep}
	for _, way := range s.identifications() {
		if branch, offered := branchFor(way); offered {
			step.OneOf = append(step.OneOf, branch)
		}
	}
	return step
}

func identifyBySession() Step {
	return Step{Type: Identify, OneOf: []Branch{{Identification: WithIDToken}}}
}

func (s *Settings) signupBranch(way Identification) (Branch, bool) {
	branch := Branch{Identification: way}
	if !way.IsLoginID() {
		return branch, way != WithPasskey
	}
	if s.mustVerify(loginid.Type(way)) {
		branch.Steps = append(branch.Steps, Step{Type: Verify, TargetStep: loginIDStep})
	}
	create := Step{Type: CreateAuthenticator}
	for _, method := range s.primaryMethods(loginid.Type(way)) {
		switch {
		case AddressType(method) != "":
			create.OneOf = append(create.OneOf, Branch{Authentication: method, TargetStep: loginIDStep})
		case method != store.PrimaryPasskey:
			create.OneOf = append(create.OneOf, Branch{Authentication: method})
		}
	}
	if create.OneOf != nil {
		branch.Steps = append(branch.Steps, create)
	}
	if s.Authentication.SecondaryMode == SecondFactorRequired {
		branch.Steps = append(branch.Steps, s.secondFactorStep(s.SecondFactors()).enrolment()...)
	}
	return branch, true
}

func (s *Settings) loginBranch(way Identification) (Branch, bool) {
	if !way.IsLoginID() {
		return Branch{Identification: way}, true
	}
	primary := Step{Type: Authenticate, Name: primaryStep}
	for _, method := range s.primaryMethods(loginid.Type(way)) {
		branch := Branch{Authentication: method}
		if factors := s.askedSecondFactors(); method != store.PrimaryPasskey && len(factors) > 0 {
			branch.Steps = append(branch.Steps, *s.secondFactorStep(factors))
		}
		if method == store.PrimaryPassword {
			branch.Steps = append(branch.Steps, Step{Type: ChangePassword, TargetStep: primaryStep})
		}
		primary.OneOf = append(primary.OneOf, branch)
	}
	return Branch{Identification: way, Steps: []Step{primary}}, true
}

// signupLoginBranch offers only what can be handed over, since a configured default flow may take less than the settings allow.
func (s *Settings) signupLoginBranch(way Identification) (Branch, bool) {
	takes := func(flowType Type) bool {
		steps, _ := s.stepsOf(flowType, DefaultName)
		return len(steps) > 0 && steps[0].branchFor(way) >= 0
	}
	return Branch{Identification: way}, takes(Login) && (way == WithPasskey || takes(Signup))
}

func recoveryBranch(way Identification) (Branch, bool) {
	return Branch{Identification: way}, way == WithEmail || way == WithPhone
}

func (s *Settings) secondFactorStep(methods []store.Method) *Step {
	if !s.Authentication.RecoveryCode.Disabled {
		methods = append(methods, store.RecoveryCode)
	}
	if !s.Authentication.DeviceToken.Disabled {
		methods = append(methods, store.DeviceToken)
	}
	required := s.Authentication.SecondaryMode == SecondFactorRequired
	return &Step{Type: Authenticate, OneOf: branches(methods...), Optional: !required, EnrollmentAllowed: required && s.Authentication.Grace.Enabled == nil}
}

func (s *Settings) withPasskeyPrompt(steps ...Step) []Step {
	if s.PasskeysEnabled() {
		return append(steps, Step{Type: PromptCreatePasskey})
	}
	return steps
}

func (s *Settings) identifications() []Identification {
	var ways []Identification
	for _, identity := range s.Authentication.Identities {
		switch {
		case identity == "login_id":
			for _, kind := range s.Identity.LoginID.Enabled() {
				ways = append(ways, Identification(kind))
			}
		case identity == "passkey", identity == "oauth" && len(s.Identity.OAuth.Providers) > 0:
			ways = append(ways, Identification(identity))
		}
	}
	return ways
}

// LoginIDTypes returns the types of login ID with which users sign in.
func (s *Settings) LoginIDTypes() []loginid.Type {
	if !slices.Contains(s.Authentication.Identities, "login_id") {
		return nil
	}
	return s.Identity.LoginID.Enabled()
}

// PrimaryMethods returns the first factors that are switched on.
func (s *Settings) PrimaryMethods() []store.Method {
	return prefixed("primary_", s.Authentication.PrimaryAuthenticators)
}

// SecondFactors returns the second factors that are switched on.
func (s *Settings) SecondFactors() []store.Method {
	if s.Authentication.SecondaryMode == SecondFactorDisabled {
		return nil
	}
	return prefixed("secondary_", s.Authentication.SecondaryAuthenticators)
}

// askedSecondFactors adds those that a configured flow enrols, since a factor that no login asks for guards nothing.
func (s *Settings) askedSecondFactors() []store.Method {
	methods := s.SecondFactors()
	for _, definition := range slices.Concat(s.Flows.Signup, s.Flows.Login, s.Flows.Reauth, s.Flows.Recovery) {
		anyStep(definition.Steps, func(step *Step) bool {
			for _, branch := range step.OneOf {
				method, enrols := branch.Authentication, step.Type == CreateAuthenticator || step.EnrollmentAllowed
				if enrols && method.IsSecondFactor() && !slices.Contains(methods, method) {
					methods = append(methods, method)
				}
			}
			return false
		})
	}
	return methods
}

func (s *Settings) allMethods() []store.Method {
	methods := s.PrimaryMethods()
	if s.PasskeysEnabled() && !slices.Contains(methods, store.PrimaryPasskey) {
		methods = append(methods, store.PrimaryPasskey)
	}
	return append(methods, s.askedSecondFactors()...)
}

// primaryMethods returns the first factors that suit a type of login ID.
func (s *Settings) primaryMethods(kind loginid.Type) []store.Method {
	return slices.DeleteFunc(s.PrimaryMethods(), func(method store.Method) bool {
		return AddressType(method) != "" && AddressType(method) != kind
	})
}

func (s *Settings) mustVerify(kind loginid.Type) bool {
	claim := map[loginid.Type]ClaimVerification{
		loginid.Email: s.Verification.Claims.Email, loginid.Phone: s.Verification.Claims.Phone,
	}[kind]
	return claim.Enabled && claim.Required
}

func prefixed(prefix string, names []string) []store.Method {
	methods := make([]store.Method, len(names))
	for i, name := range names {
		methods[i] = store.Method(prefix + name)
	}
	return methods
}

func branches(methods ...store.Method) []Branch {
	oneOf := make([]Branch, len(methods))
	for i, method := range methods {
		oneOf[i].Authentication = method
	}
	return oneOf
}
