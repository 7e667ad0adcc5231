package servertest

import (
	"encoding/json"
	"testing"

	"github.com/descope/virtualwebauthn"
)

// Passkey is a software authenticator with one credential. A test may change its flags, count and origin.
type Passkey struct {
	Party         virtualwebauthn.RelyingParty
	Authenticator virtualwebauthn.Authenticator
	Credential    virtualwebauthn.Credential

	t testing.TB
}

// NewPasskey returns a passkey in a browser that is at the client's origin.
func (c *Client) NewPasskey() *Passkey {
	base := c.baseURL()
	return &Passkey{
		Party:         virtualwebauthn.RelyingParty{ID: base.Hostname(), Origin: base.Scheme + "://" + base.Host},
		Authenticator: virtualwebauthn.NewAuthenticator(),
		Credential:    newCredential(),
		t:             c.t,
	}
}

// coseKeyBytes is the length of a P-256 public key in COSE form, with both coordinates whole.
const coseKeyBytes = 77

// newCredential passes over the 1 key in 128 that the library spoils, by dropping a coordinate's leading zero.
func newCredential() virtualwebauthn.Credential {
	for {
		if credential := virtualwebauthn.NewCredential(virtualwebauthn.KeyTypeEC2); len(credential.Key.AttestationData()) == coseKeyBytes {
			return credential
		}
	}
}

// Create answers creation options, such as Data("creation_options"), with a creation_response.
func (p *Passkey) Create(options string) json.RawMessage {
	p.t.Helper()
	parsed, err := virtualwebauthn.ParseAttestationOptions(options)
	if err != nil {
		p.t.Fatalf("%v in the creation options %s", err, options)
	}
	p.Authenticator.Options.UserHandle = []byte(parsed.UserID)
	return json.RawMessage(virtualwebauthn.CreateAttestationResponse(p.Party, p.Authenticator, p.Credential, *parsed))
}

// Assert answers request options, such as Data("options.1.request_options"), with an assertion_response.
func (p *Passkey) Assert(options string) json.RawMessage {
	p.t.Helper()
	parsed, err := virtualwebauthn.ParseAssertionOptions(options)
	if err != nil {
		p.t.Fatalf("%v in the request options %s", err, options)
	}
	return json.RawMessage(virtualwebauthn.CreateAssertionResponse(p.Party, p.Authenticator, p.Credential, *parsed))
}
