package cli

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"authflow/internal/config"
	"authflow/internal/process/progress"
	"authflow/internal/transfer/backup"
)

// onConfig makes cmd run with the configuration loaded and nothing opened, and returns cmd.
func (a *app) onConfig(cmd *cobra.Command, run func(ctx context.Context, cfg *config.Config, args []string) error) *cobra.Command {
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, err := config.Load(a.configSource())
		if err != nil {
			return err
		}
		a.ownFiles = append(dataFiles(cfg).All(), a.configSource().Path)
		return run(cmd.Context(), cfg, args)
	}
	return cmd
}

func sqliteFiles(cfg *config.Config) (backup.Files, error) {
	if cfg.DatabaseURL != "" {
		return backup.Files{}, fmt.Errorf("this command is for SQLite; for PostgreSQL use pg_dump and pg_restore, and keep a copy of %s", cfg.KeysPath())
	}
	return dataFiles(cfg), nil
}

func (a *app) backupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "backup FILE", Short: "Save the database and keys in one file, also while the server runs", Args: needs("FILE"),
	}
	force := forceFlag(cmd)
	return a.onConfig(cmd, func(ctx context.Context, cfg *config.Config, args []string) error {
		files, err := sqliteFiles(cfg)
		if err != nil {
			return err
		}
		in, err := a.open(ctx, cfg, mustBeThere, nil)
		if err != nil {
			return err
		}
		if *force && args[0] != standardStream && backup.IsOfOtherKeys(args[0], in.Keyring.Fingerprint()) {
			return errors.Join(fmt.Errorf("%s is the backup of another installation than the one in %s; "+
				"choose another name, or delete it first", args[0], absolute(cfg.DataDir)), in.Close())
		}
		err = a.writeOutput(args[0], *force, func(w io.Writer) error {
			a.audit(cfg, backupTaken, args[0])
			return backup.Write(ctx, w, in.DB, files, progress.New(a.Stderr, a.Now))
		})
		if err = errors.Join(err, in.Close()); err == nil && args[0] != standardStream {
			fmt.Fprintf(a.Stdout, "Saved %s. It holds the keys, so keep it secret.\n", args[0])
		}
		return err
	})
}

func (a *app) restoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "restore FILE", Short: "Install a backup, which signs everyone out; the server must be stopped", Args: needs("FILE"),
	}
	force := cmd.Flags().Bool("force", false, "replace an existing installation, which is moved into a folder of its own")
	return a.onConfig(cmd, func(ctx context.Context, cfg *config.Config, args []string) error {
		files, err := sqliteFiles(cfg)
		if err != nil {
			return err
		}
		file, err := a.openInput(args[0])
		if err != nil {
			return err
		}
		defer file.Close()
		aside, err := backup.Restore(ctx, file, files, *force, a.Now())
		if aside != "" {
			fmt.Fprintf(a.Stdout, "The files that were there are now in %s.\n", aside)
		}
		if errors.Is(err, backup.ErrOccupied) {
			return fmt.Errorf("%s already holds an installation; --force sets it aside and restores", cfg.DataDir)
		}
		if err == nil {
			a.audit(cfg, backupRestored, args[0])
			a.signAppsOut(ctx, cfg)
			fmt.Fprintf(a.Stdout, "Restored into %s. Every session, token, code and link has ended.\n", cfg.DataDir)
		}
		return err
	})
}
