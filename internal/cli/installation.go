package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"authflow/internal/config"
	"authflow/internal/outbound/documents"
	"authflow/internal/outbound/events"
	"authflow/internal/tenant"
)

// drainTimeout bounds the wait for messages and webhooks that are still on their way at the end.
const drainTimeout = 10 * time.Second

// Installation is a configuration with its database and keys open.
type Installation struct {
	tenant.Shared
	// Config is the file as it was at the start, and Managed has the tenants that are in force.
	Config  *config.Config
	Managed *config.Live
	Log     *slog.Logger
	made    bool
}

// Open opens or makes the installation that a process's environment names, as a command would.
func Open(ctx context.Context, process Process) (*Installation, error) {
	a := &app{Process: process}
	cfg, err := config.Load(a.configSource())
	if err != nil {
		return nil, err
	}
	return a.open(ctx, cfg, mayMake, nil)
}

// open reports the configuration's warnings too. observe may be nil.
func (a *app) open(ctx context.Context, cfg *config.Config, absent ifAbsent, observe func(events.Type)) (*Installation, error) {
	log := a.newLogger(cfg)
	for _, warning := range slices.Concat(a.blankConfig(cfg), cfg.Warnings) {
		log.Warn(warning)
	}
	if err := a.boundSQLite(ctx); err != nil {
		return nil, err
	}
	data, err := openData(ctx, cfg, absent, a.Now())
	if err != nil {
		return nil, err
	}
	in := &Installation{Config: cfg, Log: log, made: data.made, Shared: tenant.Shared{
		Keyring: data.keyring, DB: data.db, DataDir: cfg.DataDir, Flows: a.boundedFlows(), Events: events.NewHub(log, observe).Storing(data.db, a.Now),
		Documents: new(documents.Cache), Terminal: a.Stdout, Now: a.Now,
	}}
	if in.Managed, err = config.NewLive(ctx, cfg, &in.Shared, log); err != nil {
		return nil, errors.Join(err, in.Close())
	}
	return in, nil
}

// origin is a line that says where the installation was made, if it was made just now.
func (in *Installation) origin() string {
	where := absolute(in.Config.DataDir) + when(in.Config.DatabaseURL != "", " and the database at database.url")
	return when(in.made, "Made a new installation in "+where+".\n")
}

func (in *Installation) reloadKeys() (changed bool, err error) {
	if changed, err = in.Keyring.Reload(); changed {
		in.Log.Info("keys reloaded")
	}
	return changed, err
}

// Tenant returns the tenant with that ID.
func (in *Installation) Tenant(id string) (*tenant.Tenant, error) {
	t := in.Managed.Tenant(id)
	if t == nil {
		return nil, fmt.Errorf("there is no tenant %q; `authflow config check` lists them", id)
	}
	return t, nil
}

// Close waits a while for messages and webhooks that are on their way, and closes the database.
func (in *Installation) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
	defer cancel()
	in.Flows.Drain(ctx)
	in.Events.Close(ctx)
	return in.DB.Close()
}

// addsUsersKey is the annotation of a command that makes the installation if there is none.
const addsUsersKey = "adds-users"

func addsUsers(cmd *cobra.Command) *cobra.Command {
	cmd.Annotations = map[string]string{addsUsersKey: "true"}
	return cmd
}

// onInstallation makes cmd run with the installation open, and returns cmd. Where there is none it
// fails, unless cmd addsUsers: then one is made, or for a --dry-run an empty one stands in.
func (a *app) onInstallation(cmd *cobra.Command, run func(ctx context.Context, in *Installation, args []string) error) *cobra.Command {
	return a.onConfig(cmd, func(ctx context.Context, cfg *config.Config, args []string) error {
		adds := cmd.Annotations[addsUsersKey] != ""
		dryRun, _ := cmd.Flags().GetBool("dry-run") // Most commands have no such flag.
		absent := mustBeThere
		if adds && !dryRun {
			absent = mayMake
		}
		in, err := a.open(ctx, cfg, absent, nil)
		if adds && errors.Is(err, errNoInstallation) {
			fmt.Fprintf(a.Stderr, "There is no installation in %s, so this is tried on an empty one.\n", absolute(cfg.DataDir))
			return a.onScratch(ctx, *cfg, func(in *Installation) error { return run(ctx, in, args) })
		}
		if err != nil {
			return err
		}
		fmt.Fprint(a.Stderr, in.origin())
		return errors.Join(run(ctx, in, args), in.Close())
	})
}

// onScratch runs work on an empty installation that goes afterwards.
func (a *app) onScratch(ctx context.Context, cfg config.Config, work func(*Installation) error) error {
	dir, err := os.MkdirTemp("", "authflow-")
	if err != nil {
		return err
	}
	cfg.DataDir, cfg.DatabaseURL, cfg.Warnings = dir, "", nil
	in, err := a.open(ctx, &cfg, mayMake, nil)
	if err == nil {
		err = errors.Join(work(in), in.Close())
	}
	return errors.Join(err, os.RemoveAll(dir))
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
