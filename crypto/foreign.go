package crypto

import (
	"errors"
	"strings"
)

var (
	errPBKDF2Function = errors.New("the PBKDF2 hash does not use sha1, sha256 or sha512")
	errArgon2Variant  = errors.New("the Argon2 hash is not of the variant argon2i or argon2id")
)

// ParseForeignHash returns the form to store of a hash from another product: bcrypt, also as
// Authgear wraps it; Argon2, PBKDF2 and scrypt as PHC strings or as Django writes them;
// $fbscrypt$ and $firescrypt$.
// A stored form is returned as it is. Errors name the fault and never quote the hash.
func ParseForeignHash(text string) (stored string, err error) {
	text = strings.TrimSpace(text)
	if IsRelief(text) {
		if _, err := parseRelief(text); err != nil {
			return "", err
		}
		return text, nil
	}
	hash, err := parseHash(text)
	if err != nil {
		return "", err
	}
	return hash.String(), nil
}

// PBKDF2Hash returns the form to store of a PBKDF2 hash. The function is sha1, sha256 or sha512.
func PBKDF2Hash(function string, iterations int, salt, digest []byte) (string, error) {
	if pbkdf2Function(function) == nil {
		return "", errPBKDF2Function
	}
	return storedForm(pbkdf2Hash{salted{salt, digest}, function, iterations})
}

// Argon2Hash returns the form to store of an Argon2 hash of version 1.3. The variant is i or id,
// with or without "argon2" before it.
func Argon2Hash(variant string, memoryKiB, iterations, parallelism int, salt, digest []byte) (string, error) {
	variant = "argon2" + strings.TrimPrefix(variant, "argon2")
	if variant != argon2i && variant != argon2id {
		return "", errArgon2Variant
	}
	return storedForm(argon2Hash{salted{salt, digest}, variant, memoryKiB, iterations, parallelism})
}

// FirebaseParams are a project's hash parameters, as the Firebase console shows them.
type FirebaseParams struct {
	SignerKey, SaltSeparator []byte
	Rounds, MemCost          int
}

// FirebaseHash returns the form to store of a Firebase scrypt hash.
func FirebaseHash(p FirebaseParams, salt, digest []byte) (string, error) {
	return storedForm(firebaseHash{scryptHash{salted{salt, digest}, p.MemCost, p.Rounds, 1}, p.SaltSeparator, p.SignerKey})
}

func storedForm(hash passwordHash) (string, error) {
	if err := checkBounds(hash.bounds()); err != nil {
		return "", err
	}
	return hash.String(), nil
}
