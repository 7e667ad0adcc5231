package flow

import (
	"encoding/json"

	"authflow/crypto"
	"authflow/internal/text/password"
	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
	"authflow/store"
)

// Prehash is a password after the client has run Argon2 on it.
type Prehash struct {
	HashBase64 string
	// Params count only when the password is set.
	Params crypto.ReliefParams
}

const prehashName = "prehash"

func prehashField() shape.Field { return shape.Field{Name: prehashName, Type: shape.Map} }

func parsePrehash(input Input) (hash shape.Base64, params crypto.ReliefParams, err error) {
	var given Prehash
	if json.Unmarshal(input[prehashName], &given) != nil || hash.UnmarshalText([]byte(given.HashBase64)) != nil ||
		len(hash) == 0 || len(hash) > password.MaxBytes {
		return nil, params, fault.Validation("the hash must be 1 to 1,024 bytes in base64", shape.Format("/hash_base_64", "base64"))
	}
	return hash, given.Params, nil
}

// provePrehash draws on the same budget and lockout as an ordinary password.
func provePrehash(t *turn, input Input) (*entry, error) {
	hash, _, err := parsePrehash(input)
	if err != nil {
		return nil, err
	}
	held := t.stored.Authenticator(store.PrehashedPassword)
	err = attempt(t, store.PrehashedPassword, func() (bool, error) {
		return crypto.VerifyRelief(held.Hash, hash), nil
	})
	return &entry{Proved: store.PrehashedPassword, MustChange: overdue(t, held)}, err
}

// enrolPrehash applies no password policy, since the server never sees the password.
func enrolPrehash(t *turn, occasion store.Method, input Input) (*entry, error) {
	hash, params, err := parsePrehash(input)
	if err != nil {
		return nil, err
	}
	if err := params.Check(); err != nil {
		return nil, fault.Validation(err.Error(), shape.Format("/params", "argon2"))
	}
	if held := t.subject().Authenticator(store.PrehashedPassword); held != nil && overdue(t, held) != "" && crypto.VerifyRelief(held.Hash, hash) {
		return nil, fault.Validation("the new password must differ from the one that it replaces", shape.Format("/hash_base_64", "new-password"))
	}
	return &entry{Proved: occasion, Enrolled: &store.Authenticator{Method: store.PrehashedPassword, Hash: crypto.HashRelief(params, hash)}}, nil
}
