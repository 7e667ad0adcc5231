package config

import (
	"encoding"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"

	"authflow/internal/base/validate"
)

// fileSuffix makes the key that names a file holding a secret.
const fileSuffix = "_file"

// schema lists the keys of a struct, flattened to dotted paths. It ends at lists, whose items have their own.
type schema struct {
	fields   map[string]field
	sections map[string]bool
	// destinations gives, for each section that is one, the index of its guardField.
	destinations map[string][]int
	// routes, if the guardField's tag lists any, are the only keys that say where calls go.
	routes []string
}

type field struct {
	index []int
	typ   reflect.Type
	// secretKey is set if the value names a file, whose content is the value of that key.
	secretKey string
}

var (
	secretType      = reflect.TypeFor[validate.Secret]()
	jsonType        = reflect.TypeFor[validate.JSON]()
	unmarshalerType = reflect.TypeFor[encoding.TextUnmarshaler]()
)

func (d *decoder) schemaOf(t reflect.Type) *schema {
	s := d.schemas[t]
	if s == nil {
		s = &schema{fields: map[string]field{}, sections: map[string]bool{}, destinations: map[string][]int{}}
		s.add("", nil, t)
		d.schemas[t] = s
	}
	return s
}

func (s *schema) add(prefix string, index []int, t reflect.Type) {
	for member := range t.Fields() {
		tag := member.Tag.Get("mapstructure")
		if member.Name == guardField {
			s.destinations[prefix] = slices.Concat(index, member.Index)
			s.routes = append(s.routes, strings.Fields(member.Tag.Get("guards"))...)
		}
		if tag == "" || tag == "-" {
			continue
		}
		name, _, _ := strings.Cut(tag, ",")
		key, f := join(prefix, name), field{index: slices.Concat(index, member.Index), typ: member.Type}
		if isSection(f.typ) {
			s.add(key, f.index, f.typ)
			continue
		}
		s.fields[key] = f
		if isSecret(f.typ) {
			f.secretKey = key
			s.fields[key+fileSuffix] = f
		}
		for section := parent(key); section != ""; section = parent(section) {
			s.sections[section] = true
		}
	}
}

func isSection(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && !reflect.PointerTo(t).Implements(unmarshalerType)
}

func isSecret(t reflect.Type) bool {
	return t == secretType || t.Kind() == reflect.Slice && t.Elem() == secretType
}

func join(prefix, name string) string {
	if prefix == "" || name == "" {
		return prefix + name
	}
	return prefix + "." + name
}

func parent(key string) string { return key[:max(strings.LastIndexByte(key, '.'), 0)] }

func lastName(key string) string { return key[strings.LastIndexByte(key, '.')+1:] }

// nearest returns the known key that an unknown one most likely means: a sibling that is spelt
// alike, else the same name elsewhere, else the least different sibling.
func (s *schema) nearest(key string) string {
	known := slices.AppendSeq(slices.Collect(maps.Keys(s.fields)), maps.Keys(s.sections))
	slices.Sort(known)
	siblings := slices.DeleteFunc(slices.Clone(known), func(k string) bool { return parent(k) != parent(key) })
	sibling, distance := closest(key, siblings)
	if distance <= 2 {
		return sibling
	}
	moved := slices.DeleteFunc(slices.Clone(known), func(k string) bool {
		return lastName(k) != lastName(key) && envName(k) != envName(key) ||
			!strings.HasPrefix(k, parent(key)) && parent(k) != parent(parent(key))
	})
	for _, candidates := range [][]string{moved, siblings, known} {
		if best, _ := closest(key, candidates); best != "" {
			return best
		}
	}
	return ""
}

// closest returns the first candidate at the least edit distance from text.
func closest(text string, candidates []string) (best string, least int) {
	least = math.MaxInt
	for _, candidate := range candidates {
		if distance := editDistance(text, candidate); distance < least {
			best, least = candidate, distance
		}
	}
	return best, least
}

// editDistance counts the letters to add, drop, change or swap with a neighbour.
func editDistance(a, b string) int {
	cost := make([][]int, len(a)+1)
	for i := range cost {
		cost[i] = make([]int, len(b)+1)
		for j := range cost[i] {
			switch {
			case i == 0 || j == 0:
				cost[i][j] = i + j
			case a[i-1] == b[j-1]:
				cost[i][j] = cost[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				cost[i][j] = 1 + min(cost[i-2][j-2], cost[i-1][j], cost[i][j-1])
			default:
				cost[i][j] = 1 + min(cost[i-1][j-1], cost[i-1][j], cost[i][j-1])
			}
		}
	}
	return cost[len(a)][len(b)]
}
