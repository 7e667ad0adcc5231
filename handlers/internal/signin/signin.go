// Package signin drives a tenant's flows for the APIs whose requests each carry one credential.
//
// It turns an Attempt into the input that the flow's present step takes, passes the screens that
// need no answer, and says what is due next. It judges no credential and decides no order: the
// default login flow does, so its second factors, limits and refusals hold here too.
package signin

import (
	"context"

	"authflow/flow"
	"authflow/internal/oauth"
	"authflow/internal/outbound/notify"
	"authflow/internal/session"
	"authflow/internal/text/password"
	"authflow/internal/wire/fault"
)

// Driver serves one request.
type Driver struct {
	Flows *flow.Engine
	// Caller needs a Binding, which also ties passkey challenges to the surface.
	Caller flow.Caller
	// Request, if set, gives a login its client and the level to step up to.
	Request *oauth.Request
	// ClientID is the client of a login that has no Request.
	ClientID string
}

// Attempt is one use of a factor.
type Attempt struct {
	// State continues a flow. Without it a login begins, for Username unless the factor is a passkey.
	State, Username string
	Factor          Factor
	// Channel and Index, if set, choose among the places to which a code can go.
	Channel notify.Channel
	Index   *int
	// Target is the address that an enrolled code or link will go to.
	Target string
	// Secret is the password, the code, or a passkey's response as JSON. A link that was clicked needs none.
	Secret string
}

// Issue readies a factor: it sends a code or link, or sends it again, or makes the secret of a new
// authenticator app. Any other factor is ready as it is.
func (d Driver) Issue(ctx context.Context, a Attempt) (*Progress, error) {
	at, err := d.reach(ctx, a)
	if err != nil {
		return nil, err
	}
	option, err := at.choose(a)
	switch {
	case err != nil && a.State == "":
		return nil, errWrong()
	case err != nil:
		return nil, err
	case at.Sent != nil:
		return d.submit(ctx, at.State, flow.Answer{Resend: true})
	case !at.mustIssue(option):
		return at, nil
	case at.Due == DueEnrolment && option.Channels != nil && a.Target == "":
		return nil, fault.New(fault.Invalid, "target is missing")
	}
	answer := flow.Answer{Authentication: option.Method, Index: &option.Index, Channel: a.Channel, Target: a.Target}
	if answer.Channel == "" && option.Channels != nil {
		answer.Channel = option.Channels[0]
	}
	return d.submit(ctx, at.State, answer)
}

// Prove gives a factor's secret to the flow. While a link waits to be clicked, the flow stays where it is.
func (d Driver) Prove(ctx context.Context, a Attempt) (*Progress, error) {
	switch {
	case a.Factor == Password && len(a.Secret) > password.MaxBytes:
		return nil, fault.New(fault.Invalid, "the password is longer than 1,024 bytes")
	case a.State != "":
	case a.Factor == Password:
		return d.beginWithPassword(ctx, a)
	case a.Factor == Passkey:
		return d.beginWithPasskey(ctx, a.Secret)
	default:
		return nil, d.refuseWithoutState(a)
	}
	at, err := d.Show(ctx, a.State)
	if err != nil {
		return nil, err
	}
	return d.prove(ctx, at, a)
}

func (d Driver) prove(ctx context.Context, at *Progress, a Attempt) (*Progress, error) {
	option, err := at.choose(a)
	if err != nil {
		return nil, err
	}
	var answer flow.Answer
	if at.Due != DueAnswer { // The method has been chosen, and naming it again would choose it at the next step.
		answer.Authentication = option.Method
	}
	switch {
	case at.mustIssue(option):
		return nil, errNotIssued(a.Factor)
	case a.Factor == Link && a.Secret == "" && !at.Sent.CanCheck:
		return at, nil
	case a.Factor == Link && a.Secret == "":
		answer.Check = true
	case a.Factor == Passkey:
		if answer.AssertionResponse, err = credential(a.Secret); err != nil {
			return nil, err
		}
	case a.Factor == Password && at.Due == DueEnrolment:
		answer.NewPassword = a.Secret
	case a.Factor == Password:
		answer.Password = a.Secret
	case a.Factor == RecoveryCode:
		answer.RecoveryCode = a.Secret
	default:
		answer.Code = a.Secret
	}
	return d.submit(ctx, at.State, answer)
}

// ChangePassword answers DueNewPassword.
func (d Driver) ChangePassword(ctx context.Context, state, newPassword string) (*Progress, error) {
	at, err := d.Show(ctx, state)
	if err != nil {
		return nil, err
	}
	if at.Due != DueNewPassword {
		return nil, fault.New(fault.Invalid, "no new password is due")
	}
	return d.submit(ctx, state, flow.Answer{NewPassword: newPassword})
}

// AddSecondFactor begins an enrolment for the user of a recent session. Issue and Prove go on from its state.
func (d Driver) AddSecondFactor(ctx context.Context, s *session.Session) (*Progress, error) {
	result, err := d.Flows.Create(ctx, d.Caller, flow.Start{Type: flow.Account, Name: flow.AddSecondFactor, Session: s})
	if fault.Is(err, fault.FlowNotDefined) {
		return nil, errNotOffered("second factors are not switched on")
	}
	if err != nil {
		return nil, err
	}
	return progressOf(result), nil
}

// Show says what is due at a state.
func (d Driver) Show(ctx context.Context, state string) (*Progress, error) {
	result, err := d.Flows.Show(ctx, d.Caller, state)
	if err != nil {
		return nil, err
	}
	return progressOf(result), nil
}

func (d Driver) submit(ctx context.Context, state string, answer flow.Answer) (*Progress, error) {
	result, err := d.Flows.Submit(ctx, d.Caller, state, answer.Input())
	if err != nil {
		return nil, reword(err)
	}
	return d.settle(ctx, result)
}

// settle passes the steps that these APIs answer on the user's behalf.
func (d Driver) settle(ctx context.Context, result *flow.Result) (*Progress, error) {
	switch data := result.Action.Data.(type) {
	case *flow.PasskeyData:
		return d.submit(ctx, result.Token, flow.Answer{Skip: true})
	case *flow.ChannelData:
		return d.submit(ctx, result.Token, flow.Answer{Channel: data.Channels[0]})
	case *flow.RecoveryCodesData:
		next, err := d.submit(ctx, result.Token, flow.Answer{ConfirmRecoveryCode: true})
		if err == nil {
			next.RecoveryCodes = data.Codes
		}
		return next, err
	}
	return progressOf(result), nil
}
