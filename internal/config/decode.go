package config

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"authflow/internal/base/validate"
	"authflow/internal/text/textfile"
)

// decoder lays a tree of sections, lists and text over a struct, and notes what does not fit. It
// replaces lists and pointers and never writes through them, so a copy of a struct is a safe start.
type decoder struct {
	schemas map[reflect.Type]*schema
	faults  validate.Faults
	blank   bool
}

func newDecoder() *decoder { return &decoder{schemas: map[reflect.Type]*schema{}} }

// fresh returns a decoder with no faults that shares what d knows of the schema.
func (d *decoder) fresh() *decoder { return &decoder{schemas: d.schemas} }

func decodeInto[T any](d *decoder, at string, raw any, target *T) {
	d.value(at, raw, reflect.ValueOf(target).Elem())
}

func (d *decoder) value(at string, raw any, target reflect.Value) {
	switch t := target.Type(); {
	case raw == nil:
	case t.Kind() == reflect.Pointer:
		fresh := reflect.New(t.Elem())
		if !target.IsNil() {
			fresh.Elem().Set(target.Elem())
		}
		d.value(at, raw, fresh.Elem())
		target.Set(fresh)
	case isSection(t):
		d.section(at, "", raw, target)
	case t.Kind() == reflect.Slice:
		d.list(at, raw, target)
	case t == jsonType:
		target.SetString(jsonText(raw))
	default:
		if text, ok := raw.(string); !ok {
			d.faults.Addf(at, "must be a single value, not %s", describe(raw))
		} else if err := parseScalar(text, target); err != nil {
			d.faults.Addf(at, "%v", err)
		}
	}
}

// jsonText leaves it to the setting's own check to refuse what is no document.
func jsonText(raw any) string {
	if text, isText := raw.(string); isText {
		return strings.TrimSpace(text)
	}
	text, err := json.Marshal(raw)
	if err != nil {
		return describe(raw)
	}
	return string(text)
}

// section decodes the keys under prefix in the struct that stands at the key at.
func (d *decoder) section(at, prefix string, raw any, target reflect.Value) {
	tree, ok := raw.(map[string]any)
	if !ok {
		d.faults.Addf(join(at, prefix), "must be a section with keys of its own, not %s", describe(raw))
		return
	}
	known := d.schemaOf(target.Type())
	for _, name := range slices.Sorted(maps.Keys(tree)) {
		key, value := join(prefix, name), tree[name]
		switch f, isField := known.fields[key]; {
		case isField && f.secretKey != "":
			d.secretFile(join(at, key), value, tree[strings.TrimSuffix(name, fileSuffix)], target.FieldByIndex(f.index))
		case isField:
			d.value(join(at, key), value, target.FieldByIndex(f.index))
		case !known.sections[key]:
			d.unknown(at, key, target.Type())
		case value != nil:
			d.section(at, key, value, target)
		}
	}
}

func (d *decoder) unknown(at, key string, in reflect.Type) {
	process := d.schemaOf(reflect.TypeFor[Process]())
	if _, isField := process.fields[key]; in == reflect.TypeFor[tenantEntry]() && (isField || process.sections[key]) {
		d.faults.Addf(join(at, key), "applies to the whole server, so it belongs at the top level")
		return
	}
	d.faults.Addf(join(at, key), "is not a known key; the nearest is %s", join(at, d.schemaOf(in).nearest(key)))
}

func (d *decoder) list(at string, raw any, target reflect.Value) {
	if text, ok := raw.(string); ok && !isSection(target.Type().Elem()) {
		raw = splitList(text, ",")
	}
	items := d.items(at, raw)
	target.SetZero()
	if len(items) > 0 {
		target.Set(reflect.MakeSlice(target.Type(), len(items), len(items)))
	}
	for i, item := range items {
		d.value(fmt.Sprintf("%s[%d]", at, i), item, target.Index(i))
	}
}

// items returns a list without its empty entries.
func (d *decoder) items(at string, raw any) []any {
	items, ok := raw.([]any)
	if !ok && raw != nil {
		d.faults.Addf(at, "must be a list, with a dash before each item, not %s", describe(raw))
	}
	return slices.DeleteFunc(slices.Clone(items), func(item any) bool { return item == nil })
}

func splitList(text, separator string) []any {
	items := []any{}
	for item := range strings.SplitSeq(text, separator) {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}

// secretFile fills a secret from the file that raw names. A list of secrets has one on each line.
func (d *decoder) secretFile(at string, raw, inline any, target reflect.Value) {
	var path string
	if decodeInto(d, at, raw, &path); path == "" {
		return
	}
	if list, isList := inline.([]any); isList && len(list) > 0 || !isList && inline != nil && inline != "" {
		d.faults.Addf(at, "is set together with %s; keep one", strings.TrimSuffix(at, fileSuffix))
		return
	}
	content, err := textfile.Read(path)
	switch secret := strings.TrimSpace(string(content)); {
	case err != nil:
		d.faults.Addf(at, "%v", err)
	case secret == "":
		d.faults.Addf(at, "%s is empty", path)
	case target.Kind() == reflect.Slice:
		d.list(at, splitList(secret, "\n"), target)
	default:
		target.SetString(strings.ReplaceAll(secret, "\r\n", "\n"))
	}
}

// describe names the shape of a value and never quotes it, as it may be a secret.
func describe(raw any) string {
	switch raw := raw.(type) {
	case string:
		if strings.Contains(raw, ":\u00a0") { // To YAML, such a line is no key.
			return "a line with a no-break space after its colon; type an ordinary one"
		}
		return "a single value"
	case []any:
		return "a list"
	default:
		return "a section"
	}
}
