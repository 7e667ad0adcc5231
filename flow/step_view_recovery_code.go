package flow

import "authflow/internal/wire/shape"

// viewRecoveryCodeStep shows a new set of recovery codes. They replace the old when the flow finishes.
type viewRecoveryCodeStep struct{}

func (viewRecoveryCodeStep) enter(t *turn) (*entry, error) {
	switch {
	case t.Settings.Authentication.RecoveryCode.Disabled, isLinkedSignup(t), enrolsUnderAuthenticate(t),
		t.step().Optional && t.stored.HasSecondFactor() && len(t.stored.RecoveryCodes) > 0:
		return skipped(), nil
	case t.token.Name == NewRecoveryCodes && !t.stored.HasSecondFactor():
		return nil, errNoAuthenticator()
	}
	return nil, nil
}

func (viewRecoveryCodeStep) show(t *turn) (Data, error) {
	return &RecoveryCodesData{Typed{"view_recovery_code_data"}, recoveryCodes(t, t.token.Seed)}, nil
}

func (viewRecoveryCodeStep) forms(t *turn) []form {
	confirm := func(Input) (*entry, error) { return &entry{RecoverySeed: t.token.Seed}, nil }
	return []form{formOf(confirm, shape.True("confirm_recovery_code"))}
}
