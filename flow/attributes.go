package flow

import (
	"encoding/json"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/language"

	"authflow/internal/text/limit"
	"authflow/internal/text/typed"
	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
	"authflow/store"
)

const maxCustomAttributes = 64

var (
	customPointer = regexp.MustCompile(`^/[a-zA-Z0-9_]{1,64}$`)
	zoneName      = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_+-]*(/[A-Za-z0-9_+-]+){0,2}$`)
)

// Attribute is one value for a profile. A missing, null or empty value removes the attribute.
type Attribute struct {
	Pointer string          `json:"pointer"`
	Value   json.RawMessage `json:"value,omitempty"`
}

// TextAttribute returns an attribute whose value is a string.
func TextAttribute(pointer, value string) Attribute {
	encoded, _ := json.Marshal(value) // A string always marshals.
	return Attribute{pointer, encoded}
}

func (a Attribute) text() string {
	text := strings.TrimSpace(shape.Object{"": a.Value}.Text(""))
	if a.Pointer == "/birthdate" {
		return typed.ASCIIDigits(text)
	}
	return text
}

func (a Attribute) empty() bool {
	return shape.TypeOf(a.Value) == shape.Null || (shape.TypeOf(a.Value) == shape.String && a.text() == "")
}

// isProfilePointer admits the standard claims, and names of the operator's own that pass for no other claim.
func isProfilePointer(pointer string) bool {
	reserved := []string{"/sub", "/email", "/email_verified", "/phone_number", "/phone_number_verified", "/preferred_username", "/address", "/groups"}
	return new(store.Profile).Field(pointer) != nil || (customPointer.MatchString(pointer) && !slices.Contains(reserved, pointer))
}

// SetAttributes checks values and, if all are good, writes them to a profile.
func SetAttributes(profile *store.Profile, attributes []Attribute) error {
	if err := checkAttributes(attributes); err != nil {
		return err
	}
	most := max(maxCustomAttributes, len(profile.Custom)) // An administrator or an import may have stored more.
	setAttributes(profile, attributes)
	if len(profile.Custom) > most {
		return fault.Validation("invalid value", shape.Bound("/attributes", "maxItems", len(profile.Custom), maxCustomAttributes))
	}
	return nil
}

func setAttributes(profile *store.Profile, attributes []Attribute) {
	for _, attribute := range attributes {
		name := strings.TrimPrefix(attribute.Pointer, "/")
		switch field := profile.Field(attribute.Pointer); {
		case field != nil:
			*field = attribute.text()
		case attribute.empty():
			delete(profile.Custom, name)
		case profile.Custom == nil:
			profile.Custom = map[string]json.RawMessage{name: attribute.Value}
		default:
			profile.Custom[name] = attribute.Value
		}
	}
}

func hasAttribute(profile *store.Profile, pointer string) bool {
	if field := profile.Field(pointer); field != nil {
		return *field != ""
	}
	return profile.Custom[strings.TrimPrefix(pointer, "/")] != nil
}

func checkAttributes(attributes []Attribute) error {
	var causes []fault.Cause
	for i, attribute := range attributes {
		if cause, bad := attribute.fault("/attributes/" + strconv.Itoa(i)); bad {
			causes = append(causes, cause)
		}
	}
	if causes != nil {
		return fault.Validation("invalid value", causes...)
	}
	return nil
}

func (a Attribute) fault(at string) (cause fault.Cause, bad bool) {
	kind, text, most := shape.TypeOf(a.Value), a.text(), limit.ClaimBytes
	standard := new(store.Profile).Field(a.Pointer) != nil
	if standard && strings.HasSuffix(a.Pointer, "name") {
		most = limit.NameBytes
	}
	size := len(a.Value)
	if standard {
		size = len(text)
	}
	switch {
	case !isProfilePointer(a.Pointer):
		return shape.Format(at+"/pointer", "json-pointer"), true
	case a.empty():
		return cause, false
	case kind == shape.Map, kind == shape.Array, standard && kind != shape.String:
		return shape.WrongType(at+"/value", a.Value, shape.String), true
	case size > most:
		return shape.Bound(at+"/value", "maxLength", size, most), true
	}
	format := missedFormat(a.Pointer, text)
	return shape.Format(at+"/value", format), format != ""
}

// missedFormat names the format that a value should have and does not, or returns "".
func missedFormat(pointer, text string) string {
	format, good := "text", !strings.ContainsFunc(text, func(r rune) bool {
		return unicode.IsControl(r) && (!unicode.IsSpace(r) || !strings.HasPrefix(pointer, "/address/"))
	})
	switch pointer {
	case "/profile", "/picture", "/website":
		parsed, err := url.Parse(text)
		format, good = "uri", err == nil && (parsed.Scheme == "https" || parsed.Scheme == "http") && parsed.Host != ""
	case "/birthdate":
		_, dateErr := time.Parse(time.DateOnly, text)
		_, yearErr := time.Parse("2006", text)
		format, good = "birthdate", dateErr == nil || yearErr == nil
	case "/zoneinfo":
		format, good = "timezone", zoneName.MatchString(text)
	case "/locale":
		_, err := language.Parse(text)
		format, good = "bcp47", err == nil
	}
	if good {
		return ""
	}
	return format
}
