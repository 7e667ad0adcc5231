package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"authflow/internal/config"
	"authflow/internal/tenant"
	"authflow/internal/transfer/importer"
)

const progressInterval = 2 * time.Second

func (a *app) usersImportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "import FILE", Short: "Import users from an export or a CSV file; - is standard input", Args: needs("FILE"),
		Long: "Import users from an export or a CSV file; - is standard input.\n" +
			"Users who exist are left alone, so it is safe to run again. If a row fails, the rest\n" +
			"are imported and the exit code is 1.",
	}
	var options importer.Options
	flags := cmd.Flags()
	flags.StringVar((*string)(&options.Format), "format", "", fmt.Sprintf("the `FORMAT`, if detection fails: %v", importer.Formats()))
	flags.BoolVar(&options.DryRun, "dry-run", false, "report what would happen, and change nothing")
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
		options.Format = importer.Format(strings.ToLower(string(options.Format)))
		options.Progress = a.progress()
		options.BadRow = func(r importer.Report) { fmt.Fprintf(a.Stderr, "line %d: %s\n", r.Line, r.Message) }
		summary, err := importer.Import(ctx, file, t.ImportTarget(), options)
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

func (a *app) progress() func(importer.Summary) {
	last := a.Now()
	return func(s importer.Summary) {
		if now := a.Now(); now.Sub(last) >= progressInterval {
			last = now
			fmt.Fprintf(a.Stderr, "%d rows read, %d imported, %d failed\n", s.Read, s.Imported, s.Failed)
		}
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
	format := cmd.Flags().String("format", "", "json (one user to a line) or csv (default: by the file's extension, or else json)")
	force, asJSON := forceFlag(cmd), jsonFlag(cmd)
	cmd.MarkFlagsMutuallyExclusive("format", "json")
	cmd.PreRunE = func(*cobra.Command, []string) error {
		cfg, err := config.Load(a.configSource())
		if err != nil || cfg.DatabaseURL != "" {
			return err
		}
		return mustExist(cfg.Database().Path)
	}
	return a.onTenant(cmd, func(ctx context.Context, t *tenant.Tenant, args []string) error {
		path, form := append(args, standardStream)[0], importer.Format(strings.ToLower(*format))
		if form == "" && !*asJSON && strings.EqualFold(filepath.Ext(path), ".csv") {
			form = importer.CSV
		}
		return a.writeOutput(path, *force, func(w io.Writer) error {
			return importer.Export(ctx, w, importer.Source{Store: t.Store, Keys: t.Keys, Now: t.Now}, form)
		})
	})
}
