package crypto

import (
	"encoding/json"
	"fmt"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jws"
)

// Algorithm is a JWS signature algorithm.
type Algorithm string

// The algorithms that this server signs with.
const (
	RS256 Algorithm = "RS256"
	ES256 Algorithm = "ES256"
)

// ed25519Name is what RFC 9864 calls EdDSA with the one curve that is taken.
const ed25519Name Algorithm = "Ed25519"

// family is the algorithm as jwx knows it.
func (a Algorithm) family() jwa.SignatureAlgorithm {
	if a == ed25519Name {
		return jwa.EdDSA
	}
	return jwa.SignatureAlgorithm(a)
}

type jwsHeader struct {
	Algorithm Algorithm `json:"alg"`
	KeyID     string    `json:"kid,omitempty"`
	Type      string    `json:"typ,omitempty"`
	Critical  []string  `json:"crit,omitempty"`
	// Key counts only in VerifySelfSigned.
	Key json.RawMessage `json:"jwk,omitempty"`
}

// signCompact signs claims with key, an RSA or ECDSA private key.
func signCompact(header jwsHeader, claims []byte, key any) (string, error) {
	method, err := jws.NewSigner(jwa.SignatureAlgorithm(header.Algorithm))
	if err != nil {
		return "", fmt.Errorf("sign JWT: %w", err)
	}
	token := base64URL.AppendEncode(nil, must(json.Marshal(header)))
	token = base64URL.AppendEncode(append(token, '.'), claims)
	signature, err := method.Sign(token, key)
	if err != nil {
		return "", fmt.Errorf("sign JWT: %w", err)
	}
	return string(base64URL.AppendEncode(append(token, '.'), signature)), nil
}

// unverified is a compact JWS taken apart.
type unverified struct {
	header                    jwsHeader
	signed, claims, signature []byte
}

func parseJWS(token string, maxBytes int) (*unverified, error) {
	var parts [3]string
	if len(token) > maxBytes || !splitCompact(token, parts[:]) {
		return nil, ErrInvalidToken
	}
	header, _ := base64URL.DecodeString(parts[0]) // splitCompact has checked all three
	u := &unverified{signed: []byte(token[:len(parts[0])+1+len(parts[1])])}
	if json.Unmarshal(header, &u.header) != nil || u.header.Critical != nil {
		return nil, ErrInvalidToken
	}
	u.claims, _ = base64URL.DecodeString(parts[1])
	u.signature, _ = base64URL.DecodeString(parts[2])
	return u, nil
}

// signedBy checks the signature. The caller must have matched the header's algorithm to the key.
func (u *unverified) signedBy(publicKey any) bool {
	method, err := jws.NewVerifier(u.header.Algorithm.family())
	return err == nil && method.Verify(u.signed, u.signature, publicKey) == nil
}
