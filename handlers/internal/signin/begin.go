package signin

import (
	"context"
	"slices"

	"authflow/flow"
	"authflow/internal/oauth"
	"authflow/internal/wire/fault"
)

// reach returns the state that an attempt applies to.
func (d Driver) reach(ctx context.Context, a Attempt) (*Progress, error) {
	if a.State != "" {
		return d.Show(ctx, a.State)
	}
	first, err := d.firstFactor(a)
	if err != nil {
		return nil, err
	}
	if a.Username == "" {
		return nil, fault.New(fault.Invalid, "username is missing")
	}
	// The engine tries a login ID as every type that the flow takes, so any of them will do.
	at, err := d.login(ctx, nil, flow.Answer{Identification: first.After, LoginID: a.Username})
	if fault.Is(err, fault.DisabledUser) || fault.Is(err, fault.Forbidden) {
		return nil, errWrong() // Nothing has been proved yet, so nothing is told.
	}
	return at, err
}

// beginWithPassword answers an unknown user, and one who cannot use a password, as it does a wrong password.
func (d Driver) beginWithPassword(ctx context.Context, a Attempt) (*Progress, error) {
	d.Caller.Discreet = true
	at, err := d.reach(ctx, a)
	switch {
	case err == nil && at.Offers(a):
		return d.prove(ctx, at, a)
	case err == nil, fault.Is(err, fault.InvalidCredentials):
		return nil, reword(d.Flows.RefuseStranger(ctx, d.Caller, a.Username, a.Secret))
	}
	return nil, err
}

func (d Driver) login(ctx context.Context, challenge []byte, answers ...flow.Answer) (*Progress, error) {
	start := flow.Start{Type: flow.Login, Name: flow.DefaultName, Challenge: challenge, ClientID: d.ClientID}
	if r := d.Request; r != nil {
		// The surface holds the whole request, so the state token carries only what the flow reads.
		start.Request, start.Languages = &oauth.Request{ClientID: r.ClientID, Level: r.Level}, r.Languages
	}
	inputs := make([]flow.Input, len(answers))
	for i, answer := range answers {
		inputs[i] = answer.Input()
	}
	result, err := d.Flows.Create(ctx, d.Caller, start, inputs...)
	if err != nil {
		return nil, reword(err)
	}
	return d.settle(ctx, result)
}

// firstFactor returns how a login can begin with the attempt's factor, whoever the user is.
func (d Driver) firstFactor(a Attempt) (flow.FirstFactor, error) {
	for _, first := range d.Flows.FirstFactors() {
		if OptionOf(first).suits(a) {
			return first, nil
		}
	}
	return flow.FirstFactor{}, errNotOffered(a.name() + " is not switched on as a first factor")
}

// CanBegin reports whether a login can begin with the attempt's factor.
func (d Driver) CanBegin(a Attempt) bool {
	_, err := d.firstFactor(a)
	return err == nil
}

// refuseWithoutState says why a factor cannot be proved in a login's first request.
func (d Driver) refuseWithoutState(a Attempt) error {
	if d.CanBegin(a) {
		return errNotIssued(a.Factor)
	}
	if !slices.ContainsFunc(d.Flows.Steps(flow.Login, flow.DefaultName), func(step flow.Step) bool { return d.asksFor(step, a) }) {
		return errNotOffered(a.name() + " is not switched on")
	}
	return fault.New(fault.Invalid, a.name()+" can only follow a first factor, whose answer gives the token to send with it")
}

// asksFor reports whether a step, or one below it, can take the attempt's factor.
func (d Driver) asksFor(step flow.Step, a Attempt) bool {
	return slices.ContainsFunc(step.OneOf, func(branch flow.Branch) bool {
		method := branch.Authentication
		form, channels := d.Flows.Settings.DeliveryOf(method)
		return Option{Factor: factorOf(method, form), Channels: channels}.suits(a) ||
			slices.ContainsFunc(branch.Steps, func(below flow.Step) bool { return d.asksFor(below, a) })
	})
}
