package config

import (
	"reflect"

	"go.yaml.in/yaml/v3"
)

// ParseYAML reads text as Load reads a file, for a converter. It returns a mapping whose scalars are
// all text, or nil if there is nothing.
func ParseYAML(text []byte) (*yaml.Node, error) {
	// Decoding finds keys given twice, and aliases that expand without bound.
	if err := (verbatimYAML{}).Decode(text, map[string]any{}); err != nil {
		return nil, err
	}
	return parseYAML(text)
}

// Knows reports whether a path of keys is a setting or a section. Lists add nothing to a path.
func Knows(path []string) bool {
	d, within, key := newDecoder(), reflect.TypeFor[document](), ""
	for _, name := range path {
		if !isSection(within) {
			return false
		}
		key = join(key, name)
		known := d.schemaOf(within)
		if f, isField := known.fields[key]; isField {
			within, key = f.typ, ""
			for within.Kind() == reflect.Slice || within.Kind() == reflect.Pointer {
				within = within.Elem()
			}
		} else if !known.sections[key] {
			return false
		}
	}
	return true
}
