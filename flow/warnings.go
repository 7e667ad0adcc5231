package flow

import "authflow/internal/base/validate"

// Warn notes where the flows do not do what the settings seem to intend. The settings must have passed Check.
func (s *Settings) Warn(warnings *validate.Warnings) {
	if s.Authentication.SecondaryMode == SecondFactorRequired && s.Authentication.RecoveryCode.Disabled {
		warnings.Addf("authentication.recovery_code.disabled", "a user who loses their second factor will need an administrator")
	}
}
