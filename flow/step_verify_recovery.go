package flow

import (
	"cmp"

	"authflow/flow/internal/sent"
	"authflow/internal/access/policy"
	"authflow/internal/text/loginid"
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

// recipient is the user whom a recovery's code is for, and the address that it goes to.
type recipient struct {
	user *store.User
	at   *sent.Address
}

// code returns the secret and its recipient, who is nil if the address is nobody's or may not recover them.
func (s verifyRecoveryStep) code(t *turn) (*sent.Secret, *recipient, error) {
	settings, chosen := &t.Settings.ForgotPassword, t.at(SelectDestination)
	d := secretOf(t, chosen, sent.Recovery, &settings.RateLimits, settings.ValidPeriods)
	d.Wrong = errWrongRecoveryCode(d.Form)
	to, err := s.recipient(t, chosen)
	// Nobody's address has one spelling too, or the cooldown would tell it from a user's.
	d.To = &sent.Address{Type: d.To.Type, Value: d.To.Key()}
	if to != nil {
		d.Owner = refTo(to.user).String()
	}
	switch {
	case d.To.Type == loginid.Username:
		// Limits follow the username, so that they are the same whether or not it has an address.
		d.Owner += " " + string(reachedBy(d.Channel))
		d.Limits = settings.RateLimits.of(reachedBy(d.Channel))
		if to != nil {
			d.Owner += " " + to.at.Value
		}
	case to != nil:
		d.To = to.at
	}
	d.Target.Recovery = &sent.RecoveryTarget{Flow: t.token.Name, LoginID: t.at(Identify).Address, To: d.To, Channel: d.Channel}
	return d, to, err
}

// recipient returns the stored spelling of the address, never the typed one.
func (verifyRecoveryStep) recipient(t *turn, chosen *entry) (*recipient, error) {
	user, err := recovering(t)
	if user == nil {
		return nil, err
	}
	for i := range user.Identities {
		own := &user.Identities[i]
		meant := own == chosen.Address.In(user)
		if chosen.Address.Type == loginid.Username {
			meant = loginid.Type(own.Type) == reachedBy(chosen.Channel)
		}
		if meant && policy.RecoversBy(user, own) {
			return &recipient{user, sent.To(own)}, nil
		}
	}
	return nil, nil
}

func (s verifyRecoveryStep) send(t *turn) error {
	d, to, err := s.code(t)
	if err != nil {
		return err
	}
	parcel, err := t.post.Pack(t.ctx, t.meter, d)
	if err == nil && to != nil {
		parcel.Message.To = to.at.Value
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
	return &RecoveryCodeData{Typed{"account_recovery_verify_code_data"}, status, displayName(t.at(SelectDestination).Address)}, err
}

func (s verifyRecoveryStep) forms(t *turn) []form {
	judge := func(input Input) (*entry, error) {
		d, to, err := s.code(t)
		if err == nil {
			_, err = t.post.Check(t.ctx, t.meter, t.tab, d, recoverySecret(input))
		}
		if err != nil {
			return nil, err
		}
		if to == nil {
			return nil, d.Wrong
		}
		ref, err := t.meet(to.user)
		return &entry{User: ref, Proved: codeMethod(to.at.Type), Address: to.at, Verified: true}, err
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
