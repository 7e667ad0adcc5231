package admin

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"authflow/handlers"
	"authflow/internal/transfer/importer"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const (
	maxImportBytes = 256 << 20
	// importTimeout replaces the server's own, which suit small bodies.
	importTimeout = 30 * time.Minute
)

// importUsers streams the body, which is a file as `users import` takes it.
func importUsers(c *handlers.Context) error {
	if err := onlyParameters(c, "format", "dry_run", "encoding", "region", "date_order", "sheet"); err != nil {
		return err
	}
	dryRun, err := strconv.ParseBool(cmp.Or(c.QueryParam("dry_run"), strconv.FormatBool(c.QueryParams().Has("dry_run"))))
	if err != nil {
		return fault.New(fault.BadRequest, "dry_run must be true or false")
	}
	control, deadline := http.NewResponseController(c.Response().Writer), time.Now().Add(importTimeout)
	if err := errors.Join(control.SetReadDeadline(deadline), control.SetWriteDeadline(deadline)); err != nil {
		return err
	}
	options := importer.Options{
		Format: importer.Format(c.QueryParam("format")), DryRun: dryRun, Encoding: c.QueryParam("encoding"),
		Region: c.QueryParam("region"), DateOrder: c.QueryParam("date_order"), Sheet: c.QueryParam("sheet"),
	}
	summary, err := c.Tenant.Import(c.Ctx(), c.Request().Body, options, operator(c))
	if !dryRun {
		c.Log().Info("users imported", "imported", summary.Imported, "completed", summary.Completed)
	}
	if err != nil {
		return importFailure(err, summary)
	}
	return c.JSON(http.StatusOK, summary)
}

func importFailure(err error, done importer.Summary) error {
	stopped := fmt.Sprintf("the import stopped after %d rows: ", done.Rows)
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return fault.New(fault.TooLarge, stopped+fmt.Sprintf("the file is larger than %d MiB; use `authflow users import`", maxImportBytes>>20))
	}
	if errors.Is(err, store.ErrUnavailable) {
		return err
	}
	return fault.New(fault.BadRequest, stopped+err.Error())
}
