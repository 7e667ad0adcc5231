package flow

import (
	"authflow/internal/outbound/notify"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// verifyStep proves the address that an earlier step took.
type verifyStep struct{}

func (s verifyStep) enter(t *turn) (*entry, error) {
	target := t.named(t.step().TargetStep).Address
	if target == nil || target.Type == loginid.Username || t.isVerified(target) {
		return skipped(), nil
	}
	if channel := t.Settings.onlyChannel(target.Type); channel != "" {
		return s.begin(t, channel)
	}
	return nil, nil
}

func (s verifyStep) begin(t *turn, channel notify.Channel) (*entry, error) {
	e := &entry{Open: true, Address: t.named(t.step().TargetStep).Address, Channel: channel, Form: FormCode}
	if channel == notify.Email {
		e.Form = t.Settings.Verification.Form
	}
	return e, t.send(s.code(t, e))
}

func (verifyStep) code(t *turn, e *entry) *dispatch {
	settings := &t.Settings.Verification
	d := t.dispatchOf(e, forVerification, &settings.RateLimits, ValidPeriods{settings.CodeValidPeriod, settings.LinkValidPeriod})
	d.wrong = fault.New(fault.InvalidCode, "invalid verification code").With(fault.Info{Cause: fault.Kind{Kind: string(fault.InvalidCode)}})
	return d
}

func (s verifyStep) show(t *turn) (Data, error) {
	if t.state.open == nil {
		return t.showChannels(t.named(t.step().TargetStep).Address), nil
	}
	return t.showCode(s.code(t, t.state.open))
}

func (s verifyStep) forms(t *turn) []form {
	target := t.named(t.step().TargetStep).Address
	if t.state.open == nil {
		choose := func(input Input) (*entry, error) { return s.begin(t, notify.Channel(input.Text("channel"))) }
		return []form{formOf(choose, t.channelField(target.Type))}
	}
	return t.codeForms(s.code(t, t.state.open), func(Input) *entry { return &entry{Address: target, Verified: true} })
}

// isVerified reports whether an address has been proved, in this flow or by its user before.
func (t *turn) isVerified(a *address) bool {
	if t.stored != nil {
		if own := t.stored.Identity(store.IdentityType(a.Type), a.key()); own != nil && own.Verified {
			return true
		}
	}
	return t.verified(a)
}
