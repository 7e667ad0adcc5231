package importer

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"authflow/internal/text/limit"
)

func (d *draft) groups(names ...string) {
	for _, name := range names {
		switch name = strings.TrimSpace(name); {
		case name == "" || len(d.user.Groups) > limit.Groups || slices.Contains(d.user.Groups, name):
		// Forward-auth lists groups in one header, between commas.
		case strings.ContainsFunc(name, func(r rune) bool { return r == ',' || unicode.IsControl(r) }):
			d.warn("a group was left out, as its name holds a comma or is not one line")
		default:
			d.user.Groups = append(d.user.Groups, name)
		}
	}
}

func (d *draft) groupsCell(cell string) {
	d.user.Groups = nil
	var entries []namedGroup
	if json.Unmarshal([]byte(cell), &entries) == nil {
		for _, name := range entries {
			d.groups(string(name))
		}
		return
	}
	if distinguishedName.MatchString(cell) {
		d.groups(strings.FieldsFunc(cell, func(r rune) bool { return strings.ContainsRune(";|\n", r) })...)
		return
	}
	list, bracketed := cell, false
	if strings.HasPrefix(cell, "('") && strings.HasSuffix(cell, ")") { // Python's tuple.
		list, bracketed = cell[1:len(cell)-1], true
	}
	for _, pair := range []string{"{}", "[]"} {
		if len(cell) >= len(pair) && cell[0] == pair[0] && cell[len(cell)-1] == pair[1] {
			list, bracketed = cell[1:len(cell)-1], true
		}
	}
	if bracketed && (strings.ContainsAny(listItem.ReplaceAllString(list, "$3"), "{}[]") || strings.Contains(list, `":`)) {
		d.failf("the groups are not a list of names")
	}
	for _, item := range listItem.FindAllStringSubmatch(list, -1) {
		if name := item[1] + item[2]; name != "" {
			d.groups(backslashed.ReplaceAllString(name, "$1"))
		} else if !bracketed || strings.TrimSpace(item[3]) != "NULL" {
			d.groups(item[3])
		}
	}
}

var (
	// listItem is a name in the quotes of PostgreSQL or Python, or a bare one, with its separator.
	listItem = regexp.MustCompile(` *(?:"((?:[^"\\]|\\.)*)" *|'((?:[^'\\]|\\.)*)' *|([^,;|\n]+))(?:[,;|\n]|$)`)
	// distinguishedName is how a directory names one group, with commas inside the name.
	distinguishedName = regexp.MustCompile(`(?i)\bcn=[^,]+, ?(cn|ou|dc|o)=`)
	backslashed       = regexp.MustCompile(`\\(.)`)
)

// namedGroup is a name, a number, or an object with a name.
type namedGroup text

func (g *namedGroup) UnmarshalJSON(data []byte) error {
	if data[0] == '{' {
		var object struct{ Name json.RawMessage }
		if err := json.Unmarshal(data, &object); err != nil {
			return err
		}
		data = object.Name
	}
	var number json.Number
	if json.Unmarshal(data, &number) == nil {
		*g = namedGroup(number)
		return nil
	}
	return json.Unmarshal(data, (*string)(g))
}
