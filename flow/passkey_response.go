package flow

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/go-webauthn/webauthn/protocol"

	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
)

// credentialResponse is what a browser returns from either ceremony.
type credentialResponse struct {
	ID       anyBase64 `json:"id"`
	RawID    anyBase64 `json:"rawId"`
	Response struct {
		ClientData        anyBase64 `json:"clientDataJSON"`
		AttestationObject anyBase64 `json:"attestationObject"`
		Transports        []string  `json:"transports"`
		AuthenticatorData anyBase64 `json:"authenticatorData"`
		Signature         anyBase64 `json:"signature"`
		UserHandle        anyBase64 `json:"userHandle"`
	} `json:"response"`
}

// anyBase64 takes either alphabet, padded or not, as client libraries differ.
type anyBase64 []byte

var toURLAlphabet = strings.NewReplacer("+", "-", "/", "_")

func (b *anyBase64) UnmarshalText(text []byte) (err error) {
	*b, err = base64.RawURLEncoding.DecodeString(toURLAlphabet.Replace(strings.TrimRight(string(text), "=")))
	return err
}

func (r *credentialResponse) credential() protocol.PublicKeyCredential {
	id := r.RawID
	if len(id) == 0 {
		id = r.ID
	}
	return protocol.PublicKeyCredential{
		Credential: protocol.Credential{ID: base64.RawURLEncoding.EncodeToString(id), Type: string(protocol.PublicKeyCredentialType)},
		RawID:      protocol.URLEncodedBase64(id),
	}
}

func (r *credentialResponse) clientData() protocol.AuthenticatorResponse {
	return protocol.AuthenticatorResponse{ClientDataJSON: protocol.URLEncodedBase64(r.Response.ClientData)}
}

func credentialField(name string) shape.Field { return shape.Field{Name: name, Type: shape.Map} }

const (
	assertionField = "assertion_response"
	creationField  = "creation_response"
)

func parseAssertion(input Input) (*protocol.ParsedCredentialAssertionData, error) {
	var r credentialResponse
	if err := json.Unmarshal(input[assertionField], &r); err != nil {
		return nil, errMalformedCredential(assertionField, err)
	}
	parsed, err := protocol.CredentialAssertionResponse{
		PublicKeyCredential: r.credential(),
		AssertionResponse: protocol.AuthenticatorAssertionResponse{
			AuthenticatorResponse: r.clientData(),
			AuthenticatorData:     protocol.URLEncodedBase64(r.Response.AuthenticatorData),
			Signature:             protocol.URLEncodedBase64(r.Response.Signature),
			UserHandle:            protocol.URLEncodedBase64(r.Response.UserHandle),
		},
	}.Parse()
	return parsed, errMalformedCredential(assertionField, err)
}

func parseCreation(input Input) (*protocol.ParsedCredentialCreationData, error) {
	var r credentialResponse
	if err := json.Unmarshal(input[creationField], &r); err != nil {
		return nil, errMalformedCredential(creationField, err)
	}
	transports := slices.DeleteFunc([]string{"ble", "hybrid", "internal", "nfc", "smart-card", "usb"},
		func(known string) bool { return !slices.Contains(r.Response.Transports, known) })
	parsed, err := protocol.CredentialCreationResponse{
		PublicKeyCredential: r.credential(),
		AttestationResponse: protocol.AuthenticatorAttestationResponse{
			AuthenticatorResponse: r.clientData(),
			AttestationObject:     protocol.URLEncodedBase64(r.Response.AttestationObject),
			Transports:            transports,
		},
	}.Parse()
	return parsed, errMalformedCredential(creationField, err)
}

func errMalformedCredential(field string, err error) error {
	if err == nil {
		return nil
	}
	cause := shape.Format("/"+field, "webauthn")
	if detailed, ok := errors.AsType[*protocol.Error](err); ok {
		cause.Details.Reason = detailed.Details
	}
	return fault.Validation("invalid passkey response", cause)
}

// ChallengeOf returns the challenge that a browser's response claims to answer, or nil. Nothing is verified.
func ChallengeOf(response json.RawMessage) []byte {
	var r credentialResponse
	var clientData struct {
		Challenge anyBase64 `json:"challenge"`
	}
	if json.Unmarshal(response, &r) != nil || json.Unmarshal(r.Response.ClientData, &clientData) != nil {
		return nil
	}
	return clientData.Challenge
}

// CredentialIDOf returns the ID of the passkey that a browser's response claims to come from, in
// unpadded base64url, or "". Nothing is verified.
func CredentialIDOf(response json.RawMessage) string {
	var r credentialResponse
	if json.Unmarshal(response, &r) != nil {
		return ""
	}
	return r.credential().ID
}
