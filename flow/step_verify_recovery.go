package flow

import (
	"cmp"

	"authflow/flow/internal/sent"
	"authflow/internal/access/policy"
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
	return &entry{Open: true}, sent.UnlessOut(s.send(t))
}

// code returns the secret, and the user it is for, who is nil if the address is nobody's or may not recover them.
func (verifyRecoveryStep) code(t *turn) (*sent.Secret, *store.User, error) {
	settings := &t.Settings.ForgotPassword
	d := secretOf(t, t.at(SelectDestination), sent.Recovery, &settings.RateLimits, settings.ValidPeriods)
	d.Wrong = errWrongRecoveryCode(d.Form)
	user, err := recovering(t)
	if user != nil && d.To.In(user) != nil && policy.RecoversBy(user, d.To.In(user)) {
		// The message goes to the stored spelling, never to the typed one.
		d.To, d.Owner = sent.To(d.To.In(user)), refTo(user).String()
	} else {
		// Nobody's address has one spelling too, or the cooldown would tell it from a user's.
		d.To, user = &sent.Address{Type: d.To.Type, Value: d.To.Key()}, nil
	}
	d.Target.Recovery = &sent.RecoveryTarget{Flow: t.token.Name, LoginID: t.at(Identify).Address, To: d.To, Channel: d.Channel}
	return d, user, err
}

func (s verifyRecoveryStep) send(t *turn) error {
	d, user, err := s.code(t)
	if err != nil {
		return err
	}
	parcel, err := t.post.Pack(t.ctx, t.meter, d)
	if err == nil && user != nil {
		t.deliverLater(parcel.Message)
	}
	return err
}

func (s verifyRecoveryStep) show(t *turn) (Data, error) {
	d, _, err := s.code(t)
	if err != nil {
		return nil, err
	}
	status, _, err := t.post.Status(t.ctx, t.meter, d)
	return &RecoveryCodeData{Typed{"account_recovery_verify_code_data"}, status, t.at(SelectDestination).Address.Masked()}, err
}

func (s verifyRecoveryStep) forms(t *turn) []form {
	judge := func(input Input) (*entry, error) {
		d, user, err := s.code(t)
		if err == nil {
			_, err = t.post.Check(t.ctx, t.meter, d, recoverySecret(input))
		}
		if err != nil {
			return nil, err
		}
		if user == nil {
			return nil, d.Wrong
		}
		ref, err := t.meet(user)
		return &entry{User: ref, Proved: codeMethod(d.To.Type), Address: d.To, Verified: true}, err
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
