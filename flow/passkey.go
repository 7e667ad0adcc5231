package flow

import (
	"bytes"
	"errors"

	"github.com/go-webauthn/webauthn/protocol"

	"authflow/internal/outbound/events"
	"authflow/store"
)

// Past these sizes no authenticator is honest: WebAuthn's own bound, and an 8,192-bit RSA key.
const (
	maxCredentialIDSize = 1023
	maxPublicKeySize    = 1100
)

// provePasskey checks an assertion by the flow's user. A signature cannot be guessed, so no
// budget or lockout applies.
func (t *turn) provePasskey(assertion *protocol.ParsedCredentialAssertionData) (*entry, error) {
	data, handle := &assertion.Response.AuthenticatorData, assertion.Response.UserHandle
	held, rp := passkeyOf(t.stored, assertion.RawID), t.relyingParty()
	var err error
	switch {
	case held == nil, len(handle) > 0 && string(handle) != t.stored.ID:
		err = errors.New("the passkey is not this user's")
	case impossibleFlags(data.Flags):
		err = errors.New("the passkey is backed up but cannot be")
	default:
		err = assertion.Verify(t.challenge().String(), rp.id, "", rp.origins, rp.origins, nil,
			protocol.TopOriginImplicitVerificationMode, false, false, true, held.PublicKey, protocol.SignaturePolicy{})
	}
	if err != nil {
		t.emit(events.SignInFailed, store.PrimaryPasskey, "")
		return nil, errWrong(store.PrimaryPasskey).Because(err)
	}
	t.spendChallenge()
	t.spends = append(t.spends, func(c *commit) error { return recordUse(c, assertion.RawID, data) })
	return &entry{Proved: store.PrimaryPasskey}, nil
}

// recordUse refuses a count that has not risen, which is the sign of a cloned key. Synced passkeys
// always count 0, and may have become syncable since they were made.
func recordUse(c *commit, credentialID []byte, data *protocol.AuthenticatorData) error {
	held := passkeyOf(c.user, credentialID)
	if held == nil || (held.SignCount > 0 && data.Counter <= held.SignCount) {
		return errWrong(store.PrimaryPasskey)
	}
	eligible, backedUp := data.Flags.HasBackupEligible(), data.Flags.HasBackupState()
	if held.SignCount != data.Counter || held.BackupEligible != eligible || held.BackedUp != backedUp {
		held.SignCount, held.BackupEligible, held.BackedUp, c.changed = data.Counter, eligible, backedUp, true
	}
	return nil
}

func (t *turn) enrolPasskey(input Input) (*entry, error) {
	creation, err := parseCreation(input)
	if err != nil {
		return nil, err
	}
	data, rp := &creation.Response.AttestationObject.AuthData, t.relyingParty()
	_, err = creation.Verify(t.challenge().String(), rp.id, rp.origins, rp.origins, nil, protocol.TopOriginImplicitVerificationMode,
		false, false, true, nil, passkeyAlgorithms(), protocol.AttestationPolicy{}, protocol.SignaturePolicy{})
	key := data.AttData
	if err != nil || impossibleFlags(data.Flags) || len(key.CredentialID) > maxCredentialIDSize || len(key.CredentialPublicKey) > maxPublicKeySize {
		return nil, errWrong(store.PrimaryPasskey).Because(err)
	}
	if t.stored != nil && passkeyOf(t.stored, key.CredentialID) != nil {
		identity := &store.Identity{Type: store.ByPasskey}
		return nil, errDuplicate(identity, identity)
	}
	t.spendChallenge()
	return &entry{Enrolled: &store.Authenticator{Method: store.PrimaryPasskey, Passkey: &store.Passkey{
		CredentialID: key.CredentialID, PublicKey: key.CredentialPublicKey, SignCount: data.Counter,
		BackupEligible: data.Flags.HasBackupEligible(), BackedUp: data.Flags.HasBackupState(),
		Transports: creation.Raw.AttestationResponse.Transports,
	}}}, nil
}

func (t *turn) spendChallenge() {
	key, again := t.Keys.MAC(purposeChallenge, string(t.challenge())), errWrong(store.PrimaryPasskey)
	t.spends = append(t.spends, func(c *commit) error {
		if !c.ending || t.token.Challenge != nil {
			return t.once(key, again)(c)
		}
		// The flow's own challenge ends with it, which spares most logins a second mark.
		_, spent, err := c.Counter(t.ctx, key, t.now)
		if spent {
			return again
		}
		return err
	})
}

func impossibleFlags(flags protocol.AuthenticatorFlags) bool {
	return flags.HasBackupState() && !flags.HasBackupEligible()
}

func passkeyOf(user *store.User, credentialID []byte) *store.Passkey {
	for _, held := range user.Authenticators {
		if held.Passkey != nil && bytes.Equal(held.Passkey.CredentialID, credentialID) {
			return held.Passkey
		}
	}
	return nil
}
