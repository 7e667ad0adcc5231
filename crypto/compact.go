package crypto

import (
	"encoding/base64"
	"errors"
	"strings"
)

// MaxTokenBytes is the length of the longest token that is made or opened.
const MaxTokenBytes = 8 << 10

// ErrInvalidToken is the one answer to a token that is malformed, forged or made for something else.
var ErrInvalidToken = errors.New("invalid token")

var base64URL = base64.RawURLEncoding

// base64URLValues gives each character's six bits, or -1.
var base64URLValues = func() (values [256]int8) {
	const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
	for c := range values {
		values[c] = int8(strings.IndexByte(alphabet, byte(c)))
	}
	return values
}()

// splitCompact fills parts, and reports whether token is just that many canonical base64url
// segments. jwx forgives padding, line breaks and stray bits, which would give one token many spellings.
func splitCompact(token string, parts []string) bool {
	for i := range parts {
		var more bool
		parts[i], token, more = strings.Cut(token, ".")
		if more != (i < len(parts)-1) || !isBase64URL(parts[i]) {
			return false
		}
	}
	return true
}

func isBase64URL(s string) bool {
	var last, all int8
	for i := range len(s) {
		last = base64URLValues[s[i]]
		all |= last
	}
	spareBits := len(s) * 6 % 8
	return all >= 0 && spareBits < 6 && last&(1<<spareBits-1) == 0
}
