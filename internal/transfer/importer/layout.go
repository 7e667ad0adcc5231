package importer

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"
)

// layout lists a table's known columns in the order in which they are applied, whatever their order in the file.
type layout []placedColumn

type placedColumn struct {
	*column
	position int
}

// plainName makes "E-mail Verified" and "email_verified" the same.
func plainName(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

var columnsByName = sync.OnceValue(func() map[string]*column {
	byName := map[string]*column{}
	for _, c := range columns() {
		for name := range strings.FieldsSeq(c.name + " " + c.aliases) {
			byName[plainName(name)] = c
		}
	}
	// To pass over a barrier under a longer name would let its users in.
	for _, barrier := range barrierColumns() {
		for _, name := range longerNames(barrier) {
			byName[name] = cmp.Or(byName[name], byName[plainName(barrier.name)])
		}
	}
	return byName
})

func columnNamed(name string) *column {
	name = plainName(name)
	if c, ok := columnsByName()[name]; ok {
		return c
	}
	for _, hint := range []string{"mfa", "2fa", "totp", "twofactor", "multifactor", "secondfactor"} {
		if strings.Contains(name, hint) {
			return columnsByName()[otherFactorColumn]
		}
	}
	return nil
}

func (r *run) layoutOf(header []string) layout {
	var l layout
	for position, name := range header {
		c := columnNamed(name)
		switch {
		case c != nil && (c.role == protectionRole || c.name == stateColumn || !l.has(c)):
			l = append(l, placedColumn{c, position})
		// Supabase's table has some twenty columns of its own bookkeeping.
		case name != "" && r.summary.Format != Supabase:
			r.note("the column " + printable(name) + " was not imported")
		}
	}
	slices.SortStableFunc(l, func(a, b placedColumn) int { return cmp.Compare(a.order, b.order) })
	if r.summary.Format == Supabase && !l.has(columnNamed(supabaseFactorsColumn)) {
		r.note("the file has no factors column, so any second factors were not imported; see docs/guides/migrating.md for a query that adds it")
	}
	return l
}

func (l layout) has(c *column) bool {
	return slices.ContainsFunc(l, func(p placedColumn) bool { return p.column == c })
}

// printable quotes a column's name for the terminal, unless it looks more like a value.
func printable(name string) string {
	const longest = 40
	if len(name) > longest || strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) || r == '$' }) {
		return "with an unusual name"
	}
	return `"` + name + `"`
}

// fromCells applies each cell that says something the draft does not. In our own export the record
// comes first and says everything, so only cells that were edited have an effect.
func (d *draft) fromCells(l layout, cells []string) {
	quoted := l.quotesEveryCell(cells)
	for _, c := range l {
		if c.position >= len(cells) {
			if c.role == protectionRole {
				d.failf("the row ends before the column %s", c.name)
			} else if c.blank != nil {
				c.blank(d)
			}
			continue
		}
		cell := unescapeCell(cells[c.position])
		if quoted {
			cell = strings.TrimPrefix(cells[c.position], "'")
		}
		if c.get != nil && d.restored && cell == unescapeCell(escapeCell(c.get(&d.user))) {
			continue
		}
		if !d.restored && strings.HasPrefix(cells[c.position], `="`) {
			cell = textFormula.ReplaceAllString(cell, "$1")
		}
		if cell == "NULL" || cell == "null" || cell == `\N` {
			cell = ""
		}
		switch {
		case isSpreadsheetError(cell):
			d.failf("the column %s holds a spreadsheet's error in place of a value", c.name)
		case cell != "" || d.restored && c.get != nil:
			c.set(d, cell)
		case c.blank != nil:
			c.blank(d)
		}
	}
	// Supabase refuses a login by any address that is not confirmed, and JSON may leave out a null.
	d.needsProof = d.needsProof || d.run.summary.Format == Supabase
}

// textFormula is how some exports keep a spreadsheet from taking a text for a number.
var textFormula = regexp.MustCompile(`^="([^"]*)"$`)

func isSpreadsheetError(cell string) bool {
	return strings.HasPrefix(cell, "#") && slices.Contains([]string{"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#ERROR!"}, cell)
}

// quotesEveryCell recognises, by the ID, an export that puts an apostrophe before all text to keep it
// from being a formula. Elsewhere an apostrophe may well begin an email address.
func (l layout) quotesEveryCell(cells []string) bool {
	return slices.ContainsFunc(l, func(c placedColumn) bool {
		return c.name == idColumn && c.position < len(cells) &&
			strings.HasPrefix(cells[c.position], "'") && unescapeCell(cells[c.position]) == cells[c.position]
	})
}
