package flow

import (
	"slices"

	"authflow/flow/internal/limit"
	"authflow/internal/access/policy"
	"authflow/internal/outbound/hooks"
	"authflow/internal/session"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// finish ends the flow and writes its user, in one transaction. Of racing finishes one wins.
func (t *turn) finish() (*Result, error) {
	// However the flow has come here, only the policy lets it end.
	if t.user == nil || !t.policy().Judge(caseOf(t)).Admitted {
		return nil, t.placed(errNoAuthenticator())
	}
	refund, err := t.meter.Take(signupBuckets(t)...)
	if err != nil {
		return nil, t.placed(err)
	}
	mutation, err := vetSignup(t)
	if err != nil {
		refund()
		return nil, t.placed(err)
	}
	outcome := &Outcome{}
	end := t.once(t.finishedKey(t.token.ID), errFlowNotFound())
	write := func(c *commit) (err error) {
		c.saved = func() error {
			outcome.Session = sessionFor(t, outcome.User)
			return report(t, c.Tx, outcome)
		}
		if outcome.User, err = writeUser(t, c, mutation); err != nil || t.attach == nil {
			return err
		}
		return t.attach(c.Tx, outcome.User.ID)
	}
	if err := t.commit(slices.Concat([]func(*commit) error{end}, t.spends, []func(*commit) error{func(c *commit) error { return claimEmails(t, c) }, write, t.announceEnd})...); err != nil {
		refund()
		return nil, err
	}
	if t.any(func(e *entry) bool { return e.RememberDevice }) {
		if outcome.DeviceToken, err = newDeviceToken(t, outcome.User); err != nil {
			return nil, err
		}
	}
	// The last token is born dead, so it carries nothing.
	last, err := t.seal(&token{Format: tokenFormat, ID: t.token.ID}, t.now)
	if err != nil {
		return nil, err
	}
	result, err := t.result(last)
	if err == nil {
		result.Outcome = outcome
	}
	return result, err
}

func signupBuckets(t *turn) []limit.Bucket {
	if t.stored != nil {
		return nil
	}
	return []limit.Bucket{{Name: "SignupPerIP", Group: "authentication.signup", Limit: t.Settings.Authentication.RateLimits.Signup.PerIP}}
}

func writeUser(t *turn, c *commit, mutation *hooks.UserMutation) (*store.User, error) {
	if c.user == nil {
		user := t.draft()
		user.Version, user.CreatedAt = store.FirstVersion(), t.now.UTC()
		if err := useInvitation(t, c, user); err != nil {
			return nil, err
		}
		mutation.Apply(user)
		return user, c.CreateUser(t.ctx, user)
	}
	if c.user.Disabled {
		return nil, errDisabled(c.user)
	}
	if claimed := policy.Takeover(c.user, t.proofs()); claimed != nil && t.session == nil {
		t.rememberPassword(c.user)
		evict(c.user, *claimed)
		c.cause.Takeover = true
	}
	c.cause.Reset = t.token.Type == Recovery || t.any(func(e *entry) bool { return e.Proved == store.PasswordReset })
	if t.applyPath(c.user) {
		c.user.UpdatedAt, c.changed = t.now.UTC(), true
		if len(c.user.Identities) > maxHeld || len(c.user.Authenticators) > maxHeld {
			return nil, fault.New(fault.Invalid, "this account holds too many ways to sign in; remove one first")
		}
	}
	if t.token.Type == Login || isLinkedSignup(t) {
		return c.user, t.guesses.Forgive(t.ctx, c.Tx, t.meter, c.user.ID)
	}
	return c.user, nil
}

func (t *turn) announceEnd(c *commit) error {
	if !t.Settings.sendsLinks() {
		return nil
	}
	return c.Announce(t.ctx, t.finishedKey(t.token.ID))
}

func sessionFor(t *turn, user *store.User) *session.Session {
	if t.token.Type == Recovery {
		return nil
	}
	standing := *t.standing()
	if standing.Version = user.Version; t.session != nil {
		return &standing
	}
	begun := t.Sessions.Begin(user, standing.Methods)
	begun.AuthTime, begun.Proofs = t.now.Unix(), standing.Proofs
	return begun
}
