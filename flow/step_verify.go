package flow

import (
	"authflow/flow/internal/sent"
	"authflow/internal/access/policy"
	"authflow/internal/outbound/notify"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// verifyStep proves the address that an earlier step took.
type verifyStep struct{}

func (verifyStep) demand(_ *Settings, step *Step) policy.Step {
	return policy.Step{Verifies: step.TargetStep}
}

// target is the policy's to name where the step is its doing.
func (verifyStep) target(t *turn) *sent.Address {
	if t.step().TargetStep == "" {
		return t.due.To
	}
	return t.named(t.step().TargetStep).Address
}

func (s verifyStep) enter(t *turn) (*entry, error) {
	target := s.target(t)
	if target == nil || target.Type == loginid.Username || isVerified(t, target) {
		return skipped(), nil
	}
	if channel := t.Settings.onlyChannel(target.Type); channel != "" {
		return s.begin(t, channel)
	}
	return nil, nil
}

func (s verifyStep) begin(t *turn, channel notify.Channel) (*entry, error) {
	e := &entry{Open: true, Address: s.target(t), Channel: channel, Form: FormCode}
	if channel == notify.Email {
		e.Form = t.Settings.Verification.Form
	}
	return e, sendOnce(t, s.code(t, e))
}

func (verifyStep) code(t *turn, e *entry) *sent.Secret {
	settings := &t.Settings.Verification
	d := secretOf(t, e, sent.Verification, &settings.RateLimits, ValidPeriods{settings.CodeValidPeriod, settings.LinkValidPeriod})
	d.Wrong = fault.New(fault.InvalidCode, "invalid verification code").With(fault.Info{Cause: fault.Kind{Kind: string(fault.InvalidCode)}})
	return d
}

func (s verifyStep) show(t *turn) (Data, error) {
	if t.state.open == nil {
		return t.Settings.showChannels(s.target(t)), nil
	}
	return showCode(t, s.code(t, t.state.open))
}

func (s verifyStep) forms(t *turn) []form {
	target := s.target(t)
	if t.state.open == nil {
		choose := func(input Input) (*entry, error) { return s.begin(t, notify.Channel(input.Text("channel"))) }
		return []form{formOf(choose, t.Settings.channelField(target.Type))}
	}
	return codeForms(t, s.code(t, t.state.open), func(Input) *entry { return &entry{Address: target, Verified: true} })
}

// isVerified reports whether an address has been proved, in this flow or by its user before.
func isVerified(t *turn, a *sent.Address) bool {
	if t.stored != nil {
		if own := t.stored.Identity(store.IdentityType(a.Type), a.Key()); own != nil && own.Verified {
			return true
		}
	}
	return t.verified(a)
}

func (verifyStep) check(c checker, at string, step *Step, k known) {
	c.target(at, step.TargetStep, k, string(WithEmail), string(WithPhone),
		string(store.PrimaryEmailCode), string(store.PrimarySMSCode), string(store.SecondaryEmailCode), string(store.SecondarySMSCode))
}
