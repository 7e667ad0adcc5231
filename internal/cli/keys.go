package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"authflow/crypto"
	"authflow/internal/config"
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

	// The database is left alone, so that leaked keys can be revoked while it is down.
	return group("keys", "Work with the keys", a.onConfig(rotate, func(_ context.Context, cfg *config.Config, _ []string) error {
		if err := mustExist(cfg.KeysPath()); err != nil {
			return err
		}
		keyring, err := crypto.LoadKeyring(cfg.KeysPath())
		if err != nil {
			return err
		}
		switch {
		case *revoke:
			return a.revokeKeys(cfg, keyring)
		case rotate.Flags().Changed("delay"):
			return a.rotateKeys(cfg, keyring, *delay)
		case cfg.DatabaseURL != "":
			return a.rotateKeys(cfg, keyring, manyNodesDelay)
		default:
			return a.rotateKeys(cfg, keyring, oneMachineDelay)
		}
	}))
}

func (a *app) rotateKeys(cfg *config.Config, keyring *crypto.Keyring, delay time.Duration) error {
	if delay < 0 {
		return errors.New("--delay must not be negative")
	}
	now := a.Now()
	if err := keyring.Rotate(now, delay); err != nil {
		return err
	}
	fmt.Fprintf(a.Stdout, "Added a key, in use from %s. Live sessions and tokens go on working.\n", now.Add(delay).Format(time.RFC3339))
	if cfg.DatabaseURL != "" {
		fmt.Fprintf(a.Stdout, "Copy %s to every node before then.\n", cfg.KeysPath())
	}
	return nil
}

func (a *app) revokeKeys(cfg *config.Config, keyring *crypto.Keyring) error {
	if err := keyring.Revoke(a.Now()); err != nil {
		return err
	}
	fmt.Fprintln(a.Stdout, "Replaced the keys. Every session, token, code and link ends within a second.")
	if cfg.DatabaseURL != "" {
		fmt.Fprintf(a.Stdout, "Copy %s to every node now: each accepts the old keys until it has the file.\n", cfg.KeysPath())
	}
	return nil
}
