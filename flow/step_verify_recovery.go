package flow

import (
	"cmp"

	"authflow/internal/wire/shape"
	"authflow/store"
)

// verifyRecoveryStep sends the recovery code and waits for it. For an unknown address it does all
// the same work but the sending, which nobody waits for.
//
// Checking the code does not spend it, so that a link can be opened twice. It is made for one
// credential version, and the reset ends that.
type verifyRecoveryStep struct{}

func (s verifyRecoveryStep) enter(t *turn) (*entry, error) {
	return &entry{Open: true}, unlessCooling(s.send(t))
}

// code returns the secret, and the user it is for, who is nil if the address is nobody's.
func (verifyRecoveryStep) code(t *turn) (*dispatch, *store.User, error) {
	settings := &t.Settings.ForgotPassword
	d := t.dispatchOf(t.at(SelectDestination), forRecovery, &settings.RateLimits, settings.ValidPeriods)
	d.wrong = errWrongRecoveryCode(d.form)
	user, err := t.recovering()
	if user == nil {
		return d, nil, err
	}
	own := user.Identity(store.IdentityType(d.to.Type), d.to.key())
	if own == nil {
		return d, nil, nil
	}
	// The message goes to the stored spelling, never to the typed one.
	d.to, d.owner = addressOf(own), refTo(user)
	return d, user, nil
}

func (s verifyRecoveryStep) send(t *turn) error {
	d, user, err := s.code(t)
	if err != nil {
		return err
	}
	p, err := t.pack(d, link{Recovery: &recoveryLink{t.token.Name, t.at(Identify).Address, d.to, d.channel}})
	if err == nil && user != nil {
		t.deliverLater(p.message)
	}
	return err
}

func (s verifyRecoveryStep) show(t *turn) (Data, error) {
	d, _, err := s.code(t)
	if err != nil {
		return nil, err
	}
	status, _, err := t.codeStatus(d)
	return &RecoveryCodeData{Typed{"account_recovery_verify_code_data"}, status, t.at(SelectDestination).Address.masked()}, err
}

func (s verifyRecoveryStep) forms(t *turn) []form {
	judge := func(input Input) (*entry, error) {
		d, user, err := s.code(t)
		if err == nil {
			_, err = t.checkCode(d, recoverySecret(input))
		}
		if err != nil {
			return nil, err
		}
		if user == nil {
			return nil, d.wrong
		}
		ref, err := t.meet(user)
		return &entry{User: ref, Proved: codeMethod(d.to.Type), Address: d.to, Verified: true}, err
	}
	return []form{
		formOf(judge, shape.Text("account_recovery_code")),
		formOf(func(Input) (*entry, error) { return nil, s.send(t) }, shape.True("resend")),
		formOf(judge, shape.Text("code")).asSynonym(),
	}
}

func recoverySecret(input Input) string {
	return cmp.Or(input.Text("account_recovery_code"), input.Text("code"))
}
