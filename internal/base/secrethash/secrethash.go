// Package secrethash keeps the secrets of programs, such as API keys, in a form that only checks them.
//
// The hash is salted and quick, since it is computed for every request. It does not suit passwords.
package secrethash

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"regexp"
	"strings"
)

// Hash is sha256:SALT:DIGEST, where the digest is an HMAC under the salt, in hex.
type Hash string

var form = regexp.MustCompile(`^sha256:\w+:[0-9a-f]{64}$`)

// Of hashes a secret under a fresh salt.
func Of(secret string) Hash { return salted(rand.Text(), secret) }

func salted(salt, secret string) Hash {
	mac := hmac.New(sha256.New, []byte(salt))
	mac.Write([]byte(secret))
	return Hash("sha256:" + salt + ":" + hex.EncodeToString(mac.Sum(nil)))
}

// Matches reports whether the hash is of that secret.
func (h Hash) Matches(secret string) bool {
	salt, _, _ := strings.Cut(strings.TrimPrefix(string(h), "sha256:"), ":")
	return hmac.Equal([]byte(h), []byte(salted(salt, secret)))
}

// UnmarshalText refuses what is no hash, and does not quote it, as it may be the secret itself.
func (h *Hash) UnmarshalText(text []byte) error {
	if len(text) > 0 && !form.Match(text) {
		return errors.New("is not a hash as an export of managed settings writes it")
	}
	*h = Hash(text)
	return nil
}
