package cli

import (
	"context"
	"errors"
	"fmt"

	"authflow/internal/config"
	"authflow/internal/tenant"
	"authflow/store"
)

// signAppsOut queues the logout notices of every session, after new keys have ended them all.
// The keys are in force whatever becomes of this, so a failure is a warning.
func (a *app) signAppsOut(ctx context.Context, cfg *config.Config) {
	if err := a.queueLogouts(ctx, cfg); err != nil && !errors.Is(err, store.ErrNoDatabase) {
		fmt.Fprintf(a.Stderr, "warning: apps with a backchannel_logout_uri were not told: %v\n", err)
	}
}

func (a *app) queueLogouts(ctx context.Context, cfg *config.Config) error {
	// A running server takes a moment to see the keys.
	until := a.Now().Add(fileCheckInterval).Unix()
	db, err := store.OpenExisting(ctx, cfg.Database())
	if err != nil {
		return err
	}
	due, err := db.AnyReach(ctx)
	if err = errors.Join(err, db.Close()); err != nil || !due {
		return err
	}
	in, err := a.open(ctx, cfg, mustBeThere, nil)
	if err != nil {
		return err
	}
	var tenants []*tenant.Tenant
	in.Managed.Follow(func(_ *config.Config, all []*tenant.Tenant) { tenants = all })
	for _, t := range tenants {
		err = errors.Join(err, t.Sessions.AllEnded(ctx, until))
	}
	return errors.Join(err, in.Close())
}
