package console

import (
	"bytes"
	"encoding/base64"
	"errors"
	"net/http"
	"strconv"
	"time"

	"authflow/internal/outbound/events"
	"authflow/internal/transfer/importer"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const (
	// maxImportBytes is held in memory. The command and the admin API stream larger files.
	maxImportBytes = 16 << 20
	// maxCarriedBytes is the largest file that a dry run hands back in its form, so that it need not be chosen again.
	maxCarriedBytes = 2 << 20
	// transferTimeout replaces the server's own, which suit small bodies.
	transferTimeout = 30 * time.Minute

	carriedField = "checked_file"
	shownReports = 100
)

// takeTime gives a long upload or download the time that it needs.
func (r *request) takeTime() error {
	control, deadline := http.NewResponseController(r.Response().Writer), time.Now().Add(transferTimeout)
	return errors.Join(control.SetReadDeadline(deadline), control.SetWriteDeadline(deadline))
}

func (r *request) importForm() *form {
	formats := []option{{Label: "Detect it"}}
	for _, format := range importer.Formats() {
		formats = append(formats, option{Value: string(format), Label: string(format)})
	}
	f := r.newForm("import", "Check the file",
		&field{Name: "file", Type: "file", Label: "File", Hint: "At most " + size(maxImportBytes) + ". For more, or for Firebase’s passwords, use authflow users import."},
		&field{Name: "format", Type: "select", Label: "Format", Options: formats, Half: true},
		&field{Name: "date_order", Type: "select", Label: "Dates such as 03/04/2024", Half: true, Options: []option{
			{Label: "Detect the order"}, {Value: "dmy", Label: "Day first"}, {Value: "mdy", Label: "Month first"},
		}},
		&field{Name: "region", Label: "Country of phone numbers", Half: true, Hint: "Such as GB, if they lack its code."},
		&field{Name: "encoding", Label: "Encoding", Half: true, Hint: "Such as windows-1252, if names come out wrong."},
		&field{Name: "sheet", Label: "Sheet of a workbook", Half: true},
	)
	f.Buttons = append(f.Buttons, importButton("Import without checking", ""))
	return f
}

func importButton(label, style string) button {
	return button{Label: label, Style: style, Name: "write", Value: ticked(true)}
}

func importUsers(r *request) error {
	f := r.importForm()
	p := &page{
		Title: "Import users", Back: r.backToUsers(), Blocks: blocks{&card{Blocks: blocks{f}}},
		Lead: "From a spreadsheet, or an export of Auth0, Firebase, Keycloak, Supabase, Django, Authgear or authflow. Users who exist are left alone.",
	}
	content, err := r.file("file")
	if carried := r.form.Get(carriedField); carried != "" && len(content) == 0 {
		content, err = base64.RawURLEncoding.DecodeString(carried)
		f.with(carriedField, carried)
		f.Fields[0].Hint = "Leave this empty to use the file that was checked."
	}
	return r.submit(p, func() error {
		if err != nil || len(content) == 0 {
			return &fieldError{"file", "choose a file that is not empty"}
		}
		if len(content) > maxImportBytes {
			return &fieldError{"file", "choose a file of at most " + size(maxImportBytes)}
		}
		return r.runImport(f, content)
	})
}

func (r *request) runImport(f *form, content []byte) error {
	options := importer.Options{
		DryRun: !r.checked("write"), Format: importer.Format(r.value("format")), DateOrder: r.value("date_order"),
		Region: r.value("region"), Encoding: r.value("encoding"), Sheet: r.value("sheet"),
	}
	summary, stopped := r.Tenant.Import(r.Ctx(), bytes.NewReader(content), options, r.by())
	if errors.Is(stopped, store.ErrUnavailable) {
		return stopped
	} else if stopped != nil && summary.Rows == 0 {
		return fault.New(fault.BadRequest, stopped.Error())
	}
	p := &page{Title: "Import finished", Back: r.backToUsers(), Blocks: report(summary, options.DryRun)}
	if options.DryRun {
		p.Title, p.Lead, p.Back = "The file was checked", "Nothing was changed.", &button{Label: "Import users", URL: r.link(importPath)}
	}
	if stopped != nil {
		p.Title = "The file was read only in part"
		p.Blocks = append(blocks{note{Tone: bad, Text: sentence(stopped.Error())}}, p.Blocks...)
	}
	if options.DryRun && summary.Imported+summary.Completed > 0 {
		p.Blocks = append(p.Blocks, r.goAhead(f, content))
	}
	return r.show(p)
}

// goAhead returns the form that imports what has just been checked, with the same options.
func (r *request) goAhead(f *form, content []byte) *form {
	file, options := f.Fields[0], f.Fields[1:]
	for _, o := range options {
		f.with(o.Name, r.value(o.Name))
	}
	f.Fields, f.Buttons = nil, []button{importButton("Import these users", primary)}
	if len(content) <= maxCarriedBytes {
		return f.with(carriedField, base64.RawURLEncoding.EncodeToString(content))
	}
	file.Label, file.Hint, f.Fields = "Choose the file again", "The server has kept no copy.", []*field{file}
	return f
}

func report(s importer.Summary, dryRun bool) blocks {
	counts := facts{
		{Label: "Rows", Value: number(s.Rows), Hint: string(s.Format)}, {Label: "Imported", Value: number(s.Imported + s.Completed)},
		{Label: "Skipped", Value: number(s.Skipped), Hint: "Known already, or no live user"}, {Label: "Failed", Value: number(s.Failed)},
	}
	if dryRun {
		counts[1].Label, counts[2].Label, counts[3].Label = "Would be imported", "Would be skipped", "Would fail"
	}
	content := blocks{&card{Blocks: blocks{counts}}}
	for _, remark := range s.Notes {
		content = append(content, note{Tone: warning, Text: sentence(remark)})
	}
	if len(s.Reports) == 0 {
		return content
	}
	list := &table{Caption: "Faults and warnings", Columns: []string{"Line", "Problem"}}
	for _, row := range s.Reports[:min(len(s.Reports), shownReports)] {
		list.Rows = append(list.Rows, []cell{{Text: "Line " + strconv.Itoa(row.Line)}, {Text: row.Message}})
	}
	problems := &card{Title: "Faults and warnings", Blocks: blocks{list}}
	if len(s.Reports) > shownReports {
		problems.Lead = "The first " + number(shownReports) + ". authflow users import --errors FILE lists them all."
	}
	return append(content, problems)
}

func exportUsers(r *request) error {
	f := r.newForm("export", "Download", &field{Name: "format", Type: "radio", Label: "Format", Value: string(importer.JSON), Options: []option{
		{string(importer.JSON), "JSON", "One user to a line."}, {string(importer.CSV), "CSV", ""}, {string(importer.XLSX), "Excel workbook", ""},
	}})
	f.Download = true
	caution := note{Tone: warning, Text: "The file holds password hashes and the secrets of authenticator apps. Keep it as you would the database."}
	p := &page{Title: "Export users", Lead: "Every user, in a form that can be imported again.", Back: r.backToUsers(), Blocks: blocks{&card{Blocks: blocks{caution, f}}}}
	return r.submit(p, r.runExport)
}

func (r *request) runExport() error {
	format := importer.Format(r.value("format"))
	file, known := map[importer.Format]struct{ name, mediaType string }{
		importer.JSON: {"users.ndjson", "application/x-ndjson"},
		importer.CSV:  {"users.csv", "text/csv; charset=utf-8"},
		importer.XLSX: {"users.xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"},
	}[format]
	if !known {
		return &fieldError{"format", "choose one"}
	}
	if err := r.takeTime(); err != nil {
		return err
	}
	// First, since an export that breaks off has given secrets away too.
	r.Tenant.Events.Emit(r.by().Sign(events.Event{Type: events.UsersExported, Method: string(format)}, ""))
	header := r.Response().Header()
	header.Set("Content-Type", file.mediaType)
	header.Set("Content-Disposition", `attachment; filename="`+file.name+`"`)
	err := importer.Export(r.Ctx(), r.Response(), importer.Source{Store: r.Tenant.Store, Keys: r.Tenant.Keys, Now: r.Tenant.Now}, format)
	switch {
	case err == nil:
	case r.Response().Committed:
		r.Refuse(err)
		panic(http.ErrAbortHandler) // Or half a file would pass for a whole one.
	default:
		header.Del("Content-Type")
		header.Del("Content-Disposition")
	}
	return err
}
