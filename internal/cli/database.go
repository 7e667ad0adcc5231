package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"authflow/crypto"
	"authflow/internal/config"
	"authflow/internal/process/progress"
	"authflow/internal/transfer/backup"
	"authflow/store"
)

func (a *app) databaseCommand() *cobra.Command {
	return group("database", "Work with the database", a.databaseMoveCommand(), a.databaseInitCommand())
}

func (a *app) databaseMoveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "move [URL]", Short: "Move the SQLite database into an empty PostgreSQL one; the server must be stopped",
		Long: "Move the SQLite database into the empty PostgreSQL database at URL, or else at database.url.\n" +
			"The server must be stopped. Sessions and flows carry over.",
		Args: cobra.MaximumNArgs(1),
	}
	return a.onConfig(cmd, func(ctx context.Context, cfg *config.Config, args []string) error {
		url := append(args, string(cfg.DatabaseURL))[0]
		if url == "" {
			return errors.New("name the PostgreSQL database in database.url, or as an argument")
		}
		aside, err := backup.Move(ctx, cfg.Database().Path, url, a.Now(), progress.New(a.Stderr, a.Now))
		if err != nil {
			return err
		}
		a.audit(cfg, databaseMoved, "")
		fmt.Fprintf(a.Stdout, "Moved to PostgreSQL. The SQLite file is now in %s.\n"+
			"Start each node with that database in database.url, and a copy of %s.\n", aside, cfg.KeysPath())
		return nil
	})
}

func (a *app) databaseInitCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "init", Short: "Start an empty database for keys whose own is gone", Args: cobra.NoArgs}
	return a.onConfig(cmd, func(ctx context.Context, cfg *config.Config, _ []string) error {
		keyring, err := loadKeys(cfg)
		if err != nil {
			return err
		}
		db, err := makeDatabase(ctx, cfg)
		if err != nil {
			return err
		}
		return errors.Join(a.initDatabase(ctx, cfg, db, keyring), db.Close())
	})
}

func (a *app) initDatabase(ctx context.Context, cfg *config.Config, db *store.DB, keyring *crypto.Keyring) error {
	switch recorded, err := db.KeysFingerprint(ctx); {
	case err != nil:
		return err
	case recorded == keyring.Fingerprint():
		fmt.Fprintf(a.Stdout, "Nothing was changed: %s is in use with these keys.\n", databaseName(cfg))
		return nil
	case recorded != "":
		return fmt.Errorf("%s is in use with other keys; check data_dir and database.url", databaseName(cfg))
	}
	// An empty database knows of nothing that was spent or revoked, and users may be imported under their old IDs.
	if err := keyring.NewEpoch(); err != nil {
		fmt.Fprintf(a.Stderr, "warning: tokens made under these keys still open; run `authflow keys rotate --revoke` where the file can be written: %v\n", err)
	}
	if err := db.BindKeys(ctx, keyring.Fingerprint()); err != nil {
		return err
	}
	a.audit(cfg, databaseStarted, "")
	fmt.Fprintf(a.Stdout, "Started %s with no users.\n", databaseName(cfg))
	if cfg.DatabaseURL != "" {
		fmt.Fprintf(a.Stdout, "Copy %s to every node.\n", cfg.KeysPath())
	}
	return nil
}
