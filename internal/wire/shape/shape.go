// Package shape is the JSON edge of the flow API: it checks an object against the fields asked
// for, and words each miss as a ValidationFailed cause. Unknown properties are ignored.
package shape

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"unicode/utf8"

	"authflow/internal/wire/fault"
)

// Object is a JSON object whose values are not yet trusted. Read one only after Check has passed it.
type Object map[string]json.RawMessage

// Has reports whether the property is present.
func (o Object) Has(name string) bool { return o[name] != nil }

// Text returns a string property, or "".
func (o Object) Text(name string) string { return textOf(o[name]) }

// Flag reports whether a property is true.
func (o Object) Flag(name string) bool { return string(o[name]) == "true" }

// Int returns an integer property, or 0.
func (o Object) Int(name string) int {
	n, _ := strconv.Atoi(string(o[name]))
	return n
}

func textOf(raw json.RawMessage) (text string) {
	if TypeOf(raw) != String {
		return ""
	}
	if bytes.IndexByte(raw, '\\') < 0 && utf8.Valid(raw) {
		return string(raw[1 : len(raw)-1])
	}
	_ = json.Unmarshal(raw, &text) // The enclosing object has been parsed, so this is a valid string.
	return text
}

// Type is a JSON type.
type Type string

// The JSON types.
const (
	String  Type = "string"
	Integer Type = "integer"
	Number  Type = "number"
	Boolean Type = "boolean"
	Array   Type = "array"
	Map     Type = "object"
	Null    Type = "null"
)

// TypeOf returns the type of a valid JSON value that has no space before it.
func TypeOf(raw json.RawMessage) Type {
	if len(raw) == 0 {
		return Null
	}
	switch raw[0] {
	case '"':
		return String
	case '{':
		return Map
	case '[':
		return Array
	case 't', 'f':
		return Boolean
	case 'n':
		return Null
	}
	if bytes.ContainsAny(raw, ".eE") {
		return Number
	}
	return Integer
}

// Field describes one property.
type Field struct {
	Name     string
	Type     Type
	Optional bool
	// Values, if set, are all that is allowed: strings unquoted, other types as JSON.
	Values []string
	// Enum words a miss as "enum" even when there is one value.
	Enum bool
	// MaxBytes, if set, bounds a string.
	MaxBytes int
}

// Text is a required string.
func Text(name string) Field { return Field{Name: name, Type: String} }

// Const is a required string with one value.
func Const[T ~string](name string, value T) Field {
	return Field{Name: name, Type: String, Values: []string{string(value)}}
}

// Enum is a required string with a choice of values.
func Enum[T ~string](name string, values ...T) Field {
	field := Field{Name: name, Type: String, Enum: true}
	for _, value := range values {
		field.Values = append(field.Values, string(value))
	}
	return field
}

// True is a required boolean that must be true.
func True(name string) Field { return Field{Name: name, Type: Boolean, Values: []string{"true"}} }

// Optional returns the field, no longer required.
func Optional(field Field) Field {
	field.Optional = true
	return field
}

// Fits reports whether Check would find nothing, without the cost of wording causes.
func (o Object) Fits(fields []Field) bool {
	return !slices.ContainsFunc(fields, func(field Field) bool {
		raw := o[field.Name]
		return (raw == nil && !field.Optional) || (raw != nil && field.miss(raw) != "")
	})
}

// Check returns every way in which the object misses the fields.
func (o Object) Check(fields []Field) []fault.Cause {
	var causes []fault.Cause
	var required, missing []string
	for _, field := range fields {
		raw := o[field.Name]
		if !field.Optional {
			required = append(required, field.Name)
		}
		switch {
		case raw == nil && !field.Optional:
			missing = append(missing, field.Name)
		case raw != nil && field.miss(raw) != "":
			causes = append(causes, field.cause(raw))
		}
	}
	if missing == nil {
		return causes
	}
	slices.Sort(required)
	slices.Sort(missing)
	details := fault.Details{Actual: list(slices.Sorted(maps.Keys(o))), Expected: list(required), Missing: missing}
	return slices.Insert(causes, 0, fault.Cause{Kind: "required", Details: details})
}

// miss returns the kind of cause that a value gives, or "".
func (f Field) miss(raw json.RawMessage) string {
	switch {
	case f.Values != nil && f.allows(raw):
		return ""
	case f.Enum:
		return "enum"
	case f.Values != nil:
		return "const"
	case TypeOf(raw) != f.Type:
		return "type"
	case f.MaxBytes > 0 && len(raw) > f.MaxBytes && len(textOf(raw)) > f.MaxBytes:
		return "maxLength"
	}
	return ""
}

func (f Field) allows(raw json.RawMessage) bool {
	if TypeOf(raw) != f.Type {
		return false
	}
	if f.Type == String {
		return slices.Contains(f.Values, textOf(raw))
	}
	return slices.Contains(f.Values, string(raw))
}
