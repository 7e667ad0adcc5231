package config

import (
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/viper"
)

const (
	envPrefix = "AUTHFLOW_"
	// maxEnvIndex keeps a slip of the finger from making a vast list.
	maxEnvIndex = 100_000
)

// For a service called authflow-smtp, a platform sets AUTHFLOW_SMTP_PORT to a serviceLink, and several a serviceVariable.
var (
	serviceLink     = regexp.MustCompile(`^(tcp|udp|sctp)://[^/@]+:\d+$`)
	serviceVariable = regexp.MustCompile(`(^|_)(SERVICE_(HOST$|PORT)|PORT_\d+_(TCP|UDP|SCTP))`)
)

// envName is a key's variable without the prefix.
func envName(key string) string { return strings.ToUpper(strings.ReplaceAll(key, ".", "_")) }

// variable is the place that an environment variable names: a key, and perhaps a place within one item of its list.
type variable struct {
	key   string
	field field
	index int
	inner *variable
}

// applyEnvironment sets a key for each variable that names one. It warns of a name that nearly
// does, and passes over the rest, since platforms add variables of their own under a service's name.
func (d *decoder) applyEnvironment(v *viper.Viper, environ []string) (warnings []string) {
	values := map[string]string{}
	for _, entry := range environ {
		if name, value, _ := strings.Cut(entry, "="); strings.HasPrefix(name, envPrefix) {
			values[name[len(envPrefix):]] = strings.TrimSpace(value)
		}
	}
	root := d.schemaOf(reflect.TypeFor[document]())
	for _, name := range slices.Sorted(maps.Keys(values)) { // A list sorts before its items.
		place := d.locate(root, name)
		switch {
		case values[name] == "":
		case strings.HasSuffix(name, "_PORT") && serviceLink.MatchString(values[name]):
			if place != nil {
				warnings = append(warnings, fmt.Sprintf("%s%s is ignored: %s is what Kubernetes or Docker sets for a service of that name; "+
					"enableServiceLinks: false turns it off", envPrefix, name, values[name]))
			}
		case place == nil && serviceVariable.MatchString(name):
		case place != nil:
			v.Set(place.key, d.merged(place, v.Get(place.key), name, values[name]))
		default:
			if near := nearestVariable(root, name); near != "" {
				warnings = append(warnings, fmt.Sprintf("%s%s is ignored; did you mean %s%s?", envPrefix, name, envPrefix, near))
			}
		}
	}
	return warnings
}

// locate resolves a name such as OAUTH_CLIENTS_0_CLIENT_SECRET, or returns nil.
func (d *decoder) locate(s *schema, name string) *variable {
	for key, f := range s.fields {
		if envName(key) == name {
			return &variable{key: key, field: f}
		}
		rest, inside := strings.CutPrefix(name, envName(key)+"_")
		if !inside || f.typ.Kind() != reflect.Slice || !isSection(f.typ.Elem()) {
			continue
		}
		number, innerName, _ := strings.Cut(rest, "_")
		if index, err := strconv.Atoi(number); err == nil && index >= 0 && index < maxEnvIndex {
			if inner := d.locate(d.schemaOf(f.typ.Elem()), innerName); inner != nil {
				return &variable{key: key, field: f, index: index, inner: inner}
			}
		}
	}
	return nil
}

// merged returns what a key holds once the variable's text is in its place.
func (d *decoder) merged(place *variable, current any, name, text string) any {
	if place.inner == nil {
		return d.valueOf(place.field, name, text)
	}
	items, _ := current.([]any)
	items = slices.Concat(items, make([]any, max(place.index+1-len(items), 0)))
	item := viper.New()
	if existing, ok := items[place.index].(map[string]any); ok {
		_ = item.MergeConfigMap(existing) // It has no way to fail.
	}
	item.Set(place.inner.key, d.merged(place.inner, item.Get(place.inner.key), name, text))
	items[place.index] = item.AllSettings()
	return items
}

// valueOf reads a list in brackets as YAML or JSON. Any other text is left for the decoder.
func (d *decoder) valueOf(f field, name, text string) any {
	if f.typ.Kind() != reflect.Slice || f.secretKey != "" || !strings.HasPrefix(text, "[") {
		return text
	}
	items := []any{}
	root, err := parseYAML([]byte(text))
	if err == nil {
		err = root.Decode(&items)
	}
	if err != nil {
		d.faults.Addf(envPrefix+name, "is not a valid list: %v", err)
	}
	return items
}

func nearestVariable(s *schema, name string) string {
	var names []string
	for key := range s.fields {
		names = append(names, envName(key))
	}
	slices.Sort(names)
	near, distance := closest(name, names)
	if section, _, _ := strings.Cut(name, "_"); distance > 2 && !s.sections[strings.ToLower(section)] && section != "TENANTS" {
		return ""
	}
	return near
}
