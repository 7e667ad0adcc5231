package flow

import (
	"errors"
	"fmt"
	"slices"

	"authflow/internal/access/policy"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// The challenge API can collect a proved address and a password. It signs up nobody who would need more.

var errNoWayBack = errors.New("no login flow takes an email address and a password")

// ChallengeSignupFault says why the challenge API signs nobody up under these settings, or is nil.
func (s *Settings) ChallengeSignupFault() error {
	_, err := s.challengeSignup(s.Policy())
	return err
}

// challengeSignup reports whether a signup must set a password: because the operator's own signup
// flow does, or because the mailbox alone would not let the user in again.
func (s *Settings) challengeSignup(p *policy.Policy) (needsPassword bool, err error) {
	steps, _ := s.stepsOf(Signup, DefaultName)
	way := steps[0].branchFor(WithEmail)
	if way < 0 {
		return false, errors.New("the default signup flow does not begin with an email address")
	}
	if needsPassword, err = collects(slices.Concat(steps[0].OneOf[way].Steps, steps[1:])); err != nil {
		return false, err
	}
	needsPassword = needsPassword && s.Flows.replacesDefault(Signup)

	address := loginid.ID{Type: loginid.Email, Value: "new", Key: "new"}
	c := policy.Case{
		Aim: policy.SignInOrRecover, Prehashed: true, Proofs: []policy.Proof{{Method: store.PrimaryEmailCode, To: address}},
		User: &store.User{Identities: []store.Identity{{Type: store.ByEmail, Value: address.Value, Key: address.Key, Verified: true}}},
	}
	if !needsPassword && p.Judge(c).Admitted {
		return false, nil
	}
	c.User.Authenticators = []store.Authenticator{{Method: store.PrehashedPassword}}
	if c.Proofs = append(c.Proofs, policy.Proof{Method: store.PrehashedPassword}); p.Judge(c).Admitted {
		return true, nil
	}
	if c.Proofs = nil; p.Openings(c) != nil {
		return false, ErrFactorRequired
	}
	return false, errNoWayBack
}

// collects reports whether the least that a signup's steps take includes a password, or why this API cannot give them that.
func collects(steps []Step) (password bool, err error) {
	for i, step := range steps {
		switch step.Type {
		case Verify, ViewRecoveryCode, PromptCreatePasskey:
		case CreateAuthenticator:
			err = fmt.Errorf("the default signup flow enrols %s", step.OneOf[0].Authentication)
			if step.OneOf[0].Authentication.IsSecondFactor() {
				err = ErrFactorRequired
			}
			for _, method := range []store.Method{store.PrimaryEmailCode, store.PrimaryPassword} {
				if way := slices.IndexFunc(step.OneOf, func(b Branch) bool { return b.Authentication == method }); way >= 0 && err != nil {
					password, err = collects(slices.Concat(step.OneOf[way].Steps, steps[i+1:]))
					password = password || method == store.PrimaryPassword
				}
			}
			return password, err
		default:
			if step.Type != FillInUserProfile || slices.ContainsFunc(step.UserProfile, func(a ProfileAttribute) bool { return a.Required }) {
				return false, fmt.Errorf("the default signup flow has a step %s that it cannot show", step.Type)
			}
		}
	}
	return false, nil
}

func dueAtSignup(t *turn, c policy.Case) ([]store.Method, error) {
	needsPassword, err := t.Settings.challengeSignup(t.policy())
	switch {
	case errors.Is(err, ErrFactorRequired):
		return nil, forbidden(err)
	case err != nil:
		return nil, fault.New(fault.NoPublicSignup, "this API cannot sign users up: "+err.Error())
	case len(c.Proofs) == 0:
		return []store.Method{store.PrimaryEmailCode}, nil
	case needsPassword && c.User.Authenticator(store.PrehashedPassword) == nil:
		return []store.Method{store.AccountCreation}, nil
	}
	return wishedFor(t, c.User), nil
}
