package flow

import (
	"slices"

	"authflow/internal/outbound/notify"
	"authflow/store"
)

// The challenge API has an order of its own. So that it is no easier way in, it reads these terms
// from the tenant's flows.

// beginsALogin reports whether some configured or generated login flow takes a method as its first proof.
func (e *Engine) beginsALogin(method store.Method) bool {
	for name, plan := range e.flows() {
		if name.flowType == Login && !IsBuiltin(name.name) &&
			slices.ContainsFunc(e.firstFactorsOf(plan.steps), func(first FirstFactor) bool { return first.Method == method }) {
			return true
		}
	}
	return false
}

func (e *Engine) recoversByEmail() bool {
	for name, plan := range e.flows() {
		if name.flowType == Recovery && slices.Contains(e.Settings.channelsIn(plan.steps, nil), notify.Email) {
			return e.Settings.ForgotPassword.Enabled
		}
	}
	return false
}

// loginByEmail returns what the default login asks of a user who types an email address, or all of it if none can.
func (e *Engine) loginByEmail() []Step {
	steps := e.Steps(Login, DefaultName)
	if way := steps[0].branchFor(WithEmail); way >= 0 {
		return slices.Concat(steps[0].OneOf[way].Steps, steps[1:])
	}
	return steps
}

// requiresSecondFactor also honours a configured default login flow that insists on one, or on any two proofs.
func (e *Engine) requiresSecondFactor() bool {
	return e.Settings.Authentication.SecondaryMode == SecondFactorRequired ||
		insistsOnSecondFactor(e.Steps(Login, DefaultName)) || compulsoryProofs(e.loginByEmail()) > 1
}

func insistsOnSecondFactor(steps []Step) bool {
	return slices.ContainsFunc(steps, func(step Step) bool {
		return slices.ContainsFunc(step.OneOf, func(b Branch) bool {
			return (isProof(step) && !step.Optional && b.Authentication.IsSecondFactor()) || insistsOnSecondFactor(b.Steps)
		})
	})
}

// compulsoryProofs counts them on the longest way through the steps.
func compulsoryProofs(steps []Step) (count int) {
	for _, step := range steps {
		if isProof(step) && !step.Optional {
			count++
		}
		below := 0
		for _, branch := range step.OneOf {
			below = max(below, compulsoryProofs(branch.Steps))
		}
		count += below
	}
	return count
}

// standsForSecondFactor includes a passkey, if the default login takes one and then asks for nothing more.
func (e *Engine) standsForSecondFactor(method store.Method) bool {
	return method.IsSecondFactor() || method == store.RecoveryCode ||
		(method == store.PrimaryPasskey && endsWithPasskey(e.Steps(Login, DefaultName)))
}

func endsWithPasskey(steps []Step) bool {
	for i, step := range steps {
		if !asksForProof(steps[i+1:]) && slices.ContainsFunc(step.OneOf, func(b Branch) bool {
			return (takesPasskey(step, b) && !asksForProof(b.Steps)) || endsWithPasskey(b.Steps)
		}) {
			return true
		}
	}
	return false
}

// followsWithPasskey reports whether the steps ask for a passkey on top of another proof.
func followsWithPasskey(steps []Step, proved bool) bool {
	for i, step := range steps {
		after := proved || asksForProof(steps[:i])
		if slices.ContainsFunc(step.OneOf, func(b Branch) bool {
			return (after && takesPasskey(step, b)) || followsWithPasskey(b.Steps, after || isProof(step))
		}) {
			return true
		}
	}
	return false
}

func takesPasskey(step Step, b Branch) bool {
	return b.Identification == WithPasskey || (isProof(step) && b.Authentication == store.PrimaryPasskey)
}
