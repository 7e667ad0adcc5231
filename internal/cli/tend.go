package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"

	"authflow/internal/config"
)

const (
	// fileCheckInterval is how soon a running server sees new keys or a renewed certificate.
	fileCheckInterval = time.Second
	// settingsInterval is how soon it sees what another process has managed.
	settingsInterval = 500 * time.Millisecond
	sweepInterval    = time.Minute
)

// tend does a running server's chores until ctx ends or a listener fails.
func (n *node) tend(ctx context.Context, hangups <-chan os.Signal) error {
	var chores sync.WaitGroup
	defer chores.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// Apart, so that a slow database cannot hold up revoked keys.
	chores.Go(func() { n.sweep(ctx) })
	chores.Go(func() { n.installation.Events.Run(ctx) })
	chores.Go(func() { n.followSettings(ctx) })
	chores.Go(func() { n.fitness.watch(ctx) })

	checks := time.NewTicker(fileCheckInterval)
	defer checks.Stop()
	var complaint string
	for {
		select {
		case <-ctx.Done():
			n.log.Info("stopping")
			return nil
		case err := <-n.sockets.Failed():
			return err
		case <-hangups:
			complaint = n.checkFiles("")
			if n.fitness.verdict() != nil {
				_ = n.fitness.check(ctx) // It logs its verdict.
			}
			n.reload(ctx)
		case <-checks.C:
			complaint = n.checkFiles(complaint)
		}
	}
}

// sweep deletes expired counters, at the start and from then on.
func (n *node) sweep(ctx context.Context) {
	for {
		if err := n.installation.DB.Sweep(ctx, n.Now()); err == nil {
			n.log.Debug("swept expired counters")
		} else if ctx.Err() == nil {
			n.log.Warn("could not sweep expired counters", "error", err)
		}
		if err := n.installation.Managed.Sweep(ctx); err != nil && ctx.Err() == nil {
			n.log.Warn("could not finish erasing a deleted tenant", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(sweepInterval):
		}
	}
}

// followSettings takes up what other nodes and commands manage, and logs the first of a run of failures.
func (n *node) followSettings(ctx context.Context) {
	checks := time.NewTicker(settingsInterval)
	defer checks.Stop()
	for failing := false; ; {
		select {
		case <-ctx.Done():
			return
		case <-checks.C:
		}
		err := n.installation.Managed.Refresh(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			n.log.Warn("could not look for changed settings; the old ones stay in force", "error", err)
		}
		failing = err != nil
	}
}

// checkFiles picks up new keys and certificates. It returns its complaint, and logs it unless it is the last one.
func (n *node) checkFiles(last string) string {
	_, err := n.installation.reloadKeys()
	if n.certificates != nil {
		err = errors.Join(err, n.certificates.Refresh())
	}
	if err == nil {
		return ""
	}
	if err.Error() != last {
		n.log.Error("a changed file cannot be used; the old content stays in force", "error", err)
	}
	return err.Error()
}

func (n *node) reload(ctx context.Context) {
	n.source.Path = cmp.Or(n.source.Path, n.configSource().Path) // The file may have been written since the start.
	before := n.inForce()
	cfg, err := config.Load(n.source)
	if err == nil && cfg.Blank && !before.Blank {
		err = fmt.Errorf("%s holds no settings; put them back, or restart to run on the defaults", n.source.Path)
	}
	if err == nil {
		bounded, cancel := context.WithTimeout(ctx, fileCheckInterval)
		defer cancel()
		err = n.installation.Managed.Reload(bounded, cfg)
	}
	if err != nil {
		if n.metrics != nil {
			n.metrics.ReloadFailed()
		}
		n.log.Error("configuration not reloaded; the old one stays in force", "error", err)
		return
	}
	cfg = n.inForce()
	for _, warning := range cfg.Warnings {
		n.log.Warn(warning)
	}
	for _, key := range cfg.NeedRestart(&n.installation.Config.Process) {
		n.log.Warn("this setting changes only with a restart", "key", key)
	}
	for _, t := range before.Tenants {
		if !hasTenant(cfg, t.ID) {
			n.log.Warn("this tenant is no longer served; its users are kept", "tenant", t.ID)
		}
	}
	// It is written at any level, as it is the only answer that the operator gets.
	n.log.Log(ctx, max(cfg.LogLevel, slog.LevelInfo), "configuration reloaded", "tenants", len(cfg.Tenants))
}
