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
	"authflow/internal/tenant/managed"
	"authflow/store"
)

// peekTimeout bounds the wait of a command that can do without the database.
const peekTimeout = 3 * time.Second

// withManaged lays the managed settings under a file, if there is an installation. It changes nothing there.
func (a *app) withManaged(ctx context.Context, cfg *config.Config) *config.Config {
	ctx, cancel := context.WithTimeout(ctx, peekTimeout)
	defer cancel()
	keyring, err := crypto.LoadKeyring(cfg.KeysPath())
	if errors.Is(err, fs.ErrNotExist) {
		return cfg
	}
	var documents map[string][]byte
	if err == nil {
		documents, err = store.PeekSettings(ctx, cfg.Database())
	}
	if err != nil {
		fmt.Fprintln(a.Stderr, "warning: managed settings are left out, as they cannot be read:", err)
		return cfg
	}
	return cfg.WithManaged(documents, keyring)
}

func (a *app) configExportCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "export", Short: "Print the managed settings as YAML, without their secrets", Args: cobra.NoArgs}
	id := cmd.Flags().String("tenant", "", "the `ID` of one tenant (default all)")
	return a.onInstallation(cmd, func(ctx context.Context, in *Installation, _ []string) error {
		text, err := in.Managed.Export(ctx, managed.Actor{Operator: true, Via: "cli"}, *id)
		if err == nil {
			_, err = a.Stdout.Write(text)
		}
		return err
	})
}
