package flow

import (
	"errors"
	"slices"

	"authflow/internal/access/policy"
	"authflow/internal/session"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// The assurance levels that a code and a password give by themselves.
const (
	codeLevel     = 1
	passwordLevel = 2
)

// Why the challenge API cannot sign a user in. Each is the cause of a Forbidden error.
var (
	ErrNoFirstFactor  = errors.New("this user has no prehashed password, and an emailed code signs nobody in here")
	ErrOtherFactor    = errors.New("this user's second factor is of a kind that this API cannot ask for")
	ErrFactorRequired = errors.New("a second factor is required, and this API cannot enrol one")
)

func forbidden(why error) error { return fault.New(fault.Forbidden, why.Error()).Because(why) }

// challengeCase holds the challenge API to what a login would admit, or a recovery followed by one.
// A signup is held to the same, or it would make a user who could not come back.
func challengeCase(t *turn, c policy.Case) policy.Case {
	c.Aim, c.Prehashed, c.AnyFactor, c.Named = policy.SignInOrRecover, true, true, t.named(loginIDStep).Address.LoginID()
	if resetting(t) {
		c.Aim = policy.Reset
	}
	if t.stored == nil && slices.Contains(c.Proofs, policy.Proof{Method: store.AccountCreation}) {
		c.Proofs = append(c.Proofs, policy.Proof{Method: store.PrehashedPassword})
	}
	c.Askable = func(need policy.Need) bool { return askedAs(need, c) != "" }
	return c
}

// askedAs returns the method by which this API asks for a need, or "" if it cannot.
func askedAs(need policy.Need, c policy.Case) store.Method {
	switch method := need.Method; {
	case need.Kind == policy.Enrol:
	case need.Kind == policy.NewPassword:
		return store.PasswordReset
	case need.To == c.Named && (need.Kind == policy.Verify || method == store.PrimaryEmailCode):
		return store.PrimaryEmailCode
	case method == store.PrimaryPassword && c.User.Authenticator(store.PrehashedPassword) != nil:
		return store.PrehashedPassword
	case method == store.SecondaryTOTP, method == store.PrimaryPasskey:
		return method
	case method == store.RecoveryCode && c.User.Authenticator(store.SecondaryTOTP) != nil: // It is a form of the step totp.
		return method
	}
	return ""
}

// dueProofs returns the methods of which the user must give one next, the preferred one first, or
// none when the flow may finish. What the policy demands comes before what the app wishes for.
func dueProofs(t *turn) ([]store.Method, error) {
	c := caseOf(t)
	switch {
	case t.stored == nil:
		return dueAtSignup(t, c)
	case len(t.methods()) == 0:
		return firstProofs(t, c)
	case t.stored.Disabled:
		return nil, errDisabled(t.stored)
	}
	verdict, wished := t.policy().Judge(c), wishedFor(t, c.User)
	due := inOrder(verdict.Due, c, store.PrehashedPassword, store.SecondaryTOTP, store.PrimaryPasskey, store.PrimaryEmailCode, store.RecoveryCode)
	switch {
	case slices.Contains(wished, store.PrehashedPassword), verdict.Admitted:
		return wished, nil
	case verdict.Unmet != nil && wished == nil:
		return demandedProofs(t, c)
	case verdict.Unmet != nil:
		return wished, nil
	case due != nil:
		return due, nil
	case verdict.Due != nil: // Only a new password is missing, which is the last of the wishes.
		return wished, nil
	case t.stored.HasSecondFactor() && t.stored.Authenticator(store.SecondaryTOTP) == nil:
		return nil, forbidden(ErrOtherFactor)
	}
	return nil, forbidden(ErrFactorRequired)
}

// demandedProofs returns the methods by which this API can meet the hooks' demands.
func demandedProofs(t *turn, c policy.Case) ([]store.Method, error) {
	var needs []policy.Need
	for _, proof := range meetingDemands(t) {
		needs = append(needs, policy.Need{Proof: proof})
	}
	if due := inOrder(needs, c, store.SecondaryTOTP, store.PrimaryPasskey, store.PrimaryEmailCode, store.RecoveryCode); due != nil {
		return due, nil
	}
	return nil, forbidden(ErrFactorRequired)
}

// inOrder returns those of the methods by which one of the needs is asked for.
func inOrder(needs []policy.Need, c policy.Case, methods ...store.Method) (asked []store.Method) {
	for _, method := range methods {
		if slices.ContainsFunc(needs, func(need policy.Need) bool { return askedAs(need, c) == method }) {
			asked = append(asked, method)
		}
	}
	return asked
}

func firstProofs(t *turn, c policy.Case) ([]store.Method, error) {
	openings := t.policy().Openings(c)
	first := inOrder(openings, c, store.PrehashedPassword, store.PrimaryEmailCode)
	if t.token.Request.Level == codeLevel {
		slices.Reverse(first)
	}
	switch {
	case first != nil:
		return first, nil
	case resetting(t):
		return nil, fault.New(fault.RecoveryDisabled, "the password cannot be reset through this address")
	case inOrder(openings, c, store.PrimaryPasskey) != nil:
		return []store.Method{store.PrimaryPasskey}, nil
	}
	return nil, forbidden(ErrNoFirstFactor)
}

// wishedFor returns the step that the app's level or the user's reset still calls for.
func wishedFor(t *turn, user *store.User) []store.Method {
	proved, wanted := t.methods(), t.token.Request.Level
	gave := func(method store.Method) bool { return slices.Contains(proved, method) }
	hasAccount := user.Authenticator(store.PrehashedPassword) != nil
	mustReset, level := resetting(t) || t.any(func(e *entry) bool { return e.MustChange != "" }), session.Level(proved)
	if mustReset {
		level = session.Level(append(slices.Clip(proved), store.PasswordReset))
	}
	switch {
	case gave(store.AccountCreation) || gave(store.PasswordReset):
	case hasAccount && !mustReset && wanted != codeLevel && !gave(store.PrehashedPassword):
		return []store.Method{store.PrehashedPassword}
	// Only a session that spared the code comes this far without its user's second factor.
	case t.session != nil && user.Authenticator(store.SecondaryTOTP) != nil && level == codeLevel:
		return totpOrRecoveryCode(t, user)
	case t.Settings.PasskeysEnabled() && user.Authenticator(store.PrimaryPasskey) != nil && !gave(store.PrimaryPasskey) && wanted > max(level, passwordLevel):
		return []store.Method{store.PrimaryPasskey}
	case mustReset:
		return []store.Method{store.PasswordReset}
	// A code and a second factor add up to a password's level, but an app that asks for just that wants the password.
	case !hasAccount && (level < wanted || (wanted == passwordLevel && !gave(store.PrimaryPasskey))):
		return []store.Method{store.AccountCreation}
	}
	return nil
}

func totpOrRecoveryCode(t *turn, user *store.User) []store.Method {
	if len(user.RecoveryCodes) == 0 || t.Settings.Authentication.RecoveryCode.Disabled {
		return []store.Method{store.SecondaryTOTP}
	}
	return []store.Method{store.SecondaryTOTP, store.RecoveryCode}
}
