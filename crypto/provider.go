package crypto

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lestrrat-go/jwx/v2/jwk"
)

const (
	// maxProviderTokenBytes leaves room for ID tokens that list hundreds of groups.
	maxProviderTokenBytes = 64 << 10
	minRSABits            = 2048
)

// ErrUnknownKey means that no key of the set fits a token, so the set may be out of date.
var ErrUnknownKey = errors.New("the token is signed with an unknown key")

// KeySet holds the public signing keys of another party.
type KeySet struct{ keys []publicKey }

type publicKey struct {
	id         string
	algorithms []Algorithm
	raw        any
}

// ParseKeySet reads a JWKS. It passes over keys that are symmetric, weak, for encryption or of
// an unknown kind, and fails if none is left.
func ParseKeySet(jwks []byte) (*KeySet, error) {
	var document struct {
		Keys []json.RawMessage `json:"keys"`
	}
	if err := json.Unmarshal(jwks, &document); err != nil {
		return nil, fmt.Errorf("read JWKS: %w", err)
	}
	set := &KeySet{}
	for _, text := range document.Keys {
		if key, ok := parsePublicKey(text); ok {
			set.keys = append(set.keys, key)
		}
	}
	if len(set.keys) == 0 {
		return nil, errors.New("the JWKS has no usable signing key")
	}
	return set, nil
}

func parsePublicKey(text []byte) (publicKey, bool) {
	parsed, err := jwk.ParseKey(text)
	if err != nil || parsed.KeyUsage() == string(jwk.ForEncryption) {
		return publicKey{}, false
	}
	key := publicKey{id: parsed.KeyID()}
	if parsed.Raw(&key.raw) != nil {
		return publicKey{}, false
	}
	key.algorithms = algorithmsOf(key.raw)
	if named := Algorithm(parsed.Algorithm().String()); named != "" {
		key.algorithms = slices.DeleteFunc(key.algorithms, func(a Algorithm) bool { return a.family() != named.family() })
	}
	return key, len(key.algorithms) > 0
}

func (k publicKey) signed(u *unverified) bool {
	return slices.Contains(k.algorithms, u.header.Algorithm) && u.signedBy(k.raw)
}

// algorithmsOf lets the key decide the algorithm, so that a token's header cannot.
func algorithmsOf(key any) []Algorithm {
	switch key := key.(type) {
	case *rsa.PublicKey:
		if isSound(key) {
			return []Algorithm{RS256, "RS384", "RS512", "PS256", "PS384", "PS512"}
		}
	case *ecdsa.PublicKey:
		switch key.Curve {
		case elliptic.P256():
			return []Algorithm{ES256}
		case elliptic.P384():
			return []Algorithm{"ES384"}
		case elliptic.P521():
			return []Algorithm{"ES512"}
		}
	case ed25519.PublicKey:
		if len(key) == ed25519.PublicKeySize {
			return []Algorithm{"EdDSA", ed25519Name}
		}
	}
	return nil
}

// Verify returns the claims of a token signed by a key of the set, or ErrUnknownKey or
// ErrInvalidToken. The claims are the caller's job.
func (s *KeySet) Verify(token string) (claims []byte, err error) {
	u, err := parseJWS(token, maxProviderTokenBytes)
	if err != nil {
		return nil, err
	}
	err = ErrUnknownKey
	for _, key := range s.keys {
		named := key.id != "" && u.header.KeyID != ""
		if named && key.id != u.header.KeyID {
			continue
		}
		if key.signed(u) {
			return u.claims, nil
		}
		if named { // without names, a bad signature and a replaced key look alike
			err = ErrInvalidToken
		}
	}
	return nil, err
}

// SignWithPEM signs claims with ES256 under a P-256 private key, as Apple's client secret needs.
func SignWithPEM(pemKey []byte, keyID string, claims []byte) (string, error) {
	key := parseECKey(string(pemKey))
	if key == nil || key.Curve != elliptic.P256() {
		return "", errors.New("the key is not a P-256 private key in PEM form, such as Apple's .p8 file")
	}
	return signCompact(jwsHeader{Algorithm: ES256, KeyID: keyID}, claims, key)
}

func parseECKey(text string) *ecdsa.PrivateKey {
	// A key that went through an editor or the environment may be indented or have escaped line breaks.
	var tidy []byte
	for line := range strings.Lines(strings.ReplaceAll(strings.TrimPrefix(text, "\uFEFF"), `\n`, "\n")) {
		tidy = append(append(tidy, strings.TrimSpace(line)...), '\n')
	}
	for block, rest := pem.Decode(tidy); block != nil; block, rest = pem.Decode(rest) {
		if key, err := x509.ParseECPrivateKey(block.Bytes); err == nil {
			return key
		}
		if parsed, err := x509.ParsePKCS8PrivateKey(block.Bytes); err == nil {
			key, _ := parsed.(*ecdsa.PrivateKey)
			return key
		}
	}
	return nil
}
