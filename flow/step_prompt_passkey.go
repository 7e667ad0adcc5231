package flow

import (
	"authflow/flow/internal/passkey"
	"authflow/internal/wire/shape"
	"authflow/store"
)

// promptPasskeyStep invites a user who has no passkey to make one.
type promptPasskeyStep struct{}

func (promptPasskeyStep) enter(t *turn) (*entry, error) {
	if t.token.Type != Account && t.subject().Authenticator(store.PrimaryPasskey) != nil {
		return skipped(), nil
	}
	return nil, nil
}

func (s promptPasskeyStep) show(t *turn) (Data, error) {
	return &PasskeyData{Typed{"create_passkey_data"}, t.party.Creation(challenge(t), t.subject()), s.skippable(t)}, nil
}

func (s promptPasskeyStep) forms(t *turn) []form {
	forms := []form{formOf(t.with(enrolPasskey), credentialField(passkey.CreationField))}
	if s.skippable(t) {
		forms = append(forms, formOf(func(Input) (*entry, error) { return &entry{}, nil }, shape.True("skip")))
	}
	return forms
}

// skippable is false when a signup would otherwise end with no way back in.
func (promptPasskeyStep) skippable(t *turn) bool {
	if t.token.Type == Signup && !isLinkedSignup(t) {
		return len(t.todo) > 1 || t.CanSignIn(t.draft())
	}
	return t.token.Type != Account
}
