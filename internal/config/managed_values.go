package config

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"authflow/internal/base/secrethash"
	"authflow/internal/tenant"
	"authflow/internal/tenant/managed"
)

// values are managed settings by the schema's dotted keys. Each is text, a sealed secret, the values
// of a section behind a pointer, or a list of these. In a change, nil removes a key.
type values = map[string]any

// sealed is a secret as it is stored. A secret that is still a string has just been entered.
type sealed string

var (
	settingsType = reflect.TypeFor[tenant.Settings]()
	hashType     = reflect.TypeFor[secrethash.Hash]()
)

// elementOf looks through lists and pointers.
func elementOf(t reflect.Type) reflect.Type {
	for t.Kind() == reflect.Slice || t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t
}

// hidden reports whether a key of that type is never shown.
func hidden(t reflect.Type) bool { return isSecret(t) || t == hashType }

// flatten reads a section of JSON for a struct. What the schema does not know stays, for the decoder to name.
func (d *decoder) flatten(raw map[string]any, t reflect.Type) values {
	flat, known := values{}, d.schemaOf(t)
	var add func(prefix string, section map[string]any)
	add = func(prefix string, section map[string]any) {
		for name, value := range section {
			key := join(prefix, name)
			if inner, isSection := value.(map[string]any); isSection && known.sections[key] {
				add(key, inner)
			} else {
				flat[key] = d.flatValue(value, known.fields[key].typ)
			}
		}
	}
	add("", raw)
	return flat
}

// flatValue turns scalars into text. The type is nil for an unknown key.
func (d *decoder) flatValue(raw any, t reflect.Type) any {
	switch value := reflect.ValueOf(raw); {
	case raw == nil:
		return nil
	case t == jsonType:
		return jsonText(raw)
	case value.Kind() == reflect.Map:
		section, _ := raw.(map[string]any)
		if t == nil || !isSection(elementOf(t)) {
			return values{}
		}
		return d.flatten(section, elementOf(t))
	case value.Kind() == reflect.Slice:
		items := []any{}
		for _, item := range value.Seq2() {
			if flat := d.flatValue(item.Interface(), t); flat != nil {
				items = append(items, flat)
			}
		}
		return items
	case value.Kind() == reflect.String:
		return value.String()
	case value.CanFloat():
		return strconv.FormatFloat(value.Float(), 'f', -1, 64)
	}
	return fmt.Sprint(raw)
}

// entered is flatten for what somebody has sent. A list may be typed as text, with an item on each line.
func (d *decoder) entered(raw map[string]any, t reflect.Type) values {
	flat := d.flatten(raw, t)
	d.walk("", flat, t, func(_ string, in values, key string, f field) {
		if text, isText := in[key].(string); isText && f.typ != nil && f.typ.Kind() == reflect.Slice && !isSection(f.typ.Elem()) {
			separator := ","
			if strings.Contains(text, "\n") {
				separator = "\n"
			}
			in[key] = splitList(text, separator)
		}
	})
	return flat
}

// walk visits every key, also within lists. The field is zero for a key that the schema lacks.
func (d *decoder) walk(at string, v values, t reflect.Type, visit func(at string, in values, key string, f field)) {
	known := d.schemaOf(t)
	for _, key := range slices.Sorted(maps.Keys(v)) {
		f := known.fields[key]
		visit(at, v, key, f)
		if f.typ == nil || !isSection(elementOf(f.typ)) {
			continue
		}
		if inner, ok := v[key].(values); ok {
			d.walk(join(at, key), inner, elementOf(f.typ), visit)
		}
		for i, item := range sectionsIn(v[key]) {
			d.walk(indexed(join(at, key), i), item, elementOf(f.typ), visit)
		}
	}
}

func indexed(key string, i int) string { return fmt.Sprintf("%s[%d]", key, i) }

// sectionsIn returns the items of a list, with nil for one that is no section.
func sectionsIn(list any) []values {
	items, _ := list.([]any)
	sections := make([]values, len(items))
	for i, item := range items {
		sections[i], _ = item.(values)
	}
	return sections
}

func listOf(sections []values) []any {
	items := make([]any, len(sections))
	for i, section := range sections {
		items[i] = section
	}
	return items
}

// mapped returns a copy of a value in which change has replaced each scalar.
func mapped(value any, change func(any) any) any {
	switch value := value.(type) {
	case values:
		inner := make(values, len(value))
		for key, item := range value {
			inner[key] = mapped(item, change)
		}
		return inner
	case []any:
		items := make([]any, len(value))
		for i, item := range value {
			items[i] = mapped(item, change)
		}
		return items
	}
	return change(value)
}

func clone(v values) values { return mapped(v, func(scalar any) any { return scalar }).(values) }

func textOf(v values, key string) string {
	text, _ := v[key].(string)
	return text
}

func isEmpty(value any) bool {
	items, isList := value.([]any)
	return value == nil || value == "" || isList && len(items) == 0
}

// removeWithin removes a key, or all keys of a section.
func removeWithin(v values, outer string) {
	maps.DeleteFunc(v, func(key string, _ any) bool { return managed.Within(key, outer) })
}

// changedKeys returns the keys in which two sets of values differ, in order.
func changedKeys(before, after values) []string {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(before)), maps.Keys(after))
	slices.Sort(keys)
	return slices.DeleteFunc(slices.Compact(keys), func(key string) bool { return reflect.DeepEqual(before[key], after[key]) })
}

// nested returns values as JSON or YAML has them, without the keys that omit names.
func (d *decoder) nested(v values, t reflect.Type, omit func(key string, f field) bool) map[string]any {
	root, known := map[string]any{}, d.schemaOf(t)
	for key, value := range v {
		f := known.fields[key]
		if omit(key, f) {
			continue
		}
		section, name := root, key
		if known.sections[parent(key)] {
			for outer := range strings.SplitSeq(parent(key), ".") {
				if _, made := section[outer].(map[string]any); !made {
					section[outer] = map[string]any{}
				}
				section = section[outer].(map[string]any)
			}
			name = lastName(key)
		}
		if section[name] = value; f.typ != nil {
			section[name] = d.typed(value, elementOf(f.typ), omit)
		}
	}
	return root
}

// typed gives numbers and booleans their type again.
func (d *decoder) typed(value any, t reflect.Type, omit func(string, field) bool) any {
	switch value := value.(type) {
	case values:
		if isSection(t) {
			return d.nested(value, t, omit)
		}
	case []any:
		items := make([]any, len(value))
		for i, item := range value {
			items[i] = d.typed(item, t, omit)
		}
		return items
	case string:
		if document := map[string]any(nil); t == jsonType && json.Unmarshal([]byte(value), &document) == nil {
			return document
		}
		target := reflect.New(t).Elem()
		_, isText := target.Interface().(fmt.Stringer)
		if !isText && t.Kind() != reflect.String && !isSection(t) && parseScalar(value, target) == nil {
			return target.Interface()
		}
	}
	return value
}

// valuesOf is the decoder's reverse. A secret that has a value becomes an empty sealed one.
func (d *decoder) valuesOf(section reflect.Value, sparse bool) values {
	flat := values{}
	for key, f := range d.schemaOf(section.Type()).fields {
		switch value := section.FieldByIndex(f.index); {
		case f.secretKey != "", value.IsZero() && (sparse || hidden(f.typ) || value.Kind() == reflect.Pointer):
		case hidden(f.typ):
			flat[key] = sealed("")
		default:
			flat[key] = d.encode(value)
		}
	}
	return flat
}

func (d *decoder) encode(value reflect.Value) any {
	switch value = reflect.Indirect(value); {
	case isSection(value.Type()):
		return d.valuesOf(value, true)
	case value.Kind() == reflect.Slice:
		items := []any{}
		for _, item := range value.Seq2() {
			items = append(items, d.encode(item))
		}
		return items
	}
	switch scalar := value.Interface().(type) {
	case time.Duration:
		return durationText(scalar)
	case time.Time:
		return timeText(scalar)
	default:
		return fmt.Sprint(scalar)
	}
}

// formText spells a value for a form: a list with an item on each line, and sections as JSON.
func (d *decoder) formText(value any, t reflect.Type) string {
	items, isList := value.([]any)
	switch {
	case isEmpty(value) || hidden(t):
		return ""
	case isSection(elementOf(t)):
		text, _ := json.Marshal(d.typed(value, elementOf(t), unshown)) // It is all maps, lists and scalars.
		return string(text)
	case isList:
		lines := make([]string, len(items))
		for i, item := range items {
			lines[i] = fmt.Sprint(item)
		}
		return strings.Join(lines, "\n")
	}
	return fmt.Sprint(value)
}

func unshown(key string, f field) bool { return f.typ == nil || hidden(f.typ) || isMark(key) }
