package workbook

import (
	"errors"
	"fmt"
	"io"
	"unicode/utf16"

	"github.com/xuri/excelize/v2"
)

// ErrLongCell is returned for a text that the library would cut short.
var ErrLongCell = fmt.Errorf("a workbook's cell holds at most %d characters", excelize.TotalCellChars)

// Writer makes a workbook of one sheet. Every cell is text, so none is computed or loses a zero.
type Writer struct {
	file  *excelize.File
	sheet *excelize.StreamWriter
	style int
	rows  int
}

// NewWriter begins a sheet whose header stays in view. The writer must be closed.
func NewWriter(sheet string, header []string) (*Writer, error) {
	w := &Writer{file: excelize.NewFile()}
	if err := w.begin(sheet, header); err != nil {
		return nil, errors.Join(err, w.Close())
	}
	return w, nil
}

func (w *Writer) begin(sheet string, header []string) (err error) {
	const textFormat, width = 49, 24
	if err = w.file.SetSheetName(w.file.GetSheetName(0), sheet); err != nil {
		return err
	}
	if w.style, err = w.file.NewStyle(&excelize.Style{NumFmt: textFormat}); err != nil {
		return err
	}
	if w.sheet, err = w.file.NewStreamWriter(sheet); err != nil {
		return err
	}
	return errors.Join(
		w.sheet.SetPanes(&excelize.Panes{Freeze: true, YSplit: 1, TopLeftCell: "A2", ActivePane: "bottomLeft"}),
		w.sheet.SetColWidth(1, len(header), width), w.Add(header))
}

// Add appends a row.
func (w *Writer) Add(cells []string) error {
	row := make([]any, len(cells))
	for i, text := range cells {
		if len(text) > excelize.TotalCellChars && len(utf16.Encode([]rune(text))) > excelize.TotalCellChars {
			return ErrLongCell
		}
		row[i] = excelize.Cell{StyleID: w.style, Value: text}
	}
	w.rows++
	return w.sheet.SetRow(fmt.Sprint("A", w.rows), row)
}

// Save writes the workbook out.
func (w *Writer) Save(out io.Writer) error {
	if err := w.sheet.Flush(); err != nil {
		return err
	}
	return w.file.Write(out)
}

// Close removes the temporary file of a large sheet.
func (w *Writer) Close() error { return w.file.Close() }
