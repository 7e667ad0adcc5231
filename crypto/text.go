package crypto

import (
	"crypto/rand"
	"crypto/subtle"
	"encoding/base32"
	"strings"
	"unicode"
)

var crockford = base32.NewEncoding("0123456789ABCDEFGHJKMNPQRSTVWXYZ").WithPadding(base32.NoPadding)

// Random returns n random bytes.
func Random(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.Read(b) // documented never to fail
	return b
}

// RandomText returns n random characters of Crockford's base32, five bits each.
func RandomText(n int) string { return Crockford(Random((n*5 + 7) / 8))[:n] }

// Crockford encodes b in Crockford's base32, without padding.
func Crockford(b []byte) string { return crockford.EncodeToString(b) }

// NormalizeCrockford undoes what people do to a code: lower case, spaces, dashes, and letters
// typed for the digits they resemble.
func NormalizeCrockford(typed string) string {
	return strings.Map(func(r rune) rune {
		switch r = unicode.ToUpper(r); {
		case unicode.IsSpace(r), unicode.In(r, unicode.Pd, unicode.Cf):
			return -1
		case r == 'O':
			return '0'
		case r == 'I', r == 'L':
			return '1'
		}
		return r
	}, typed)
}

// Digits returns the last n decimal digits of secret, leading zeros included.
func Digits(secret [32]byte, n int) string {
	digits := make([]byte, n)
	for i := n - 1; i >= 0; i-- {
		var remainder uint
		for j, b := range secret {
			remainder = remainder<<8 | uint(b)
			secret[j], remainder = byte(remainder/10), remainder%10 //nolint:gosec // The remainder is under 2,560.
		}
		digits[i] = '0' + byte(remainder)
	}
	return string(digits)
}

// Equal compares in a time that depends on the lengths alone.
func Equal(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }
