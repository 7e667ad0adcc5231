package shape

import (
	"encoding/base64"
	"strings"
)

// Base64 is bytes in either alphabet, padded or not, as client libraries differ.
type Base64 []byte

var toURLAlphabet = strings.NewReplacer("+", "-", "/", "_")

// UnmarshalText decodes the text.
func (b *Base64) UnmarshalText(text []byte) (err error) {
	*b, err = base64.RawURLEncoding.DecodeString(toURLAlphabet.Replace(strings.TrimRight(string(text), "=")))
	return err
}
