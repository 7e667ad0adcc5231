package importer

import (
	"context"
	"errors"
	"fmt"
	"io"

	"authflow/internal/transfer/workbook"
	"authflow/store"
)

// maxWorkbookUsers keeps an export of ordinary users within the size of workbook that an import takes.
const maxWorkbookUsers = 100_000

// exportWorkbook writes the columns of the CSV.
func exportWorkbook(ctx context.Context, w io.Writer, source Source) error {
	count, err := source.Store.CountUsers(ctx)
	if err != nil {
		return err
	}
	if count > maxWorkbookUsers {
		return fmt.Errorf("a workbook is for up to %d users, and there are %d; export them as csv or json", maxWorkbookUsers, count)
	}
	book, err := workbook.NewWriter("Users", exportHeader())
	if err != nil {
		return err
	}
	err = source.each(ctx, func(u *store.User, record []byte) error {
		cells := exportCells(u)
		// A workbook says that a cell is text, so only an apostrophe that would be taken for an escape needs one.
		for i, cell := range cells {
			if plain := unescapeCell(cell); plain == unescapeCell(plain) {
				cells[i] = plain
			}
		}
		if err := book.Add(append(cells, string(record))); err != nil {
			return fmt.Errorf("user %s: %w; export as csv or json", u.ID, err)
		}
		return nil
	})
	if err == nil {
		err = book.Save(w)
	}
	return errors.Join(err, book.Close())
}
