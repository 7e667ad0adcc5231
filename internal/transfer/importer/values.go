package importer

import (
	"encoding/base64"
	"encoding/json"
	"reflect"
	"strconv"
	"strings"
	"time"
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

// parseTime reads ISO 8601 as JSON and PostgreSQL write it, and Unix time. Without a zone it assumes UTC.
func parseTime(value string) (time.Time, bool) {
	// As seconds, firstMillis is in the year 5138; a smaller number than firstSeconds is a spreadsheet's day.
	const firstSeconds, firstMillis, lastMillis = 1e8, 1e11, 1e14
	if n, err := strconv.ParseInt(value, 10, 64); err == nil {
		if n < firstMillis {
			return time.Unix(n, 0).UTC(), n >= firstSeconds
		}
		return time.UnixMilli(n).UTC(), n < lastMillis
	}
	value = strings.Replace(strings.Replace(strings.TrimSuffix(value, " UTC"), " ", "T", 1), " ", "", 1)
	const seconds = "2006-01-02T15:04:05"
	for _, layout := range []string{time.RFC3339, seconds + "Z0700", seconds + "Z07", seconds, "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.Parse(layout, value); err == nil {
			return t.UTC(), true
		}
	}
	return time.Time{}, false
}

// createdAt is lenient, as nothing depends on the date.
func (d *draft) createdAt(value string) {
	if value == "" {
		return
	}
	if t, ok := parseTime(value); ok && t.Year() > 0 && t.Year() <= 9999 {
		d.user.CreatedAt = t
	} else {
		d.run.note("creation dates that are not written like 2024-01-31 were replaced by the time of the import")
	}
}

// isFuture is strict, for dates that decide who may sign in.
func (d *draft) isFuture(field, value string) bool {
	if value == "" || value == "infinity" {
		return value != ""
	}
	t, ok := parseTime(value)
	if !ok {
		d.failf("%s is not a date like 2024-01-31T09:00:00Z", field)
	}
	return t.After(d.run.started)
}

// decodeBase64 takes either alphabet, padded or not.
func decodeBase64(encoded string) ([]byte, error) {
	encoded = strings.TrimRight(strings.TrimSpace(encoded), "=")
	if strings.ContainsAny(encoded, "-_") {
		return base64.RawURLEncoding.DecodeString(encoded)
	}
	return base64.RawStdEncoding.DecodeString(encoded)
}
