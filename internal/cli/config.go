package cli

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"authflow/internal/config"
)

func (a *app) configCommand() *cobra.Command {
	return group("config", "Work with the configuration",
		a.configCheckCommand(),
		a.configConvertCommand(),
	)
}

func (a *app) configCheckCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "check [FILE]",
		Short: "Report every fault in the configuration, and change nothing",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			source := a.configSource()
			if len(args) == 1 {
				source.Path = args[0]
			}
			cfg, err := config.Load(source)
			if err != nil {
				return err
			}
			for _, warning := range cfg.Warnings {
				fmt.Fprintln(a.Stderr, "warning:", warning)
			}
			fmt.Fprintf(a.Stdout, "%s is valid\n", cmp.Or(source.Path, "The configuration, with no file,"))
			for _, t := range cfg.Tenants {
				fmt.Fprintf(a.Stdout, "  %s: %s%s\n", t.ID, t.Settings.HTTP.PublicOrigin, t.Prefix)
			}
			return nil
		},
	}
}
