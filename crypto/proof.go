package crypto

import (
	"crypto"
	"crypto/rsa"
	"encoding/json"
	"errors"

	"github.com/lestrrat-go/jwx/v2/jwk"
)

// maxRSABits bounds the work of checking a signature under a key that a stranger chose.
const maxRSABits = 8192

// ForeignAlgorithms lists the algorithms with which another party may sign.
func ForeignAlgorithms() []Algorithm {
	return []Algorithm{ES256, "ES384", "ES512", RS256, "RS384", "RS512", "PS256", "PS384", "PS512", "EdDSA", ed25519Name}
}

// Peek returns the typ and the claims of a JWT, unchecked, so that its keys can be found.
func Peek(token string) (typ string, claims []byte, err error) {
	u, err := parseJWS(token, MaxTokenBytes)
	if err != nil {
		return "", nil, err
	}
	return u.header.Type, u.claims, nil
}

// VerifySelfSigned checks a JWT of a type against the public key in its own header. It returns
// the key's thumbprint (RFC 7638) and the claims, which are the caller's job.
func VerifySelfSigned(typ, token string) (thumbprint string, claims []byte, err error) {
	u, err := parseJWS(token, MaxTokenBytes)
	if err != nil {
		return "", nil, errors.New("it must be a signed JWT of at most 8 KiB, with no crit header")
	}
	key, usable := parsePublicKey(u.header.Key)
	switch {
	case u.header.Type != typ:
		return "", nil, errors.New("its typ must be " + typ)
	case !usable || hasSecret(u.header.Key):
		return "", nil, errors.New("its jwk must be a public key: EC, Ed25519, or RSA of 2048 to 8192 bits")
	case !key.signed(u):
		return "", nil, errors.New("its signature or alg does not fit its jwk")
	}
	// Made afresh from the key, so that no other spelling of it has another thumbprint.
	canonical, err := jwk.FromRaw(key.raw)
	if err != nil {
		return "", nil, err
	}
	sum, err := canonical.Thumbprint(crypto.SHA256)
	return base64URL.EncodeToString(sum), u.claims, err
}

// ParsePublicKeySet is ParseKeySet for keys that somebody hands in. It refuses a set that gives a secret away.
func ParsePublicKeySet(jwks []byte) (*KeySet, error) {
	var document struct {
		Keys []json.RawMessage `json:"keys"`
	}
	if json.Unmarshal(jwks, &document) != nil || document.Keys == nil {
		return nil, errors.New(`a JWKS is a JSON object with a list "keys"`)
	}
	for _, key := range document.Keys {
		if hasSecret(key) {
			return nil, errors.New("the JWKS holds a private key; give only the public part")
		}
	}
	return ParseKeySet(jwks)
}

func hasSecret(key json.RawMessage) bool {
	var members struct{ D, P, Q, K json.RawMessage }
	return json.Unmarshal(key, &members) == nil && len(members.D)+len(members.P)+len(members.Q)+len(members.K) > 0
}

func isSound(key *rsa.PublicKey) bool {
	return key.N.BitLen() >= minRSABits && key.N.BitLen() <= maxRSABits
}
