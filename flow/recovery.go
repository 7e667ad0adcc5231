package flow

import (
	"context"

	"authflow/flow/internal/sent"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// failWithError is the value of on_failure that gives up hiding who has an account.
const failWithError = "error"

// nameForRecovery notes what was typed and not who it is, so that until the code is right a token
// is the same for a known address as for an unknown one.
func nameForRecovery(t *turn, way Identification, typed string) (*entry, error) {
	id, err := t.Settings.Identity.LoginID.Parse(loginid.Type(way), typed)
	if err != nil {
		return nil, InvalidLoginID("invalid login ID", "/login_id", err)
	}
	// The one exception is a user stored under a spelling that is otherwise mended.
	if id, err = asStored(t, id); err != nil {
		return nil, err
	}
	e := &entry{Branch: t.step().branchFor(way), Address: sent.AddressOf(id)}
	if t.step().OneOf[e.Branch].OnFailure != failWithError {
		return e, nil
	}
	return e, probe(t, func() (bool, error) {
		user, err := holder(t, store.IdentityType(way), id.Key)
		if user == nil && err == nil {
			return true, errUserNotFound(&store.Identity{Type: store.IdentityType(way)}, nil)
		}
		return false, err
	})
}

// recovering returns the user whom the flow has named, or nil.
func recovering(t *turn) (*store.User, error) {
	named := t.at(Identify).Address
	return holder(t, store.IdentityType(named.Type), named.Key())
}

// Recover begins at a recovery link: the first input holds its code, and no state token is needed.
func (e *Engine) Recover(ctx context.Context, caller Caller, inputs ...Input) (*Result, error) {
	t, err := e.newTurn(ctx, caller)
	if err != nil {
		return nil, err
	}
	if len(inputs) == 0 || recoverySecret(inputs[0]) == "" {
		return nil, errFlowNotFound()
	}
	target, _, err := e.post.Follow(ctx, recoverySecret(inputs[0]), t.now)
	if err != nil {
		return nil, err
	}
	from := target.Recovery
	if from == nil || t.Steps(Recovery, from.Flow) == nil {
		return nil, errWrongRecoveryCode("")
	}
	if err := t.begin(Start{Type: Recovery, Name: from.Flow}); err != nil {
		return nil, err
	}
	branch := t.step().branchFor(Identification(from.LoginID.Type))
	if branch < 0 {
		return nil, errWrongRecoveryCode("")
	}
	// The definition's check leaves no other step between these.
	t.accept(&entry{Branch: branch, Address: from.LoginID})
	t.accept(&entry{Address: from.To, Channel: from.Channel, Form: FormLink})
	t.accept(&entry{Open: true})
	result, err := t.advance(inputs)
	if fault.Is(err, fault.ResetFailed) {
		return nil, errWrongRecoveryCode(FormLink)
	}
	return result, err
}

func errWrongRecoveryCode(form Form) *fault.Error {
	return fault.New(fault.ResetFailed, "invalid code").With(fault.Info{Cause: fault.Kind{Kind: "InvalidCode"}, OTPForm: string(form)})
}
