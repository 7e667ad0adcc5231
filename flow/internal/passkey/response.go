package passkey

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"slices"

	"github.com/go-webauthn/webauthn/protocol"

	"authflow/internal/base/quickjson"
	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
)

// credentialResponse is what a browser returns from either ceremony.
type credentialResponse struct {
	ID       shape.Base64 `json:"id"`
	RawID    shape.Base64 `json:"rawId"`
	Response struct {
		ClientData        shape.Base64 `json:"clientDataJSON"`
		AttestationObject shape.Base64 `json:"attestationObject"`
		Transports        []string     `json:"transports"`
		AuthenticatorData shape.Base64 `json:"authenticatorData"`
		Signature         shape.Base64 `json:"signature"`
		UserHandle        shape.Base64 `json:"userHandle"`
	} `json:"response"`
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

// The fields of an input that hold a browser's response.
const (
	AssertionField = "assertion_response"
	CreationField  = "creation_response"
)

// ParseAssertion reads a response to request options. Nothing is verified.
func ParseAssertion(response json.RawMessage) (*Assertion, error) {
	var r credentialResponse
	if err := quickjson.Unmarshal(response, &r); err != nil {
		return nil, errMalformedCredential(AssertionField, err)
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
	return parsed, errMalformedCredential(AssertionField, err)
}

func parseCreation(response json.RawMessage) (*protocol.ParsedCredentialCreationData, error) {
	var r credentialResponse
	if err := json.Unmarshal(response, &r); err != nil {
		return nil, errMalformedCredential(CreationField, err)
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
	return parsed, errMalformedCredential(CreationField, err)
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
		Challenge shape.Base64 `json:"challenge"`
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
	if quickjson.Unmarshal(response, &r) != nil {
		return ""
	}
	return r.credential().ID
}
