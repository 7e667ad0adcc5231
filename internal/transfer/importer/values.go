package importer

import (
	"encoding/base64"
	"encoding/json"
	"reflect"
	"strings"
)

// text is a JSON value of any type: a string's content, nothing for null, or else the JSON itself.
type text string

func (t *text) UnmarshalJSON(data []byte) error {
	if data[0] == '"' || data[0] == 'n' {
		return json.Unmarshal(data, (*string)(t))
	}
	*t = text(data)
	return nil
}

// flag is a JSON boolean, however it is spelled.
type flag bool

func (f *flag) UnmarshalJSON(data []byte) error {
	value, ok := parseFlag(strings.Trim(string(data), `"`))
	if !ok {
		return &json.UnmarshalTypeError{Value: "value", Type: reflect.TypeFor[bool]()}
	}
	*f = flag(value)
	return nil
}

// parseFlag knows the words of spreadsheets in the common European languages.
func parseFlag(word string) (value, ok bool) {
	switch strings.ToLower(strings.TrimSpace(word)) {
	case "true", "t", "yes", "y", "1", "1.0", "x", "on", "wahr", "ja", "vrai", "oui", "verdadero", "sí", "si", "vero", "waar":
		return true, true
	case "false", "f", "no", "n", "0", "0.0", "", "null", "off", "falsch", "nein", "faux", "non", "falso", "onwaar", "nee":
		return false, true
	default:
		return false, false
	}
}

// decodeBase64 takes either alphabet, padded or not.
func decodeBase64(encoded string) ([]byte, error) {
	encoded = strings.TrimRight(strings.TrimSpace(encoded), "=")
	if strings.ContainsAny(encoded, "-_") {
		return base64.RawURLEncoding.DecodeString(encoded)
	}
	return base64.RawStdEncoding.DecodeString(encoded)
}
