package flow

import "authflow/store"

// changePasswordStep replaces a password that has just been proved, if it is too old or too weak.
type changePasswordStep struct{}

func (changePasswordStep) enter(t *turn) (*entry, error) {
	if t.named(t.step().TargetStep).MustChange == "" {
		return skipped(), nil
	}
	return nil, nil
}

func (changePasswordStep) show(t *turn) (Data, error) {
	data := showNewPassword(t)
	data.ForceChangeReason = t.named(t.step().TargetStep).MustChange
	return data, nil
}

func (changePasswordStep) forms(t *turn) []form {
	return []form{newPasswordForm(t, t.named(t.step().TargetStep).Proved)}
}

func (changePasswordStep) check(c checker, at string, step *Step, k known) {
	c.target(at, step.TargetStep, k, string(store.PrimaryPassword), string(store.SecondaryPassword))
}
