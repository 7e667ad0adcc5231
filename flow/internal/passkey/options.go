package passkey

import (
	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/protocol/webauthncose"

	"authflow/store"
)

const (
	promptTimeoutMillis   = 300_000
	autofillTimeoutMillis = 3_600_000
	preferred             = "preferred"
)

// RequestOptions is the argument of navigator.credentials.get, with binary values in base64url.
type RequestOptions struct {
	PublicKey struct {
		Challenge        protocol.URLEncodedBase64 `json:"challenge"`
		Timeout          int                       `json:"timeout"`
		RPID             string                    `json:"rpId"`
		UserVerification string                    `json:"userVerification"`
		AllowCredentials []Credential              `json:"allowCredentials,omitempty"`
		Extensions       extensions                `json:"extensions"`
	} `json:"publicKey"`
}

// CreationOptions is the argument of navigator.credentials.create, with binary values in base64url.
type CreationOptions struct {
	PublicKey struct {
		Challenge protocol.URLEncodedBase64 `json:"challenge"`
		RP        struct {
			ID   string `json:"id"`
			Name string `json:"name"`
		} `json:"rp"`
		User struct {
			ID          protocol.URLEncodedBase64 `json:"id"`
			Name        string                    `json:"name"`
			DisplayName string                    `json:"displayName"`
		} `json:"user"`
		Algorithms         []protocol.CredentialParameter `json:"pubKeyCredParams"`
		Timeout            int                            `json:"timeout"`
		ExcludeCredentials []Credential                   `json:"excludeCredentials,omitempty"`
		Selection          struct {
			ResidentKey      string `json:"residentKey"`
			UserVerification string `json:"userVerification"`
		} `json:"authenticatorSelection"`
		Attestation string     `json:"attestation"`
		Extensions  extensions `json:"extensions"`
	} `json:"publicKey"`
}

// Credential names a passkey to a browser.
type Credential struct {
	Type       protocol.CredentialType   `json:"type"`
	ID         protocol.URLEncodedBase64 `json:"id"`
	Transports []string                  `json:"transports,omitempty"`
}

type extensions struct {
	CredProps bool `json:"credProps,omitempty"`
	UVM       bool `json:"uvm"`
}

func algorithms() []protocol.CredentialParameter {
	return []protocol.CredentialParameter{
		{Type: protocol.PublicKeyCredentialType, Algorithm: webauthncose.AlgES256},
		{Type: protocol.PublicKeyCredentialType, Algorithm: webauthncose.AlgRS256},
	}
}

// Request asks for one of a user's passkeys, or for any if user is nil.
func (p *Party) Request(challenge []byte, user *store.User) *RequestOptions {
	options := new(RequestOptions)
	o := &options.PublicKey
	o.Challenge, o.RPID, o.UserVerification = challenge, p.ID, preferred
	o.Timeout, o.Extensions = autofillTimeoutMillis, extensions{UVM: true}
	if user != nil {
		o.Timeout, o.AllowCredentials = promptTimeoutMillis, credentialsOf(user)
	}
	return options
}

// Creation invites a user to make a passkey.
func (p *Party) Creation(challenge []byte, user *store.User) *CreationOptions {
	options := new(CreationOptions)
	o := &options.PublicKey
	o.Challenge, o.Algorithms, o.Timeout = challenge, algorithms(), promptTimeoutMillis
	o.RP.ID, o.RP.Name = p.ID, p.Name
	o.User.ID, o.User.Name, o.User.DisplayName = []byte(user.ID), user.Label(), user.Label()
	o.Selection.ResidentKey, o.Selection.UserVerification = preferred, preferred
	o.ExcludeCredentials, o.Attestation, o.Extensions = credentialsOf(user), "direct", extensions{CredProps: true, UVM: true}
	return options
}

func credentialsOf(user *store.User) (credentials []Credential) {
	for _, held := range user.Authenticators {
		if held.Passkey != nil {
			credentials = append(credentials, Credential{protocol.PublicKeyCredentialType, held.Passkey.CredentialID, held.Passkey.Transports})
		}
	}
	return credentials
}
