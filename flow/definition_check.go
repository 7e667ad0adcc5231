package flow

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"

	"authflow/internal/base/validate"
	"authflow/store"
)

var namePattern = regexp.MustCompile(`^[a-zA-Z_][a-zA-Z0-9_]*$`)

// known is what holds on every path that reaches a point of a definition.
type known struct {
	// passed has a key for each step on some path, and is true for those on all.
	passed map[StepType]bool
	// targets holds, for each named step passed, the identifications or methods that it may have ended with.
	targets map[string][]string
	proved  bool
}

func (k known) clone() known { return known{maps.Clone(k.passed), maps.Clone(k.targets), k.proved} }

// meet returns what holds whichever of two paths was taken.
func (k known) meet(other known) known {
	both := known{map[StepType]bool{}, map[string][]string{}, k.proved && other.proved}
	for _, side := range []known{k, other} {
		for step := range side.passed {
			both.passed[step] = k.passed[step] && other.passed[step]
		}
	}
	for name, ways := range k.targets {
		if more, ok := other.targets[name]; ok {
			both.targets[name] = slices.Concat(ways, more)
		}
	}
	return both
}

// checker walks the definitions of one type.
type checker struct {
	settings *Settings
	faults   *validate.Faults
	flowType Type
}

func (s *Settings) checkDefinitions(faults *validate.Faults) {
	for _, flowType := range PublicTypes() {
		c := checker{s, faults, flowType}
		definitions := s.Flows.of(flowType)
		for i, definition := range definitions {
			at := fmt.Sprintf("authentication_flow.%s_flows[%d]", flowType, i)
			c.name(at+".name", definition.Name)
			if slices.ContainsFunc(definitions[:i], func(d Definition) bool { return d.Name == definition.Name }) {
				faults.Addf(at+".name", "another %s flow is named %q", flowType, definition.Name)
			}
			c.definition(at, definition)
		}
	}
}

func (c checker) definition(at string, definition Definition) {
	if len(definition.Steps) == 0 {
		c.faults.Addf(at+".steps", "flow %q has no steps", definition.Name)
		return
	}
	end := c.steps(at, definition.Steps, known{passed: map[StepType]bool{}, targets: map[string][]string{}})
	switch {
	case (c.flowType == Login || c.flowType == Reauth) && !end.proved:
		c.faults.Addf(at+".steps", "flow %q has a branch that could finish with no proof: every path needs an "+
			"authenticate step that is not optional and allows neither enrolment nor a device token", definition.Name)
	case c.flowType == Signup && !end.passed[Identify]:
		c.faults.Addf(at+".steps", "flow %q has a branch that never reaches identify", definition.Name)
	case c.flowType == Recovery && !end.passed[ResetPassword]:
		c.faults.Addf(at+".steps", "flow %q has a branch that never reaches reset_password", definition.Name)
	}
}

func (c checker) steps(parent string, steps []Step, k known) known {
	for i := range steps {
		step, at := &steps[i], fmt.Sprintf("%s.steps[%d]", parent, i)
		if !validate.OneOf(c.faults, at+".type", step.Type, stepsIn(c.flowType)...) {
			continue
		}
		if before := c.mustFollow(step.Type); before != "" && !k.passed[before] {
			c.faults.Addf(at, "%s must come after %s", step.Type, before)
		}
		if _, again := k.passed[step.Type]; again && (c.flowType == SignupLogin || (c.flowType == Recovery && step.Type != Authenticate)) {
			c.faults.Addf(at, "%s flows can have only one %s on a path", c.flowType, step.Type)
		}
		if step.Name != "" {
			c.name(at+".name", step.Name)
		}
		c.options(at, step, k)
		k.passed[step.Type] = true
		if slices.Contains(rowOf(step.Type).keys, "one_of") {
			k = c.branches(at, step, k)
		} else if step.OneOf != nil {
			c.faults.Addf(at+".one_of", "%s has no branches", step.Type)
		}
	}
	return k
}

func (c checker) mustFollow(step StepType) StepType {
	switch {
	case step == Identify, step == CreateAuthenticator:
		return ""
	case step == VerifyRecoveryCode:
		return SelectDestination
	case c.flowType == Recovery && step != SelectDestination:
		return VerifyRecoveryCode
	}
	return Identify
}

// options checks the keys that only some steps take.
func (c checker) options(at string, step *Step, k known) {
	row := rowOf(step.Type)
	given := func(key string, set bool) {
		if set && !slices.Contains(row.keys, key) {
			c.faults.Addf(at+"."+key, "does not apply to %s", step.Type)
		}
	}
	given("target_step", step.TargetStep != "")
	given("optional", step.Optional)
	given("enrollment_allowed", step.EnrollmentAllowed)
	given("user_profile", step.UserProfile != nil)
	given("enumerate_destinations", step.EnumerateDestinations)
	given("allowed_channels", step.AllowedChannels != nil)
	if own, ok := row.step.(checkedStep); ok {
		own.check(c, at, step, k)
	}
}

