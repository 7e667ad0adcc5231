package flow

import (
	"encoding/json"
	"net/url"
	"slices"
	"time"

	"authflow/crypto"
	"authflow/flow/internal/guess"
	"authflow/flow/internal/passkey"
	"authflow/internal/outbound/events"
	"authflow/internal/wire/shape"
	"authflow/store"
)

const purposeChallenge crypto.Purpose = "passkey-challenge"

// RequestOptions is the argument of navigator.credentials.get, with binary values in base64url.
type RequestOptions = passkey.RequestOptions

// CreationOptions is the argument of navigator.credentials.create, with binary values in base64url.
type CreationOptions = passkey.CreationOptions

// Credential names a passkey to a browser.
type Credential = passkey.Credential

// ChallengeOf returns the challenge that a browser's response claims to answer, or nil. Nothing is verified.
func ChallengeOf(response json.RawMessage) []byte { return passkey.ChallengeOf(response) }

// CredentialIDOf returns the ID of the passkey that a browser's response claims to come from, in
// unpadded base64url, or "". Nothing is verified.
func CredentialIDOf(response json.RawMessage) string { return passkey.CredentialIDOf(response) }

// RelyingPartyID is the domain to which the tenant's passkeys belong.
func (e *Engine) RelyingPartyID() string { return e.party.ID }

// PasskeyTerms returns the creation options that hold for every user.
func (e *Engine) PasskeyTerms() *CreationOptions { return e.party.Creation(nil, &store.User{}) }

// PasskeyRequest returns the options that ask a user, or anyone if user is nil, to answer a Start.Challenge.
func (e *Engine) PasskeyRequest(challenge []byte, user *store.User) *RequestOptions {
	return e.party.Request(challenge, user)
}

func newParty(parts *Parts) passkey.Party {
	base, _ := url.Parse(parts.BaseURL) // The configuration's check has parsed it.
	own := []string{base.Scheme + "://" + base.Host}
	return passkey.Party{
		ID: base.Hostname(), Name: parts.Product, Origins: slices.Concat(own, parts.UIOrigins, parts.Settings.Authenticator.Passkey.Origins),
	}
}

func credentialField(name string) shape.Field { return shape.Field{Name: name, Type: shape.Map} }

// challenge belongs to one state of one flow.
func challenge(t *turn) []byte {
	if t.token.Challenge != nil {
		return t.token.Challenge
	}
	derived := t.Keys.Derive(purposeChallenge, t.token.ID, t.token.Seed)
	return derived[:]
}

// provePasskey checks an assertion by the flow's user. A signature cannot be guessed, so no
// budget or lockout applies.
func provePasskey(t *turn, assertion *passkey.Assertion) (*entry, error) {
	if err := t.party.Verify(challenge(t), t.stored, assertion); err != nil {
		t.emit(events.SignInFailed, store.PrimaryPasskey)
		return nil, err
	}
	spendChallenge(t)
	t.spends = append(t.spends, func(c *commit) error {
		changed, err := passkey.RecordUse(c.user, assertion)
		if err != nil {
			return err
		}
		// Within the hour a synced passkey, which counts nothing, leaves the user unwritten.
		if held, hour := passkey.Held(c.user, assertion.RawID), t.now.UTC().Truncate(time.Hour); hour.After(held.LastUsedAt) {
			held.LastUsedAt, changed = hour, true
		}
		c.changed = c.changed || changed
		return nil
	})
	return &entry{Proved: store.PrimaryPasskey}, nil
}

func enrolPasskey(t *turn, input Input) (*entry, error) {
	made, err := t.party.Register(challenge(t), input[passkey.CreationField])
	if err != nil {
		return nil, err
	}
	if t.stored != nil && passkey.Held(t.stored, made.CredentialID) != nil {
		identity := &store.Identity{Type: store.ByPasskey}
		return nil, errDuplicate(identity, identity)
	}
	spendChallenge(t)
	name := passkey.Name(input[passkey.CreationField], t.caller.UserAgent)
	return &entry{Enrolled: &store.Authenticator{Method: store.PrimaryPasskey, Name: name, Passkey: made}}, nil
}

func challengeKey(t *turn) store.Key { return t.Keys.MAC(purposeChallenge, string(challenge(t))) }

func spendChallenge(t *turn) {
	key, again := challengeKey(t), guess.Wrong(store.PrimaryPasskey)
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
