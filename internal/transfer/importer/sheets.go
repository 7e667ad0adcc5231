package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"authflow/internal/transfer/workbook"
)

// readWorkbook reads the sheet that the options name, or else the first that holds users.
func (r *run) readWorkbook(ctx context.Context, in io.Reader) (err error) {
	if r.book, err = workbook.Open(ctx, in, r.ScratchDir); err != nil {
		return err
	}
	defer r.book.Close()
	for _, caveat := range r.book.Caveats {
		r.note(caveat)
	}
	sheets := r.book.Sheets()
	if r.options.Sheet != "" {
		i := slices.IndexFunc(sheets, func(name string) bool { return strings.EqualFold(name, r.options.Sheet) })
		if i < 0 {
			return fmt.Errorf("the workbook has no sheet %q, only %q", r.options.Sheet, sheets)
		}
		sheets = sheets[i : i+1]
	}
	for i, sheet := range sheets {
		found, err := r.readSheet(ctx, sheet)
		if err != nil {
			return err
		}
		if found {
			r.noteOtherSheets(slices.Delete(sheets, i, i+1))
			return nil
		}
	}
	return errors.New("no sheet of the workbook has a column named Email, Phone or Username")
}

func (r *run) readSheet(ctx context.Context, sheet string) (found bool, err error) {
	var t table
	for row, err := range r.book.Rows(sheet) {
		if err != nil {
			return found, err
		}
		if !found {
			if row.Number > maxLinesAbove {
				break
			}
			if t, found = r.beginSheet(row); !found {
				continue
			}
		}
		if err := r.addTableRow(ctx, t, tableRow{line: row.Number, cells: r.fitToHeader(row.Cells, t.header)}); err != nil {
			return found, err
		}
	}
	return found, nil
}

// beginSheet reports whether a row is a header, or the first of Firebase's, which has none.
func (r *run) beginSheet(row workbook.Row) (table, bool) {
	if knownColumns(row.Cells) > 0 {
		return r.withHeader(table{header: row.Cells}, XLSX), true
	}
	cells := append(slices.Clip(row.Cells), make([]string, firebaseWidth)...)
	if cmp.Or(r.options.Format, Firebase) == Firebase && len(row.Cells) > firebaseCreatedAt && isFirebaseRow(cells) {
		r.summary.Format = Firebase
		return table{}, true
	}
	r.passOver(row.Number, strings.Join(row.Cells, ""))
	return table{}, false
}

// fitToHeader is sound because a workbook's cells cannot slip, as those between separators can.
func (r *run) fitToHeader(cells, header []string) []string {
	if header == nil {
		return cells
	}
	if len(cells) > len(header) && !isBlank(cells[len(header):]) {
		r.note("cells to the right of the last header were not imported")
	}
	return append(cells, make([]string, max(0, len(header)-len(cells)))...)[:len(header)]
}

func (r *run) noteOtherSheets(sheets []string) {
	for _, sheet := range sheets {
		for row, err := range r.book.Rows(sheet) {
			if err != nil || !isBlank(row.Cells) {
				r.note("the sheet " + printable(sheet) + " was not imported; --sheet chooses it")
				break
			}
		}
	}
}
