package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// maxLinesAbove is how far down a header is looked for.
const maxLinesAbove = 50

// table says how to read the rows of a delimited file.
type table struct {
	separator string
	// header is nil in Firebase's export.
	header []string
	layout layout
}

func (r *run) readTable(ctx context.Context, in io.Reader) error {
	rows := newTableSplitter(in)
	t, err := r.findTable(rows)
	if err != nil {
		return err
	}
	for {
		row, ok := rows.next(t.separator)
		if !ok {
			return rows.err()
		}
		if err := r.addTableRow(ctx, t, row); err != nil {
			return err
		}
	}
}

func (r *run) addTableRow(ctx context.Context, t table, row tableRow) error {
	// Files that were joined repeat their header.
	if row.err == nil && (isBlank(row.cells) || slices.Equal(row.cells, t.header)) {
		return nil
	}
	d := &draft{run: r, line: row.line, err: row.err}
	switch {
	case d.err != nil:
	case t.header == nil:
		d.fromFirebaseCSV(row.cells)
	case len(row.cells) > len(t.header) && !isBlank(row.cells[len(t.header):]):
		d.failf("the row has %d cells and the header %d; a cell that holds the separator needs quotes", len(row.cells), len(t.header))
	default:
		d.fromCells(t.layout, row.cells)
	}
	return r.add(ctx, d)
}

func isBlank(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" })
}

// findTable passes over titles and blank lines, and leaves rows at the first user.
func (r *run) findTable(rows *tableSplitter) (table, error) {
	separators := []string{",", ";", "\t", "|"}
	jsonLine := 0
	for ; rows.line < maxLinesAbove; rows.skip(1) {
		line, ok := rows.peek(0)
		if !ok {
			break
		}
		if declared, ok := strings.CutPrefix(strings.ToLower(strings.Trim(line, `" `)), "sep="); ok && declared != "" {
			separators = []string{declared[:1]}
			continue
		}
		if t, ok := readHeader(line, separators); ok {
			rows.skip(1)
			return r.withHeader(t, CSV), nil
		}
		for _, separator := range separators {
			cells, err := splitCells(line, separator)
			if errors.Is(err, errOpenQuote) { // The row goes on in the next line.
				cells, _ = splitCells(line+`"`, separator)
			}
			if cmp.Or(r.options.Format, Firebase) == Firebase && isFirebaseRow(cells) {
				r.summary.Format = Firebase
				return table{separator: separator}, nil
			}
		}
		if start := strings.TrimSpace(line); jsonLine == 0 && (start == "[" || start == "{" || strings.HasPrefix(strings.TrimLeft(start, "[ "), `{"`)) {
			jsonLine = rows.line + 1
		}
		r.passOver(rows.line+1, line)
	}
	if jsonLine > 1 {
		return table{}, fmt.Errorf("JSON begins in line %d; remove the text around it", jsonLine)
	}
	return table{}, cmp.Or(rows.err(),
		fmt.Errorf("the file is neither JSON nor a table with a column named Email, Phone or Username in its first %d lines", maxLinesAbove))
}

func (r *run) passOver(number int, line string) {
	if strings.Contains(line, "@") {
		r.note(fmt.Sprintf("line %d holds an address, but was taken for a title and not imported", number))
	}
}

// withHeader takes plain as the format of a table that no product claims.
func (r *run) withHeader(t table, plain Format) table {
	r.summary.Format = cmp.Or(r.options.Format, detectTable(t.header), plain)
	t.layout = r.layoutOf(t.header)
	return t
}

// readHeader picks the separator under which a line names the most columns, a login ID among them.
func readHeader(line string, separators []string) (best table, found bool) {
	most := 0
	for _, separator := range separators {
		cells, _ := splitCells(line, separator)
		if known := knownColumns(cells); known > most {
			best, most = table{separator: separator, header: cells}, known
		}
	}
	return best, most > 0
}

// knownColumns counts the cells that name a column, if a login ID is among them.
func knownColumns(cells []string) int {
	known, hasLoginID := 0, false
	for _, cell := range cells {
		if c := columnNamed(cell); c != nil {
			known, hasLoginID = known+1, hasLoginID || c.role == loginIDRole
		}
	}
	if !hasLoginID {
		return 0
	}
	return known
}

func detectTable(header []string) Format {
	has := func(names ...string) bool {
		return slices.ContainsFunc(header, func(cell string) bool {
			return slices.ContainsFunc(names, func(name string) bool { return plainName(name) == plainName(cell) })
		})
	}
	switch {
	case has(recordColumn):
		return Authflow
	case has(supabaseColumns()...), has("banned_until") && has("encrypted_password"):
		return Supabase
	case has("mfa.totps"):
		return Authgear
	default:
		return ""
	}
}
