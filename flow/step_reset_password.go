package flow

import "authflow/store"

// resetPasswordStep takes the new password of a user who has proved their address.
type resetPasswordStep struct{}

func (resetPasswordStep) enter(*turn) (*entry, error) { return nil, nil }

func (resetPasswordStep) show(t *turn) (Data, error) {
	data := t.showNewPassword()
	data.MaskedTarget = t.at(VerifyRecoveryCode).Address.masked()
	return data, nil
}

func (resetPasswordStep) forms(t *turn) []form {
	return []form{t.newPasswordForm(store.PrimaryPassword)}
}