func (c checker) branches(at string, step *Step, before known) known {
	if len(step.OneOf) == 0 {
		c.faults.Addf(at+".one_of", "%s needs at least one branch", step.Type)
		return before
	}
	var ends []known
	for i := range step.OneOf {
		branch, k := &step.OneOf[i], before.clone()
		key := fmt.Sprintf("%s.one_of[%d]", at, i)
		way := string(branch.Authentication)
		if step.Type == Identify {
			way = string(branch.Identification)
			c.identification(key, step, i)
			k.proved = k.proved || branch.Identification == WithProvider || branch.Identification == WithPasskey
		} else {
			c.authentication(key, step, branch, before)
			k.proved = k.proved || (step.Type == Authenticate && !step.EnrollmentAllowed && branch.Authentication != store.DeviceToken)
		}
		if branch.BotProtection != nil {
			branch.BotProtection.Check(c.faults, key+".bot_protection")
		}
		c.linkingOverrides(key+".account_linking", branch)
		if step.Name != "" {
			k.targets[step.Name] = []string{way}
		}
		ends = append(ends, c.steps(key, branch.Steps, k))
	}
	if step.Optional {
		skipped := before.clone()
		if step.Name != "" {
			skipped.targets[step.Name] = nil
		}
		ends = append(ends, skipped)
	}
	after := ends[0]
	for _, end := range ends[1:] {
		after = after.meet(end)
	}
	return after
}

func (c checker) identification(at string, step *Step, index int) {
	branch := &step.OneOf[index]
	allowed := []Identification{WithEmail, WithPhone, WithUsername}
	switch c.flowType {
	case Signup:
		allowed = append(allowed, WithProvider)
	case Login, SignupLogin:
		allowed = append(allowed, WithProvider, WithPasskey)
	case Reauth:
		allowed = []Identification{WithIDToken}
	default:
	}
	if !validate.OneOf(c.faults, at+".identification", branch.Identification, allowed...) {
		return
	}
	if step.branchFor(branch.Identification) != index {
		c.faults.Addf(at+".identification", "%s is offered twice", branch.Identification)
	}
	if branch.Authentication != "" || branch.TargetStep != "" || branch.VerificationRequired != nil {
		c.faults.Addf(at, "a branch of identify takes no authentication, target_step or verification_required")
	}
	if branch.OnFailure != "" {
		validate.OneOf(c.faults, at+".on_failure", branch.OnFailure, "ignore", failWithError)
	}
	if c.flowType != SignupLogin {
		return
	}
	c.handOver(at+".login_flow", Login, branch.LoginFlow, branch.Identification)
	if branch.Identification != WithPasskey {
		c.handOver(at+".signup_flow", Signup, branch.SignupFlow, branch.Identification)
	}
}

// handOver checks that the flow to which signup_login switches can take the identity.
func (c checker) handOver(at string, flowType Type, name string, way Identification) {
	name = cmp.Or(name, DefaultName)
	switch steps, found := c.settings.stepsOf(flowType, name); {
	case !found:
		c.faults.Addf(at, "there is no %s flow named %q", flowType, name)
	case len(steps) > 0 && steps[0].branchFor(way) < 0:
		c.faults.Addf(at, "the %s flow %q does not begin by offering %s", flowType, name, way)
	}
}

func (c checker) authentication(at string, step *Step, branch *Branch, k known) {
	allowed := []store.Method{
		store.PrimaryPassword, store.PrimaryEmailCode, store.PrimarySMSCode,
		store.SecondaryPassword, store.SecondaryTOTP, store.SecondaryEmailCode, store.SecondarySMSCode,
	}
	if step.Type == Authenticate {
		allowed = append(allowed, store.PrimaryPasskey, store.RecoveryCode, store.DeviceToken)
	}
	if !validate.OneOf(c.faults, at+".authentication", branch.Authentication, allowed...) {
		return
	}
	if branch.Identification != "" {
		c.faults.Addf(at+".identification", "does not apply to %s", step.Type)
	}
	kind := AddressType(branch.Authentication)
	switch {
	case kind == "" && branch.TargetStep != "":
		c.faults.Addf(at+".target_step", "does not apply to %s", branch.Authentication)
	case branch.TargetStep != "":
		c.target(at, branch.TargetStep, k, string(kind))
	}
}

// target checks that a target_step lies on every path to here, and can end in one of the wanted ways.
func (c checker) target(at, name string, k known, wanted ...string) {
	ways, passed := k.targets[name]
	switch {
	case name == "":
		c.faults.Addf(at+".target_step", "is required here")
	case !passed:
		c.faults.Addf(at+".target_step", "no step named %q comes before it on every path", name)
	case !slices.ContainsFunc(ways, func(way string) bool { return slices.Contains(wanted, way) }):
		c.faults.Addf(at+".target_step", "step %q offers none of %v", name, wanted)
	}
}

func (c checker) name(at, name string) {
	if !namePattern.MatchString(name) {
		c.faults.Addf(at, "%q must be letters, digits and underscores, and not begin with a digit", name)
	}
}
