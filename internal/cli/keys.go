package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/spf13/cobra"

	"authflow/crypto"
	"authflow/internal/config"
	"authflow/internal/transfer/backup"
	"authflow/store"
)

// A new key must reach every node before any seals with it. On one machine they share the file.
const (
	oneMachineDelay = 3 * fileCheckInterval
	manyNodesDelay  = 15 * time.Minute
)

func (a *app) keysCommand() *cobra.Command {
	rotate := &cobra.Command{Use: "rotate", Short: "Start using a new key, and keep everyone signed in", Args: cobra.NoArgs}
	revoke := rotate.Flags().Bool("revoke", false, "drop the old keys at once, which ends every session and token")
	delay := rotate.Flags().Duration("delay", 0,
		fmt.Sprintf("the time that nodes have to get the new key file (default %v, or %v on PostgreSQL)", oneMachineDelay, manyNodesDelay))
	rotate.MarkFlagsMutuallyExclusive("revoke", "delay")

	// The database is not needed, so that leaked keys can be revoked while it is down.
	a.onConfig(rotate, func(ctx context.Context, cfg *config.Config, _ []string) error {
		keyring, err := loadKeys(cfg)
		switch {
		case err != nil:
			return err
		case *revoke:
			return a.revokeKeys(ctx, cfg, keyring)
		case rotate.Flags().Changed("delay"):
			return a.rotateKeys(cfg, keyring, *delay)
		case cfg.DatabaseURL != "":
			return a.rotateKeys(cfg, keyring, manyNodesDelay)
		default:
			return a.rotateKeys(cfg, keyring, oneMachineDelay)
		}
	})
	return group("keys", "Work with the keys", rotate, a.keysResetCommand())
}

func loadKeys(cfg *config.Config) (*crypto.Keyring, error) {
	keyring, err := crypto.LoadKeyring(cfg.KeysPath())
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there is no %s; %s", absolute(cfg.KeysPath()), wrongFolderCure)
	}
	return keyring, err
}

func (a *app) rotateKeys(cfg *config.Config, keyring *crypto.Keyring, delay time.Duration) error {
	if delay < 0 {
		return errors.New("--delay must not be negative")
	}
	now := a.Now()
	if err := keyring.Rotate(now, delay); err != nil {
		return err
	}
	a.audit(cfg, keysRotated, "")
	fmt.Fprintf(a.Stdout, "Added a key, in use from %s. Live sessions and tokens go on working.\n", now.Add(delay).Format(time.RFC3339))
	if cfg.DatabaseURL != "" {
		fmt.Fprintf(a.Stdout, "Copy %s to every node before then.\n", cfg.KeysPath())
	}
	return nil
}

func (a *app) revokeKeys(ctx context.Context, cfg *config.Config, keyring *crypto.Keyring) error {
	if err := keyring.Revoke(a.Now()); err != nil {
		return err
	}
	a.audit(cfg, keysRevoked, "")
	fmt.Fprintln(a.Stdout, "Replaced the keys. Every session, token, code and link ends within a second.")
	if cfg.DatabaseURL != "" {
		fmt.Fprintf(a.Stdout, "Copy %s to every node now: each is out of service until it has the file.\n", cfg.KeysPath())
	}
	if err := publishEdition(ctx, cfg, keyring); err != nil && cfg.DatabaseURL != "" {
		fmt.Fprintf(a.Stderr, "warning: the other nodes were not told, and accept the old keys until one with this file reaches the database: %v\n", err)
	}
	a.signAppsOut(ctx, cfg)
	return nil
}

func publishEdition(ctx context.Context, cfg *config.Config, keyring *crypto.Keyring) error {
	db, err := store.OpenExisting(ctx, cfg.Database())
	if err != nil {
		return err
	}
	_, err = compareEditions(ctx, db, keyring)
	return errors.Join(err, db.Close())
}

func (a *app) keysResetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "reset", Short: "Make new keys when keys.json is lost for good; the server must be stopped", Args: cobra.NoArgs,
		Long: "Make new keys when keys.json is lost for good. The server must be stopped.\n" + whatAResetDoes,
	}
	force := cmd.Flags().Bool("force", false, "go ahead; it cannot be undone")
	return a.onConfig(cmd, func(ctx context.Context, cfg *config.Config, _ []string) error {
		if !*force {
			return errors.New("nothing was changed. Look for keys.json in backups and on other nodes first.\n" +
				whatAResetDoes + "\n" + when(cfg.DatabaseURL != "", "Save the database with pg_dump. ") + "To go ahead, add --force")
		}
		done, err := backup.Rekey(ctx, cfg.Database(), cfg.KeysPath(), a.Now())
		if errors.Is(err, store.ErrNoDatabase) {
			return noInstallation(cfg)
		}
		if err != nil {
			return err
		}
		a.audit(cfg, keysReset, "")
		a.signAppsOut(ctx, cfg)
		fmt.Fprintf(a.Stdout, "Made %s. Every session, token, code, link and recovery code has ended.\n", cfg.KeysPath())
		if done.Aside != "" {
			fmt.Fprintf(a.Stdout, "The database as it was is in %s.\n", done.Aside)
		} else {
			fmt.Fprintln(a.Stdout, "Copy the file to every node, and restart each.")
		}
		if len(done.LostApps) > 0 {
			fmt.Fprintln(a.Stdout, "These users are still asked for a second factor, and their authenticator app no longer passes.\n"+
				"Once you know who is asking, run `authflow users reset-second-factors --tenant TENANT USER`.\nTENANT\tUSER")
		}
		for _, user := range done.LostApps {
			fmt.Fprintf(a.Stdout, "%s\t%s\n", user.Tenant, user.ID)
		}
		return nil
	})
}

const whatAResetDoes = "Users keep their passwords, passkeys, addresses and providers, and are signed out.\n" +
	"Recovery codes and authenticator apps stop working. Whoever has no other second factor\n" +
	"stays out until you reset their second factors."
