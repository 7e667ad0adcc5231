package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"authflow/internal/outbound/events"
	"authflow/internal/process/progress"
	"authflow/internal/tenant"
	"authflow/internal/transfer/importer"
)

// reportsPerCause are printed by line. The rest are counted.
const reportsPerCause = 10

func (a *app) usersImportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "import FILE", Short: "Import users from an export, a CSV file or a workbook; - is standard input", Args: needs("FILE"),
		Long: "Import users from an export, a CSV file or a workbook; - is standard input.\n" +
			"Users who exist are left alone, so it is safe to run again. If a row fails, the rest\n" +
			"are imported and the exit code is 1.",
	}
	var options importer.Options
	flags := cmd.Flags()
	flags.StringVar((*string)(&options.Format), "format", "", fmt.Sprintf("the `FORMAT`, if detection fails: %v", importer.Formats()))
	flags.BoolVar(&options.DryRun, "dry-run", false, "report what would happen, and change nothing")
	flags.StringVar(&options.Encoding, "encoding", "", "the file's code page, by a `NAME` such as windows-1250 or gbk")
	flags.StringVar(&options.Region, "region", "", "the `COUNTRY` of phone numbers that lack its code, such as US (default: ui.phone_input.default_region)")
	flags.StringVar(&options.DateOrder, "date-order", "", "the `ORDER` in dates such as 03/04/2024: dmy or mdy")
	flags.StringVar(&options.Sheet, "sheet", "", "the `NAME` of a workbook's sheet (default: the first with users)")
	errorsPath := flags.String("errors", "", "write every failure and warning to `FILE`")
	force := flags.Bool("force", false, "replace the file of --errors if it exists")
	flags.StringVar(&options.Firebase.SignerKey, "firebase-signer-key", "", "the Firebase project's base64_signer_`KEY`")
	flags.StringVar(&options.Firebase.SaltSeparator, "firebase-salt-separator", "", "the Firebase project's base64_salt_`SEPARATOR`")
	flags.IntVar(&options.Firebase.Rounds, "firebase-rounds", 0, "the Firebase project's rounds")
	flags.IntVar(&options.Firebase.MemCost, "firebase-mem-cost", 0, "the Firebase project's mem_cost")
	asJSON := jsonFlag(cmd)

	return a.onTenant(cmd, func(ctx context.Context, t *tenant.Tenant, args []string) error {
		file, err := a.openInput(args[0])
		if err != nil {
			return err
		}
		defer file.Close()
		if a.isInput(*errorsPath, args[0]) {
			return fmt.Errorf("%s is the file to import; give --errors another name", *errorsPath)
		}
		options.Format = importer.Format(strings.ToLower(string(options.Format)))
		var summary importer.Summary
		importAndList := func(list io.Writer) error {
			buffered := bufio.NewWriter(list)
			summary, err = a.importFile(ctx, file, t, options, buffered)
			return buffered.Flush()
		}
		var listErr error
		if *errorsPath == "" {
			listErr = importAndList(io.Discard)
		} else {
			listErr = a.writeOutput(*errorsPath, *force, importAndList)
		}
		err = errors.Join(err, listErr)
		a.printCauses(summary.Causes, *errorsPath)
		if err == nil || summary.Rows > 0 {
			a.printSummary(summary, options.DryRun, *asJSON)
		}
		switch {
		case errors.Is(err, context.Canceled):
			return errors.New("interrupted; import the file again to finish")
		case err != nil:
			return fmt.Errorf("%s: %w", args[0], err)
		case summary.Failed > 0:
			return fmt.Errorf("%d of %d rows failed; mend them and import the file again", summary.Failed, summary.Rows)
		}
		return nil
	})
}

