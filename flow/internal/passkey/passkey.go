// Package passkey runs both WebAuthn ceremonies. It does no I/O: the caller keeps challenges fresh, and saves the user.
package passkey

import (
	"bytes"
	"encoding/json"
	"errors"

	"github.com/go-webauthn/webauthn/protocol"

	"authflow/flow/internal/guess"
	"authflow/store"
)

// Past these sizes no authenticator is honest: WebAuthn's own bound, and an 8,192-bit RSA key.
const (
	maxCredentialIDSize = 1023
	maxPublicKeySize    = 1100
)

// Party is a tenant as WebAuthn sees it.
type Party struct {
	ID, Name string
	Origins  []string
}

// Assertion is a browser's answer to request options.
type Assertion = protocol.ParsedCredentialAssertionData

// Verify checks that one of the user's passkeys has signed the challenge.
func (p *Party) Verify(challenge protocol.URLEncodedBase64, user *store.User, a *Assertion) error {
	held, handle := Held(user, a.RawID), a.Response.UserHandle
	var err error
	switch {
	case held == nil, len(handle) > 0 && string(handle) != user.ID:
		err = errors.New("the passkey is not this user's")
	case impossibleFlags(a.Response.AuthenticatorData.Flags):
		err = errors.New("the passkey is backed up but cannot be")
	default:
		err = a.Verify(challenge.String(), p.ID, "", p.Origins, p.Origins, nil,
			protocol.TopOriginImplicitVerificationMode, false, false, true, held.PublicKey, protocol.SignaturePolicy{})
	}
	if err != nil {
		return guess.Wrong(store.PrimaryPasskey).Because(err)
	}
	return nil
}

// RecordUse refuses a count that has not risen, which is the sign of a cloned key. Synced passkeys
// always count 0, and may have become syncable since they were made.
func RecordUse(user *store.User, a *Assertion) (changed bool, err error) {
	held, data := Held(user, a.RawID), &a.Response.AuthenticatorData
	if held == nil || (held.SignCount > 0 && data.Counter <= held.SignCount) {
		return false, guess.Wrong(store.PrimaryPasskey)
	}
	eligible, backedUp := data.Flags.HasBackupEligible(), data.Flags.HasBackupState()
	changed = held.SignCount != data.Counter || held.BackupEligible != eligible || held.BackedUp != backedUp
	held.SignCount, held.BackupEligible, held.BackedUp = data.Counter, eligible, backedUp
	return changed, nil
}

// Register checks a browser's answer to creation options, and returns the passkey that it made.
func (p *Party) Register(challenge protocol.URLEncodedBase64, response json.RawMessage) (*store.Passkey, error) {
	creation, err := parseCreation(response)
	if err != nil {
		return nil, err
	}
	data := &creation.Response.AttestationObject.AuthData
	_, err = creation.Verify(challenge.String(), p.ID, p.Origins, p.Origins, nil, protocol.TopOriginImplicitVerificationMode,
		false, false, true, nil, algorithms(), protocol.AttestationPolicy{}, protocol.SignaturePolicy{})
	key := data.AttData
	if err != nil || impossibleFlags(data.Flags) || len(key.CredentialID) > maxCredentialIDSize || len(key.CredentialPublicKey) > maxPublicKeySize {
		return nil, guess.Wrong(store.PrimaryPasskey).Because(err)
	}
	return &store.Passkey{
		CredentialID: key.CredentialID, PublicKey: key.CredentialPublicKey, SignCount: data.Counter,
		BackupEligible: data.Flags.HasBackupEligible(), BackedUp: data.Flags.HasBackupState(),
		Transports: creation.Raw.AttestationResponse.Transports,
	}, nil
}

func impossibleFlags(flags protocol.AuthenticatorFlags) bool {
	return flags.HasBackupState() && !flags.HasBackupEligible()
}

// Held returns the user's passkey with an ID, or nil.
func Held(user *store.User, credentialID []byte) *store.Passkey {
	for _, held := range user.Authenticators {
		if held.Passkey != nil && bytes.Equal(held.Passkey.CredentialID, credentialID) {
			return held.Passkey
		}
	}
	return nil
}
