package flow

import "authflow/store"

// changePasswordStep replaces a password that has just been proved, if it is too old or too weak.
type changePasswordStep struct{}

// target is the proof of the password, which the policy names where the step is its doing.
func (changePasswordStep) target(t *turn) *entry {
	if t.step().TargetStep == "" {
		return &entry{Proved: t.due.Methods[0], MustChange: expired}
	}
	return t.named(t.step().TargetStep)
}

func (s changePasswordStep) enter(t *turn) (*entry, error) {
	if s.target(t).MustChange == "" {
		return skipped(), nil
	}
	return nil, nil
}

func (s changePasswordStep) show(t *turn) (Data, error) {
	data := showNewPassword(t)
	data.ForceChangeReason = s.target(t).MustChange
	return data, nil
}

func (s changePasswordStep) forms(t *turn) []form {
	return []form{newPasswordForm(t, s.target(t).Proved)}
}

func (changePasswordStep) check(c checker, at string, step *Step, k known) {
	c.target(at, step.TargetStep, k, string(store.PrimaryPassword), string(store.SecondaryPassword))
}
