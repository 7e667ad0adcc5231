package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"authflow/internal/config"
	"authflow/internal/transfer/backup"
)

// onConfig makes cmd run with the configuration loaded and nothing opened, and returns cmd.
func (a *app) onConfig(cmd *cobra.Command, run func(ctx context.Context, cfg *config.Config, args []string) error) *cobra.Command {
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, err := config.Load(a.configSource())
		if err != nil {
			return err
		}
		return run(cmd.Context(), cfg, args)
	}
	return cmd
}

// mustExist keeps a command that is run in the wrong folder from succeeding on a new, empty installation.
func mustExist(path string) error {
	_, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("there is no %s; run this where the server runs, or with its --config", path)
	}
	return err
}

func sqliteFiles(cfg *config.Config) (backup.Files, error) {
	if cfg.DatabaseURL != "" {
		return backup.Files{}, fmt.Errorf("this command is for SQLite; for PostgreSQL use pg_dump and pg_restore, and keep a copy of %s", cfg.KeysPath())
	}
	return backup.Files{Database: cfg.Database().Path, Keys: cfg.KeysPath()}, nil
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
		if err := mustExist(files.Database); err != nil {
			return err
		}
		if files.Include(args[0]) {
			return fmt.Errorf("%s is part of the installation; choose another name", args[0])
		}
		in, err := a.open(ctx, cfg, a.newLogger(cfg), nil)
		if err != nil {
			return err
		}
		err = a.writeOutput(args[0], *force, func(w io.Writer) error { return backup.Write(ctx, w, in.DB, files) })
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
			fmt.Fprintf(a.Stdout, "Restored into %s. Every session, token, code and link has ended.\n", cfg.DataDir)
		}
		return err
	})
}

func (a *app) databaseCommand() *cobra.Command {
	move := &cobra.Command{
		Use: "move [URL]", Short: "Move the SQLite database into an empty PostgreSQL one; the server must be stopped",
		Long: "Move the SQLite database into the empty PostgreSQL database at URL, or else at database.url.\n" +
			"The server must be stopped. Sessions and flows carry over.",
		Args: cobra.MaximumNArgs(1),
	}
	return group("database", "Work with the database", a.onConfig(move, func(ctx context.Context, cfg *config.Config, args []string) error {
		url := append(args, string(cfg.DatabaseURL))[0]
		if url == "" {
			return errors.New("name the PostgreSQL database in database.url, or as an argument")
		}
		aside, err := backup.Move(ctx, cfg.Database().Path, url, a.Now())
		if err != nil {
			return err
		}
		fmt.Fprintf(a.Stdout, "Moved to PostgreSQL. The SQLite file is now in %s.\n"+
			"Start each node with that database in database.url, and a copy of %s.\n", aside, cfg.KeysPath())
		return nil
	}))
}
