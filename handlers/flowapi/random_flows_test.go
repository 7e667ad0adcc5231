package flowapi_test

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"authflow/flow"
	"authflow/internal/base/validate"
	"authflow/store"
)

// architect draws definitions at random. It takes no care over proofs: the server's own check
// decides which of them may run.
type architect struct {
	*rand.Rand
	named int
}

func pick[T any](r *rand.Rand, items ...T) T { return items[r.IntN(len(items))] }

func (a *architect) identify(ways ...flow.Identification) flow.Step {
	a.named++
	step := flow.Step{Type: flow.Identify, Name: fmt.Sprint("step", a.named)}
	for _, way := range ways {
		step.OneOf = append(step.OneOf, flow.Branch{Identification: way})
	}
	return step
}

func (a *architect) loginSteps(depth int) (steps []flow.Step) {
	for range a.IntN(3 - depth) {
		if a.IntN(8) == 0 {
			steps = append(steps, pick(a.Rand, a.identify(flow.WithEmail), flow.Step{Type: flow.CheckAccountStatus}))
			continue
		}
		steps = append(steps, a.authenticate(depth))
	}
	return steps
}

func (a *architect) authenticate(depth int) flow.Step {
	methods := []store.Method{store.PrimaryPassword, store.PrimaryEmailCode, store.PrimaryPasskey, store.SecondaryTOTP, store.DeviceToken}
	step := flow.Step{Type: flow.Authenticate, Optional: a.IntN(4) == 0}
	for _, i := range a.Perm(len(methods))[:1+a.IntN(3)] {
		step.OneOf = append(step.OneOf, flow.Branch{Authentication: methods[i], Steps: a.loginSteps(depth + 1)})
	}
	return step
}

func (a *architect) steps(flowType flow.Type) []flow.Step {
	first := a.identify(flow.WithEmail)
	switch flowType {
	case flow.Login:
		if a.IntN(3) == 0 {
			first = a.identify(flow.WithEmail, flow.WithPasskey)
		}
		first.OneOf[0].Steps = a.loginSteps(0)
		return append([]flow.Step{first}, a.loginSteps(0)...)
	case flow.Recovery:
		steps := []flow.Step{first, {Type: flow.SelectDestination}, {Type: flow.VerifyRecoveryCode}, {Type: flow.ResetPassword}}
		return slices.Insert(steps, 3, a.loginSteps(1)...)
	default:
		second := a.identify(flow.WithEmail)
		rest := []flow.Step{
			second, {Type: flow.Verify, TargetStep: first.Name}, {Type: flow.Verify, TargetStep: second.Name},
			{Type: flow.CreateAuthenticator, OneOf: []flow.Branch{{Authentication: store.PrimaryPassword}}},
		}
		a.Shuffle(len(rest), func(i, j int) { rest[i], rest[j] = rest[j], rest[i] })
		return append([]flow.Step{first}, rest[:1+a.IntN(len(rest))]...)
	}
}

// definition draws until it has one that the server will load.
func (a *architect) definition(flowType flow.Type) []flow.Step {
	for {
		settings, faults := flow.DefaultSettings(), validate.Faults{}
		drawn := []flow.Definition{{Name: "drawn", Steps: a.steps(flowType)}}
		*map[flow.Type]*[]flow.Definition{
			flow.Signup: &settings.Flows.Signup, flow.Login: &settings.Flows.Login, flow.Recovery: &settings.Flows.Recovery,
		}[flowType] = drawn
		if settings.Check(&faults); len(faults) == 0 {
			return drawn[0].Steps
		}
	}
}

// deed is an input that the server accepted: a name given or a secret shown, and whose it was.
type deed struct{ what, owner string }

// judge is a second, naive reading of a definition. It walks the deeds of a finished flow.
type judge struct {
	deeds []deed
	// user is whose flow it must be. In a signup it is empty, and each address stands for itself.
	user     string
	holds    func(store.Method) bool
	named    map[string]string
	verified map[string]bool
	proofs   []string
}

func (j *judge) take(what, owner string) bool {
	if len(j.deeds) == 0 || j.deeds[0].what != what || (owner != "" && j.deeds[0].owner != owner) {
		return false
	}
	j.deeds = j.deeds[1:]
	return true
}

func (j *judge) satisfied(steps []flow.Step) bool {
	return !slices.ContainsFunc(steps, func(step flow.Step) bool { return !j.passes(step) })
}

func (j *judge) passes(step flow.Step) bool {
	switch step.Type {
	case flow.Identify, flow.Authenticate:
		return j.passesBranch(step)
	case flow.Verify:
		target := j.named[step.TargetStep]
		j.verified[target] = j.verified[target] || j.take(string(store.PrimaryEmailCode), target)
		return j.verified[target]
	case flow.VerifyRecoveryCode:
		j.proofs = append(j.proofs, string(store.PrimaryEmailCode))
		return j.take(string(store.PrimaryEmailCode), j.user)
	case flow.CreateAuthenticator, flow.ResetPassword:
		return j.take("new_password", "")
	default:
		return true
	}
}

func (j *judge) passesBranch(step flow.Step) bool {
	if len(j.deeds) > 0 {
		j.named[step.Name] = j.deeds[0].owner
	}
	excused := step.Optional
	for _, branch := range step.OneOf {
		what := string(branch.Authentication)
		switch branch.Identification {
		case flow.WithEmail:
			what = "login_id"
		case flow.WithPasskey:
			what = string(store.PrimaryPasskey)
		default:
			if !j.holds(branch.Authentication) || slices.Contains(j.proofs, what) {
				continue
			}
		}
		if excused = false; j.take(what, j.user) {
			if what != "login_id" {
				j.proofs = append(j.proofs, what)
			}
			return j.satisfied(branch.Steps)
		}
	}
	return excused
}
