package cli

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"authflow/internal/config/convert"
	"authflow/internal/text/textfile"
)

func (a *app) configConvertCommand() *cobra.Command {
	return &cobra.Command{
		Use: "convert FILE", Short: "Print an authgear.yaml as a configuration, and list what was left out", Args: needs("FILE"),
		Example: "  authflow config convert authgear.yaml > config.yaml",
		RunE: func(_ *cobra.Command, args []string) error {
			file, err := a.openInput(args[0])
			if err != nil {
				return err
			}
			defer file.Close()
			text, err := io.ReadAll(textfile.NewReader(file))
			if err != nil {
				return err
			}
			result, err := convert.Authgear(text)
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			fmt.Fprint(a.Stderr, result.Report())
			_, err = a.Stdout.Write(result.YAML)
			return err
		},
	}
}
