package signin

import (
	"bytes"
	"context"
	"crypto/hmac"
	"encoding/binary"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"authflow/crypto"
	"authflow/flow"
	"authflow/internal/session"
	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
	"authflow/store"
)

// A passkey's response comes back with no state token, so its challenge proves itself: it is random
// bytes, an expiry, and a MAC over these, the surface, the purpose and whom it is for. The engine spends it.
const (
	purposeSignIn   crypto.Purpose = "passkey-sign-in"
	purposeRegister crypto.Purpose = "passkey-registration"

	challengeRandomSize = 16
	challengeBodySize   = challengeRandomSize + 8
	challengeSize       = challengeBodySize + 16

	promptTimeout = 5 * time.Minute
	// challengeLifetime leaves time to send an answer that was given at the prompt's last moment.
	challengeLifetime = promptTimeout + time.Minute
)

func (d Driver) newChallenge(purpose crypto.Purpose, subject string) []byte {
	expires := uint64(d.Flows.Now().Add(challengeLifetime).Unix()) //nolint:gosec // The clock is past 1970.
	return d.signChallenge(binary.BigEndian.AppendUint64(crypto.Random(challengeRandomSize), expires), purpose, subject)
}

func (d Driver) signChallenge(body []byte, purpose crypto.Purpose, subject string) []byte {
	mac := d.Flows.Keys.Derive(purpose, d.Caller.Binding, subject, string(body))
	return slices.Concat(body, mac[:challengeSize-challengeBodySize])
}

func (d Driver) isLive(challenge []byte, purpose crypto.Purpose, subject string) bool {
	if len(challenge) != challengeSize || !hmac.Equal(challenge, d.signChallenge(challenge[:challengeBodySize], purpose, subject)) {
		return false
	}
	return d.Flows.Now().Unix() < int64(binary.BigEndian.Uint64(challenge[challengeRandomSize:])) //nolint:gosec // We wrote it.
}

// RequestPasskey returns a challenge with which one passkey, or any if id is empty, can begin a login.
// The ID is the credential's, as browsers spell it.
func (d Driver) RequestPasskey(ctx context.Context, id string) (*flow.RequestOptions, error) {
	if _, err := d.firstFactor(Attempt{Factor: Passkey}); err != nil {
		return nil, err
	}
	var user *store.User
	if id != "" {
		var err error
		// Only its holder knows a credential ID, so the answer tells a stranger nothing.
		if user, err = d.holder(ctx, id, fault.New(fault.Invalid, "there is no passkey with this ID")); err != nil {
			return nil, err
		}
	}
	options := d.Flows.PasskeyRequest(d.newChallenge(purposeSignIn, id), user)
	o := &options.PublicKey
	o.Timeout = int(promptTimeout.Milliseconds())
	o.AllowCredentials = slices.DeleteFunc(o.AllowCredentials, func(c flow.Credential) bool { return c.ID.String() != id })
	return options, nil
}

func (d Driver) holder(ctx context.Context, passkeyID string, nobody error) (*store.User, error) {
	user, err := d.Flows.Store.UserByIdentity(ctx, store.ByPasskey, passkeyID)
	if errors.Is(err, store.ErrNotFound) {
		return nil, nobody
	}
	return user, err
}

func (d Driver) beginWithPasskey(ctx context.Context, text string) (*Progress, error) {
	if _, err := d.firstFactor(Attempt{Factor: Passkey}); err != nil {
		return nil, err
	}
	response, err := credential(text)
	if err != nil {
		return nil, err
	}
	challenge, id := flow.ChallengeOf(response), flow.CredentialIDOf(response)
	if !d.isLive(challenge, purposeSignIn, id) && !d.isLive(challenge, purposeSignIn, "") {
		return nil, errWrong()
	}
	firsts := slices.DeleteFunc(d.Flows.FirstFactors(), func(f flow.FirstFactor) bool { return f.Method != store.PrimaryPasskey })
	if slices.ContainsFunc(firsts, func(f flow.FirstFactor) bool { return f.After == flow.WithPasskey }) {
		return d.login(ctx, challenge, flow.Answer{Identification: flow.WithPasskey, AssertionResponse: response})
	}
	// This flow takes a passkey only after a login ID, so its holder's is filled in.
	user, err := d.holder(ctx, id, errWrong())
	if err != nil {
		return nil, err
	}
	for _, first := range firsts {
		if identity := user.FirstIdentity(store.IdentityType(first.After)); identity != nil {
			return d.login(ctx, challenge, flow.Answer{Identification: first.After, LoginID: identity.Value},
				flow.Answer{Authentication: store.PrimaryPasskey, AssertionResponse: response})
		}
	}
	return nil, errWrong()
}

// OfferPasskey returns the options with which the user of a recent session makes a passkey.
func (d Driver) OfferPasskey(ctx context.Context, s *session.Session) (*flow.CreationOptions, error) {
	result, err := d.addPasskey(ctx, s, d.newChallenge(purposeRegister, s.UserID))
	if err != nil {
		return nil, err
	}
	return result.Action.Data.(*flow.PasskeyData).CreationOptions, nil //nolint:forcetypeassert // The flow has no other step.
}

// AddPasskey takes the response to OfferPasskey.
func (d Driver) AddPasskey(ctx context.Context, s *session.Session, text string) (*Progress, error) {
	response, err := credential(text)
	if err != nil {
		return nil, err
	}
	challenge := flow.ChallengeOf(response)
	if !d.isLive(challenge, purposeRegister, s.UserID) {
		// The flow then has a challenge of its own, which nobody has seen, and refuses in its usual order.
		challenge = nil
	}
	result, err := d.addPasskey(ctx, s, challenge, flow.Answer{CreationResponse: response}.Input())
	if err != nil {
		return nil, err
	}
	return progressOf(result), nil
}

func (d Driver) addPasskey(ctx context.Context, s *session.Session, challenge []byte, inputs ...flow.Input) (*flow.Result, error) {
	start := flow.Start{Type: flow.Account, Name: flow.AddPasskey, Session: s, Challenge: challenge}
	result, err := d.Flows.Create(ctx, d.Caller, start, inputs...)
	if fault.Is(err, fault.FlowNotDefined) {
		return nil, errNotOffered("passkeys are not switched on")
	}
	return result, reword(err)
}

func credential(text string) (json.RawMessage, error) {
	response := json.RawMessage(bytes.TrimSpace([]byte(text)))
	if !json.Valid(response) || shape.TypeOf(response) != shape.Map {
		return nil, fault.New(fault.Invalid, "the passkey's response is not a JSON object")
	}
	return response, nil
}

// OptionsText returns creation or request options as these APIs give them: JSON in a string, with no publicKey around it.
func OptionsText[T any](publicKey T) string {
	text, _ := json.Marshal(publicKey) // Options are plain data, which always marshals.
	return string(text)
}
