package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"authflow/crypto"
	"authflow/flow"
	"authflow/internal/config"
	"authflow/internal/outbound/events"
	"authflow/internal/tenant"
	"authflow/store"
)

// drainTimeout bounds the wait for messages and webhooks that are still on their way at the end.
const drainTimeout = 10 * time.Second

// Installation is a configuration with its database and keys open.
type Installation struct {
	tenant.Shared
	Config *config.Config
	Log    *slog.Logger
}

// Open opens the installation that a process's environment names, as a command would.
func Open(ctx context.Context, process Process) (*Installation, error) {
	return (&app{Process: process}).loadAndOpen(ctx)
}

func (a *app) loadAndOpen(ctx context.Context) (*Installation, error) {
	cfg, err := config.Load(a.configSource())
	if err != nil {
		return nil, err
	}
	return a.open(ctx, cfg, a.newLogger(cfg), nil)
}

// open makes the database and keys if there are none yet. observe may be nil.
func (a *app) open(ctx context.Context, cfg *config.Config, log *slog.Logger, observe func(events.Type)) (*Installation, error) {
	for _, warning := range cfg.Warnings {
		log.Warn(warning)
	}
	db, err := store.Open(ctx, cfg.Database())
	if err != nil {
		return nil, err
	}
	keyring, err := openKeys(ctx, db, cfg.KeysPath(), a.Now())
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return &Installation{Config: cfg, Log: log, Shared: tenant.Shared{
		Keyring: keyring, DB: db, DataDir: cfg.DataDir, Flows: flow.NewShared(), Events: events.NewHub(log, observe),
		Terminal: a.Stdout, Now: a.Now,
	}}, nil
}

// openKeys makes keys only for a database that has never had any: under new ones its TOTP secrets,
// recovery codes and counters would mean nothing.
func openKeys(ctx context.Context, db *store.DB, path string, now time.Time) (*crypto.Keyring, error) {
	// The database is asked first, since a process starting beside this one writes the file first.
	recorded, err := db.KeysFingerprint(ctx)
	if err != nil {
		return nil, err
	}
	keyring, err := crypto.LoadKeyring(path)
	if errors.Is(err, fs.ErrNotExist) {
		if recorded != "" {
			return nil, fmt.Errorf("the database is in use but its keys, %s, are missing; "+
				"copy that file from a backup or from another node", path)
		}
		keyring, err = crypto.CreateKeyring(path, now)
	}
	if err != nil || recorded == keyring.Fingerprint() {
		return keyring, err
	}
	err = db.BindKeys(ctx, keyring.Fingerprint())
	if _, foreign := errors.AsType[*store.KeysMismatchError](err); foreign {
		return nil, fmt.Errorf("the keys in %s are not those of this database; "+
			"copy the right file from a backup or from another node", path)
	}
	return keyring, err
}

// Tenant returns the tenant with that ID.
func (in *Installation) Tenant(id string) (*tenant.Tenant, error) {
	i := slices.IndexFunc(in.Config.Tenants, func(t tenant.Definition) bool { return t.ID == id })
	if i < 0 {
		return nil, fmt.Errorf("there is no tenant %q; `authflow config check` lists them", id)
	}
	return tenant.New(in.Config.Tenants[i], &in.Shared), nil
}

// Close waits a while for messages and webhooks that are on their way, and closes the database.
func (in *Installation) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
	defer cancel()
	in.Flows.Drain(ctx)
	in.Events.Close(ctx)
	return in.DB.Close()
}

// onInstallation makes cmd run with the installation open, and returns cmd.
func (a *app) onInstallation(cmd *cobra.Command, run func(ctx context.Context, in *Installation, args []string) error) *cobra.Command {
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		in, err := a.loadAndOpen(cmd.Context())
		if err != nil {
			return err
		}
		return errors.Join(run(cmd.Context(), in, args), in.Close())
	}
	return cmd
}

// onTenant gives cmd the flag --tenant, makes it run on the tenant named, and returns cmd.
func (a *app) onTenant(cmd *cobra.Command, run func(ctx context.Context, t *tenant.Tenant, args []string) error) *cobra.Command {
	id := cmd.Flags().String("tenant", tenant.DefaultID, "the `ID` of the tenant")
	return a.onInstallation(cmd, func(ctx context.Context, in *Installation, args []string) error {
		t, err := in.Tenant(*id)
		if err != nil {
			return err
		}
		return run(ctx, t, args)
	})
}
