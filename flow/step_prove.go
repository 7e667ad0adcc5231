package flow

import (
	"authflow/crypto"
	"authflow/internal/wire/shape"
	"authflow/store"
)

// ProofData is the state of a flow of the challenge API. It never goes on the wire as it is.
type ProofData struct {
	Typed
	// Methods are those of which one is due, the preferred one first.
	Methods []store.Method
	// Relief is set if the user has a prehashed password.
	Relief *crypto.ReliefParams
	// RequestOptions is set if a passkey is among the methods.
	RequestOptions *RequestOptions
}

// proveStep takes whichever proof is due. An emailed code is sent only when an input asks for it.
type proveStep struct{}

func (proveStep) enter(t *turn) (*entry, error) {
	due, err := dueProofs(t)
	switch {
	case err != nil || len(due) > 0:
		return nil, err
	case t.due != nil && !t.policy().Judge(caseOf(t)).Admitted:
		return nil, forbidden(ErrFactorRequired)
	}
	return skipped(), nil
}

func (proveStep) show(t *turn) (Data, error) {
	due, err := dueProofs(t)
	if err != nil {
		return nil, err
	}
	if len(due) == 0 {
		return nil, errFlowNotFound() // The settings have changed under the flow.
	}
	data := &ProofData{Methods: due}
	for _, method := range due {
		if method == store.PrimaryPasskey {
			data.RequestOptions = t.party.Request(challenge(t), t.stored)
		}
	}
	if held := t.subject().Authenticator(store.PrehashedPassword); held != nil {
		params, err := crypto.ReliefParamsOf(held.Hash)
		data.Relief = &params
		return data, err
	}
	return data, nil
}

func (proveStep) forms(t *turn) (forms []form) {
	due, err := dueProofs(t)
	if err != nil {
		return failing(err)
	}
	for _, method := range due {
		chosen, branch := shape.Const("authentication", method), &Branch{Authentication: method}
		switch method {
		case store.PrimaryEmailCode:
			send := func(Input) (*entry, error) { return nil, mailCode(t) }
			forms = append(forms, formOf(send, chosen, shape.True("resend")), formOf(t.with(proveMailbox), chosen, shape.Text("code")))
		case store.PrehashedPassword:
			forms = append(forms, formOf(t.with(provePrehash), chosen, prehashField()).guardedBy(t, branch))
		case store.AccountCreation, store.PasswordReset:
			enrol := func(input Input) (*entry, error) { return enrolPrehash(t, method, input) }
			forms = append(forms, formOf(enrol, chosen, prehashField()))
		default:
			field, prove := authenticateStep{}.proof(t, method)
			forms = append(forms, formOf(prove, chosen, field).guardedBy(t, branch))
		}
	}
	return forms
}
