package shape

import (
	"encoding/json"
	"strconv"

	"authflow/internal/wire/fault"
)

// WrongType is the cause for a value of another type than expected.
func WrongType(location string, raw json.RawMessage, expected Type) fault.Cause {
	actual := []Type{TypeOf(raw)}
	if actual[0] == Integer {
		actual = append(actual, Number)
	}
	details := fault.Details{Actual: list(actual), Expected: list([]Type{expected})}
	return fault.Cause{Location: location, Kind: "type", Details: details}
}

// Bound is the cause for a length or count past its limit; kind is maxLength, minItems or maxItems.
func Bound(location, kind string, actual, limit int) fault.Cause {
	details := fault.Details{Actual: []byte(strconv.Itoa(actual)), Expected: []byte(strconv.Itoa(limit))}
	return fault.Cause{Location: location, Kind: kind, Details: details}
}

// Format is the cause for a string that is not an email address, a URI or the like.
func Format(location, format string) fault.Cause {
	return fault.Cause{Location: location, Kind: "format", Details: fault.Details{Format: format}}
}

func (f Field) cause(raw json.RawMessage) fault.Cause {
	location, kind := "/"+f.Name, f.miss(raw)
	switch kind {
	case "type":
		return WrongType(location, raw, f.Type)
	case "maxLength":
		return Bound(location, kind, len(textOf(raw)), f.MaxBytes)
	}
	values := make([]json.RawMessage, len(f.Values))
	for i, value := range f.Values {
		values[i] = []byte(value)
		if f.Type == String {
			values[i], _ = json.Marshal(value) // A string always marshals.
		}
	}
	expected := list(values)
	if !f.Enum {
		expected = values[0]
	}
	return fault.Cause{Location: location, Kind: kind, Details: fault.Details{Actual: raw, Expected: expected}}
}

func list[T ~string | json.RawMessage](items []T) json.RawMessage {
	raw, _ := json.Marshal(items) // Strings and valid JSON always marshal.
	return raw
}
