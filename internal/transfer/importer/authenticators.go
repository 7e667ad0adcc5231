package importer

import (
	"encoding/base32"
	"strings"

	"github.com/google/uuid"

	"authflow/crypto"
	"authflow/store"
)

func (d *draft) addAuthenticator(a store.Authenticator) {
	a.ID, a.CreatedAt = uuid.NewString(), d.run.started
	d.user.Authenticators = append(d.user.Authenticators, a)
}

// password adds a password from its hash, unless that is blank.
func (d *draft) password(method store.Method, hash string, mustChange bool) {
	if hash = strings.TrimSpace(hash); hash != "" {
		d.addAuthenticator(store.Authenticator{Method: method, Hash: d.storedHash(hash), MustChange: mustChange})
	}
}

func (d *draft) storedHash(hash string) string { return d.usable(crypto.ParseForeignHash(hash)) }

func (d *draft) usable(stored string, err error) string {
	if err != nil {
		d.failf("the password hash cannot be used: %w", err)
	}
	return stored
}

func (d *draft) saltAndDigest(encodedSalt, encodedDigest string) (salt, digest []byte) {
	salt, saltErr := decodeBase64(encodedSalt)
	digest, digestErr := decodeBase64(encodedDigest)
	if saltErr != nil || digestErr != nil {
		d.failf("the password hash or its salt is not base64")
	}
	return salt, digest
}

// minTOTPKeyBytes is the 80 bits that the oldest enrolments have.
const minTOTPKeyBytes = 10

func (d *draft) totp(key []byte, name string) {
	if len(key) < minTOTPKeyBytes {
		d.failf("the TOTP secret is shorter than %d bytes", minTOTPKeyBytes)
		return
	}
	secret := d.run.Keys.Encrypt(crypto.TOTPSecret, key)
	d.addAuthenticator(store.Authenticator{Method: store.SecondaryTOTP, Name: name, TOTP: &store.TOTP{Secret: secret}})
}

func (d *draft) base32TOTP(secret, name string) {
	secret = strings.TrimRight(strings.ToUpper(strings.Join(strings.Fields(secret), "")), "=")
	key, err := base32.StdEncoding.WithPadding(base32.NoPadding).DecodeString(secret)
	if err != nil {
		d.failf("the TOTP secret is not base32")
		return
	}
	d.totp(key, name)
}

// codeFactor adds a second factor of codes sent to an email address or a phone, unless that is blank.
func (d *draft) codeFactor(kind store.IdentityType, target string) {
	if target == "" {
		return
	}
	method := store.SecondaryEmailCode
	if kind == store.ByPhone {
		method = store.SecondarySMSCode
	}
	if id, ok := d.parse(kind, target); ok {
		d.addAuthenticator(store.Authenticator{Method: method, Target: id.Value})
	}
}

// loseFactor records a second factor that the user has and we cannot take over.
func (d *draft) loseFactor(why string) { d.lostFactors = append(d.lostFactors, why) }

const (
	factorWithoutSecret = "the file lacks its secret"
	factorOfOtherKind   = "its kind is not supported"

	passkeysLost Warning = "the user's passkeys could not be imported" //nolint:errname // Nothing failed.
)
