package flow

import (
	"slices"
	"time"

	"authflow/internal/access/policy"
)

// GracePeriod says whether a user who lacks a second factor that a login insists on may set one up there.
// Unless Enabled is given, a generated login under "required" always lets them.
type GracePeriod struct {
	Enabled *bool `mapstructure:"enabled"`
	// EndAt is zero for a period with no end.
	EndAt time.Time `mapstructure:"end_at"`
}

// inGrace reports whether the tenant's grace period, or the user's own, is running.
func inGrace(t *turn) bool {
	period := t.Settings.Authentication.Grace
	return (period.Enabled != nil && *period.Enabled && (period.EndAt.IsZero() || t.now.Before(period.EndAt))) ||
		(t.stored != nil && t.now.Before(t.stored.GraceEnd))
}

// enrolsByGrace reports whether a step with nothing to offer turns into an enrolment.
func enrolsByGrace(t *turn) bool {
	return t.token.Type == Login && !t.step().Optional && inGrace(t) && offersSecondFactor(t.step()) &&
		slices.ContainsFunc(t.proofs(), func(p policy.Proof) bool { return p.Method != "" && !p.Enrolled })
}

// enrolsUnderAuthenticate is for clients of the flow API that know no other step in a login.
func enrolsUnderAuthenticate(t *turn) bool {
	return t.token.Type == Login && t.caller.Binding == "" && t.Settings.Authentication.EnrollmentAction == Authenticate
}
