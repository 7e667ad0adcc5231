// Package workbook reads and writes Excel workbooks (.xlsx) as rows of text, in bounded memory.
//
// The library unpacks whatever it is given, and takes broken XML for the end of a sheet. So a
// workbook is vetted in full before the library sees it.
package workbook

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// Larger sheets are unpacked to disk.
const maxPartInMemory = 4 << 20

// Book is an open workbook.
//
// It holds the library's file in closures only. Templates call methods by name, so the linker keeps
// every method of a type that reflection could reach through fields: here, megabytes of formulas and charts.
type Book struct {
	// Caveats name what the workbook holds that its rows will not show.
	Caveats []string

	dir       string
	sheets    []string
	from1904  bool
	rows      func(sheet string) iter.Seq2[Row, error]
	closeFile func() error
}

// Open keeps the workbook in a private folder under scratchDir, or else the system's, until Close.
func Open(ctx context.Context, r io.Reader, scratchDir string) (*Book, error) {
	dir, err := os.MkdirTemp(scratchDir, ".authflow-workbook-")
	if err != nil {
		if dir, err = os.MkdirTemp("", "authflow-workbook-"); err != nil {
			return nil, err
		}
	}
	b := &Book{dir: dir}
	if err := b.open(ctx, r); err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

func (b *Book) open(ctx context.Context, r io.Reader) error {
	path := filepath.Join(b.dir, "book.xlsx")
	saved, err := os.Create(path)
	if err != nil {
		return err
	}
	defer saved.Close()
	size, err := io.Copy(saved, io.LimitReader(r, maxFileBytes+1))
	if err != nil {
		return err
	}
	if b.Caveats, err = vet(ctx, saved, size); err != nil {
		return err
	}
	// A cell's format may round a number or drop a date's century, so its value is read instead.
	options := excelize.Options{RawCellValue: true, TmpDir: b.dir, UnzipSizeLimit: maxUnpackedBytes, UnzipXMLSizeLimit: maxPartInMemory}
	file, err := excelize.OpenFile(path, options)
	if err != nil {
		return errDamaged
	}
	b.sheets, b.closeFile = sheetsOf(file), file.Close
	b.rows = func(sheet string) iter.Seq2[Row, error] { return rowsOf(file, sheet) }
	properties, err := file.GetWorkbookProps()
	if err != nil {
		return errDamaged
	}
	b.from1904 = properties.Date1904 != nil && *properties.Date1904
	return nil
}

// Close ignores errors, as the data is no longer wanted.
func (b *Book) Close() {
	if b.closeFile != nil {
		_ = b.closeFile()
	}
	_ = os.RemoveAll(b.dir)
}

// Sheets returns the names of the sheets, those that are hidden last.
func (b *Book) Sheets() []string { return slices.Clone(b.sheets) }

func sheetsOf(file *excelize.File) []string {
	var shown, hidden []string
	for _, name := range file.GetSheetList() {
		if visible, _ := file.GetSheetVisible(name); visible {
			shown = append(shown, name)
		} else {
			hidden = append(hidden, name)
		}
	}
	return append(shown, hidden...)
}

// Row is one row of a sheet. Its cells are trimmed, and end with the last that holds something.
type Row struct {
	Number int
	Cells  []string
}

// Rows yields every row of a sheet, and stops at an error.
func (b *Book) Rows(sheet string) iter.Seq2[Row, error] { return b.rows(sheet) }

func rowsOf(file *excelize.File, sheet string) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		rows, err := file.Rows(sheet)
		if err != nil {
			yield(Row{}, errDamaged)
			return
		}
		defer rows.Close()
		for number := 1; err == nil && rows.Next(); number++ {
			row := Row{Number: number}
			row.Cells, err = rows.Columns(excelize.Options{RawCellValue: true})
			for i, cell := range row.Cells {
				row.Cells[i] = spellOut(strings.TrimSpace(cell))
			}
			if err == nil && !yield(row, nil) {
				return
			}
		}
		if err = errors.Join(err, rows.Error()); err != nil {
			yield(Row{}, fmt.Errorf("%w (%w)", errDamaged, err))
		}
	}
}

// exactNumber is how some programs store a whole number that has lost no digit. Excel's 8.524E+10 has.
var exactNumber = regexp.MustCompile(`^[1-9]\.\d+E([7-9]|1[0-4])$`)

func spellOut(cell string) string {
	if !exactNumber.MatchString(cell) {
		return cell
	}
	n, _ := strconv.ParseFloat(cell, 64) // The pattern admits only numbers.
	return strconv.FormatFloat(n, 'f', -1, 64)
}

// Date reads the number of days that a date's cell holds.
func (b *Book) Date(days float64) (time.Time, bool) {
	t, err := excelize.ExcelDateToTime(days, b.from1904)
	return t, err == nil
}
