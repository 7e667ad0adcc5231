package cli

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"authflow/internal/config"
)

func (a *app) configCommand() *cobra.Command {
	return group("config", "Work with the configuration",
		a.configCheckCommand(),
		a.configExplainCommand(),
		a.configExportCommand(),
		a.configConvertCommand(),
	)
}

func (a *app) configCheckCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "check [FILE]",
		Short: "Report every fault in the configuration, and change nothing",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			cfg, path, err := a.inspectConfig(cmd.Context(), args)
			if err != nil {
				return err
			}
			if lacks := cfg.Undelivered(); len(lacks) > 0 { // A server starts with these, so that they can be managed.
				return &config.Error{Path: path, Faults: lacks}
			}
			fmt.Fprintf(a.Stdout, "%s is valid\n", cmp.Or(path, "The configuration, with no file,"))
			for _, t := range cfg.Tenants {
				fmt.Fprintf(a.Stdout, "  %s: %s%s\n", t.ID, t.Settings.HTTP.PublicOrigin, t.Prefix)
			}
			a.recommend(cfg)
			return nil
		},
	}
}

// inspectConfig loads the file that the arguments name, or else the usual one, with the
// managed settings, and prints its warnings.
func (a *app) inspectConfig(ctx context.Context, args []string) (cfg *config.Config, path string, err error) {
	source := a.configSource()
	if len(args) == 1 {
		source.Path = args[0]
	}
	if cfg, err = config.Load(source); err != nil {
		return nil, "", err
	}
	cfg = a.withManaged(ctx, cfg)
	for _, warning := range cfg.Warnings {
		fmt.Fprintln(a.Stderr, "warning:", warning)
	}
	for _, line := range cfg.SetAside {
		fmt.Fprintln(a.Stderr, "warning: a managed setting is set aside:", line)
	}
	return cfg, source.Path, nil
}

func (a *app) configExplainCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "explain [FILE]",
		Short: "List every way into each tenant, the weakest first",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			cfg, _, err := a.inspectConfig(cmd.Context(), args)
			if err != nil {
				return err
			}
			for i, t := range cfg.Tenants {
				if i > 0 {
					fmt.Fprintln(a.Stdout)
				}
				fmt.Fprintf(a.Stdout, "Ways into %s (%s%s), the weakest first:\n", t.ID, t.Settings.HTTP.PublicOrigin, t.Prefix)
				ways := t.Settings.WaysIn()
				for n, way := range ways {
					fmt.Fprintf(a.Stdout, "%3d. %s\n     flows:   %s\n     through: %s\n", n+1, way.Words, strings.Join(way.Flows, "; "), strings.Join(way.Surfaces, ", "))
				}
				if ways == nil {
					fmt.Fprintln(a.Stdout, "     none: no login flow can be finished")
				}
				fmt.Fprintln(a.Stdout, "    ", t.Settings.Signup())
			}
			return nil
		},
	}
}
