package console

import (
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"authflow/internal/tenant/managed"
)

// setting is a field whose name is a key of the settings, or of an item.
type setting struct {
	field
	// list reads a textarea by lines, and other text by commas.
	list bool
	// negated shows a key that switches something off as a box that switches it on.
	negated bool
	// secret is never shown, and stays if left empty. One that is removable gets a box for that.
	secret, removable bool
	// stored is what the settings hold, as the field would post it.
	stored []string
}

// fromKeys fills settings with what a view holds under their keys.
func fromKeys(v *managed.View, settings ...*setting) []*setting {
	for _, s := range settings {
		key := v.Keys[s.Name]
		s.hold(split(key.Text, "\n"), key.SecretSet)
		if key.Locked != "" {
			if s.Locked, s.Placeholder = sentence("this "+key.Locked), ""; key.SecretSet {
				s.Placeholder = "Stored"
			}
		}
	}
	return settings
}

// fromItem fills settings with what an item holds.
func fromItem(item *managed.Item, settings ...*setting) []*setting {
	for _, s := range settings {
		s.hold(valuesIn(item, s.Name), item.SecretSet)
	}
	return settings
}

func valuesIn(item *managed.Item, key string) (texts []string) {
	switch value := item.Values[key].(type) {
	case nil:
	case map[string]any:
		document, _ := json.Marshal(value) // It was read from JSON.
		texts = []string{string(document)}
	case []any:
		for _, part := range value {
			texts = append(texts, fmt.Sprint(part))
		}
	default:
		texts = split(fmt.Sprint(value), "")
	}
	return texts
}

func valueIn(item *managed.Item, key string) string { return strings.Join(valuesIn(item, key), ", ") }

// hold takes a stored value. An option that the form does not know is added, or saving would drop it.
func (s *setting) hold(values []string, secretSet bool) {
	switch {
	case s.secret:
		if s.removable = s.removable && secretSet; secretSet {
			s.Placeholder, s.Required = "Stored. Leave empty to keep it", false
		}
	case s.Type == "checkbox":
		s.stored = split(ticked(slices.Equal(values, []string{"true"}) != s.negated), "")
	default:
		s.stored = values
		for _, value := range values {
			if s.Options != nil && !slices.ContainsFunc(s.Options, func(o option) bool { return o.Value == value }) {
				s.Options = append(s.Options, option{Value: value, Label: value})
			}
		}
	}
}

// posting returns values as the field would post them.
func (s *setting) posting(values []string) []string {
	switch s.Type {
	case "checkboxes":
		return values
	case "textarea":
		return []string{strings.Join(values, "\n")}
	}
	return []string{strings.Join(values, ", ")}
}

// read returns what was posted, without blanks. Ticked boxes keep the stored order, which may matter.
func (s *setting) read(posted url.Values) []string {
	switch text := posted.Get(s.Name); {
	case s.Type == "checkboxes":
		ticks := split(strings.Join(posted[s.Name], "\n"), "\n")
		order := slices.Concat(s.stored, ticks)
		slices.SortFunc(ticks, func(a, b string) int { return slices.Index(order, a) - slices.Index(order, b) })
		return ticks
	case !s.list:
		return split(text, "")
	case s.Type == "textarea":
		return split(text, "\r\n")
	default:
		return split(text, ",")
	}
}

// encode returns values as the service takes them.
func (s *setting) encode(values []string) any {
	switch {
	case s.Type == "checkbox":
		return strconv.FormatBool(len(values) > 0 != s.negated)
	case s.list, s.Type == "checkboxes":
		return append([]string{}, values...)
	}
	return strings.Join(values, "")
}
