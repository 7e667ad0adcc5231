package flow

import (
	"errors"
	"slices"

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

// dueProofs returns the methods of which the user must give one next, the preferred one first, or
// none when the flow may finish. Each case is settled by the proof that it asks for.
func (t *turn) dueProofs() ([]store.Method, error) {
	proved, wanted := t.methods(), t.token.Request.Level
	gave := func(method store.Method) bool { return slices.Contains(proved, method) }
	hasAccount, mustReset := t.holds(store.PrehashedPassword), t.resetting() || t.any(func(e *entry) bool { return e.MustChange != "" })
	level := session.Level(proved)
	if mustReset {
		level = session.Level(append(proved, store.PasswordReset))
	}
	switch {
	case len(proved) == 0:
		return t.firstProofs()
	case t.subject().Disabled:
		return nil, errDisabled(t.stored)
	case gave(store.AccountCreation) || gave(store.PasswordReset):
		return nil, nil
	case hasAccount && !mustReset && wanted != codeLevel && !gave(store.PrehashedPassword):
		return []store.Method{store.PrehashedPassword}, nil
	case !slices.ContainsFunc(proved, t.standsForSecondFactor) && (t.subject().HasSecondFactor() || t.requiresSecondFactor()):
		return t.secondProofs()
	case t.hasPasskey() && !gave(store.PrimaryPasskey) && (wanted > max(level, passwordLevel) || followsWithPasskey(t.loginByEmail(), false)):
		return []store.Method{store.PrimaryPasskey}, nil
	case mustReset:
		return []store.Method{store.PasswordReset}, nil
	// A code and a second factor add up to a password's level, but an app that asks for just that wants the password.
	case !hasAccount && (level < wanted || (wanted == passwordLevel && !gave(store.PrimaryPasskey))):
		return []store.Method{store.AccountCreation}, nil
	}
	return nil, nil
}

func (t *turn) firstProofs() (methods []store.Method, err error) {
	switch {
	case t.stored == nil && t.requiresSecondFactor():
		return nil, forbidden(ErrFactorRequired)
	case t.resetting() && !t.recoversByEmail():
		return nil, fault.New(fault.RecoveryDisabled, "passwords cannot be reset by email")
	case t.resetting():
		return []store.Method{store.PrimaryEmailCode}, nil
	}
	if t.mailboxAdmits() {
		methods = append(methods, store.PrimaryEmailCode)
	}
	switch {
	case t.holds(store.PrehashedPassword) && t.token.Request.Level == codeLevel:
		return append(methods, store.PrehashedPassword), nil
	case t.holds(store.PrehashedPassword):
		return slices.Insert(methods, 0, store.PrehashedPassword), nil
	case methods != nil:
		return methods, nil
	case t.hasPasskey() && t.beginsALogin(store.PrimaryPasskey):
		return []store.Method{store.PrimaryPasskey}, nil
	}
	return nil, forbidden(ErrNoFirstFactor)
}

func (t *turn) secondProofs() (methods []store.Method, err error) {
	if t.holds(store.SecondaryTOTP) {
		methods = append(methods, store.SecondaryTOTP)
	}
	if t.hasPasskey() && t.standsForSecondFactor(store.PrimaryPasskey) {
		methods = append(methods, store.PrimaryPasskey)
	}
	switch {
	case methods == nil && t.subject().HasSecondFactor():
		return nil, forbidden(ErrOtherFactor)
	case methods == nil:
		return nil, forbidden(ErrFactorRequired)
	case t.Settings.Authentication.RecoveryCode.Disabled || !t.stored.HasSecondFactor():
		return methods, nil
	}
	return append(methods, store.RecoveryCode), nil
}

func (t *turn) holds(method store.Method) bool {
	return t.stored != nil && t.stored.Authenticator(method) != nil
}

func (t *turn) hasPasskey() bool {
	return t.Settings.PasskeysEnabled() && t.holds(store.PrimaryPasskey)
}

// mailboxAdmits reports whether whoever reads the user's mail could get in through the tenant's own
// flows as well, or the address is all that the user has.
func (t *turn) mailboxAdmits() bool {
	return t.stored == nil || t.recoversByEmail() || t.beginsALogin(store.PrimaryEmailCode) ||
		(!t.holds(store.PrimaryPassword) && !t.holds(store.PrehashedPassword) && !t.CanSignIn(t.stored))
}
