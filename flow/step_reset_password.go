package flow

import "authflow/store"

// resetPasswordStep takes the new password of a user who has proved their address.
type resetPasswordStep struct{}

func (resetPasswordStep) enter(*turn) (*entry, error) { return nil, nil }

func (resetPasswordStep) show(t *turn) (Data, error) {
	data := showNewPassword(t)
	data.MaskedTarget = t.at(VerifyRecoveryCode).Address.Masked()
	return data, nil
}

func (resetPasswordStep) forms(t *turn) []form {
	return []form{newPasswordForm(t, store.PrimaryPassword)}
}