// importFile shows its progress and the first reports of each cause, and gives every report to list.
func (a *app) importFile(ctx context.Context, file io.Reader, t *tenant.Tenant, options importer.Options, list io.Writer) (importer.Summary, error) {
	meter := progress.New(a.Stderr, a.Now)
	defer meter.Clear()
	var size int64
	if opened, ok := file.(*os.File); ok {
		if info, err := opened.Stat(); err == nil && info.Mode().IsRegular() {
			size = info.Size()
		}
	}
	var ended bool
	source := io.MultiReader(meter.Reader(file, "Reading", size), onEnd(func() { ended = true }))
	options.Progress = func(s importer.Summary) {
		switch {
		case s.Writing:
			meter.Show(progress.Step{Stage: "Importing users", Done: int64(s.Rows), Total: int64(s.Read)})
		case ended: // A workbook is read whole before its first row.
			meter.Show(progress.Step{Stage: "Checking rows", Done: int64(s.Read)})
		}
	}
	options.BadRow = func(r importer.Report) {
		fmt.Fprintln(list, r)
		if r.Nth <= reportsPerCause {
			meter.Clear()
			fmt.Fprintln(a.Stderr, r)
		}
	}
	return t.Import(ctx, source, options, commandLine())
}

// onEnd is an empty reader that tells when it is reached.
type onEnd func()

func (f onEnd) Read([]byte) (int, error) {
	f()
	return 0, io.EOF
}

func (a *app) printCauses(causes []importer.Cause, errorsPath string) {
	causes = slices.DeleteFunc(slices.Clone(causes), func(c importer.Cause) bool { return c.Count <= reportsPerCause })
	for _, c := range causes {
		fmt.Fprintf(a.Stderr, "and %d more like line %d: %s\n", c.Count-reportsPerCause, c.Line, c.Message)
	}
	if len(causes) > 0 && errorsPath == "" {
		fmt.Fprintln(a.Stderr, "--errors FILE lists them all")
	}
}

func (a *app) printSummary(s importer.Summary, dryRun, asJSON bool) {
	if asJSON {
		_ = printJSON(a.Stdout, s) // The import is done, whether or not anyone still listens.
		return
	}
	for _, note := range s.Notes {
		fmt.Fprintln(a.Stdout, "note:", note)
	}
	fmt.Fprintf(a.Stdout, "%s%d rows%s: %d imported, %s%d skipped, %d failed\n",
		when(dryRun, "Dry run, nothing was changed. "), s.Rows, when(s.Format != "", " ("+string(s.Format)+")"),
		s.Imported, when(s.Completed > 0, fmt.Sprintf("%d completed, ", s.Completed)), s.Skipped, s.Failed)
}

func (a *app) usersExportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "export [FILE]", Short: "Export every user, with password hashes and TOTP secrets", Args: cobra.MaximumNArgs(1),
	}
	format := cmd.Flags().String("format", "", "json (one user to a line), csv or xlsx (default: by the file's extension, or else json)")
	force, asJSON := forceFlag(cmd), jsonFlag(cmd)
	cmd.MarkFlagsMutuallyExclusive("format", "json")
	return a.onTenant(cmd, func(ctx context.Context, t *tenant.Tenant, args []string) error {
		path, form := append(args, standardStream)[0], importer.Format(strings.ToLower(*format))
		if form == "" && !*asJSON {
			switch extension := strings.ToLower(filepath.Ext(path)); extension {
			case ".csv", ".xlsx":
				form = importer.Format(extension[1:])
			case ".xls", ".xlsm", ".xlsb", ".ods", ".numbers":
				return fmt.Errorf("users cannot be exported as %s; name a file that ends in .xlsx, .csv or .ndjson", extension)
			}
		}
		return a.writeOutput(path, *force, func(w io.Writer) error { return a.exportUsers(ctx, w, t, form) })
	})
}

func (a *app) exportUsers(ctx context.Context, w io.Writer, t *tenant.Tenant, form importer.Format) error {
	source := importer.Source{Store: t.Store, Keys: t.Keys, Now: t.Now}
	// A bar would be drawn over users that go to the same terminal.
	if !progress.IsTerminal(w) {
		total, err := t.Store.CountUsers(ctx)
		if err != nil {
			return err
		}
		meter := progress.New(a.Stderr, a.Now)
		defer meter.Clear()
		source.Progress = func(users int) {
			meter.Show(progress.Step{Stage: "Exporting users", Done: int64(users), Total: int64(total)})
		}
	}
	// At the first byte, since an export that breaks off has given secrets away too.
	audit := sync.OnceFunc(func() { t.Events.Emit(commandLine().Sign(events.Event{Type: events.UsersExported}, "")) })
	err := importer.Export(ctx, auditedWriter{w, audit}, source, form)
	if err == nil {
		audit()
	}
	return err
}
