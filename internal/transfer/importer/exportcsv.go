package importer

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"authflow/store"
)

// formulaStarts make a spreadsheet compute a cell. The apostrophe, which prevents that, needs escaping itself.
const formulaStarts = "=+-@＝＋－＠'"

// exportHeader names cells for people to read and edit, then the whole user as JSON.
func exportHeader() []string {
	var names []string
	for _, c := range columns() {
		if c.get != nil {
			names = append(names, c.name)
		}
	}
	return append(names, recordColumn)
}

func exportCells(u *store.User) []string {
	var cells []string
	for _, c := range columns() {
		if c.get != nil {
			cells = append(cells, escapeCell(c.get(u)))
		}
	}
	return cells
}

// csvHeader starts with a byte order mark, without which Excel garbles accents.
func csvHeader() string { return "\ufeff" + strings.Join(exportHeader(), ",") + "\r\n" }

func csvRow(u *store.User, record []byte) string {
	cells := append(exportCells(u), strings.ReplaceAll(string(record), ";", `\u003b`))
	for i, cell := range cells {
		cells[i] = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
	}
	return strings.Join(cells, ",") + "\r\n"
}

// escapeCell keeps text from being a formula. A spreadsheet set to split at semicolons or tabs would
// start a cell in the middle of ours, so those are replaced; the record keeps the exact text.
func escapeCell(text string) string {
	text = strings.TrimSpace(strings.Map(func(r rune) rune {
		switch {
		case r == ';':
			return ','
		case unicode.IsControl(r):
			return ' '
		default:
			return r
		}
	}, text))
	if startsFormula(text) {
		return "'" + text
	}
	return text
}

func unescapeCell(cell string) string {
	if text, ok := strings.CutPrefix(cell, "'"); ok && startsFormula(text) {
		return text
	}
	return cell
}

func startsFormula(text string) bool {
	first, _ := utf8.DecodeRuneInString(text)
	return text != "" && strings.ContainsRune(formulaStarts, first)
}
