package flow

import (
	"authflow/flow/internal/sent"
	"authflow/store"
)

// resetPasswordStep takes the new password of a user who has proved their address.
type resetPasswordStep struct{}

func (resetPasswordStep) enter(*turn) (*entry, error) { return nil, nil }

func (resetPasswordStep) show(t *turn) (Data, error) {
	data := showNewPassword(t)
	data.MaskedTarget = t.at(VerifyRecoveryCode).Address.Masked()
	return data, nil
}

func (resetPasswordStep) forms(t *turn) []form {
	f := newPasswordForm(t, store.PrimaryPassword)
	judge := f.judge
	f.judge = func(input Input) (*entry, error) {
		// The reset is what spends the recovery's code.
		t.spends = append(t.spends, func(c *commit) error {
			return t.post.EndCooldown(t.ctx, c.Tx, sent.Recovery, t.at(VerifyRecoveryCode).Address)
		})
		return judge(input)
	}
	return []form{f}
}
