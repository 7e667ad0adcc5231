package flow

import (
	"slices"

	"authflow/internal/base/validate"
	"authflow/internal/text/loginid"
)

// warnOfSignups notes the operator's signups that ask less of a new user than the generated one would.
func (s *Settings) warnOfSignups(warnings *validate.Warnings) {
	needsNoOther := func(b Branch) bool { return b.Authentication.IsSecondFactor() || b.Identification == WithProvider }
	for _, signup := range s.Flows.Signup {
		if s.Authentication.SecondaryMode == SecondFactorRequired && !onEveryPath(signup.Steps, "", needsNoOther) {
			warnings.Addf(keyOf(Signup), "%q signs a new user in with no second factor, although one is required", signup.Name)
		}
		for _, kind := range []loginid.Type{loginid.Email, loginid.Phone} {
			if s.mustVerify(kind) && leavesUnverified(signup.Steps, nil, kind) {
				warnings.Addf(keyOf(Signup), "%q signs a new user in with an unverified %s, although verification is required; add a verify step", signup.Name, kind)
			}
		}
	}
}

// leavesUnverified reports whether the steps take an address that neither they nor those around them surely prove.
func leavesUnverified(steps, around []Step, kind loginid.Type) bool {
	sendsCode := func(b Branch) bool {
		return AddressType(b.Authentication) == kind && (b.VerificationRequired == nil || *b.VerificationRequired)
	}
	for i, step := range steps {
		others := slices.Concat(around, steps[:i], steps[i+1:])
		for _, b := range step.OneOf {
			unproved := b.Identification == Identification(kind) && !onEveryPath(slices.Concat(b.Steps, others), step.Name, sendsCode)
			if unproved || leavesUnverified(b.Steps, others, kind) {
				return true
			}
		}
	}
	return false
}

// onEveryPath reports whether each way through the steps takes a matching branch, or verifies the step with the given name.
func onEveryPath(steps []Step, verified string, match func(Branch) bool) bool {
	return slices.ContainsFunc(steps, func(step Step) bool {
		if step.Type == Verify {
			return step.TargetStep == verified
		}
		return len(step.OneOf) > 0 && !slices.ContainsFunc(step.OneOf, func(b Branch) bool { return !match(b) && !onEveryPath(b.Steps, verified, match) })
	})
}
