package crypto

import (
	"crypto/cipher"
	"errors"
	"weak"

	"golang.org/x/crypto/chacha20poly1305"
)

// Purpose separates keys: what was made for one purpose is worthless for any other.
// It is a constant of the caller, never text from a request.
type Purpose string

// Purposes that the engine shares with import and export.
const (
	// TOTPSecret is used as Encrypt(TOTPSecret, rawKey).
	TOTPSecret Purpose = "totp-secret"
	// RecoveryCodeHash is used as MAC(RecoveryCodeHash, userID, code).
	RecoveryCodeHash Purpose = "recovery-code"
)

var errUndecryptable = errors.New("a stored secret is damaged or was encrypted under other keys")

// Keys are the keys of one tenant.
type Keys struct {
	ring   *Keyring
	tenant string
	// issuer is the tenant with its salt, if any. The keys of tokens go by it, and those of stored secrets by tenant.
	issuer string
}

// Salted returns keys that share no token, JWT or derived code with those of another salt, or of none.
// What is stored stays readable.
func (k *Keys) Salted(salt string) *Keys {
	if salt == "" {
		return k
	}
	return &Keys{ring: k.ring, tenant: k.tenant, issuer: k.tenant + "\x00" + salt}
}

// Vintage names one state of a keyring, and holds none of its secrets.
type Vintage struct{ generation weak.Pointer[generation] }

// Vintage changes whenever the keys are loaded anew.
func (k *Keys) Vintage() Vintage { return Vintage{weak.Make(k.ring.current.Load())} }

// MAC returns a keyed hash of parts that never changes, for values that are stored.
func (k *Keys) MAC(p Purpose, parts ...string) [32]byte {
	return k.lasting("mac", p, parts...)
}

// Derive returns a secret made from parts that survives rotation and ends with the epoch, for
// one-time codes, links and challenges.
func (k *Keys) Derive(p Purpose, parts ...string) [32]byte {
	return k.expand(k.ring.current.Load().codeRoot, "derive", p, parts...)
}

// Encrypt protects a secret at rest, under a key that never changes.
func (k *Keys) Encrypt(p Purpose, plain []byte) []byte {
	aead := k.atRest(p)
	nonce := Random(aead.NonceSize())
	return aead.Seal(nonce, nonce, plain, nil)
}

// Decrypt reverses Encrypt.
func (k *Keys) Decrypt(p Purpose, sealed []byte) ([]byte, error) {
	aead := k.atRest(p)
	if len(sealed) < aead.NonceSize() {
		return nil, errUndecryptable
	}
	plain, err := aead.Open(nil, sealed[:aead.NonceSize()], sealed[aead.NonceSize():], nil)
	if err != nil {
		return nil, errUndecryptable
	}
	return plain, nil
}

// atRest is XChaCha20-Poly1305, whose long nonces put no limit on the uses of one key.
func (k *Keys) atRest(p Purpose) cipher.AEAD {
	key := k.lasting("encrypt", p)
	return must(chacha20poly1305.NewX(key[:]))
}

func (k *Keys) lasting(use string, p Purpose, parts ...string) [32]byte {
	return expandFor(k.tenant, k.ring.current.Load().file.DataKey, use, p, parts)
}

func (k *Keys) expand(root []byte, use string, p Purpose, parts ...string) [32]byte {
	return expandFor(k.issuer, root, use, p, parts)
}

func expandFor(owner string, root []byte, use string, p Purpose, parts []string) [32]byte {
	labels := append(make([]string, 0, 8), use, owner, string(p))
	return expand(root, append(labels, parts...)...)
}
