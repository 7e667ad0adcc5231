package cli

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"authflow/internal/config/convert"
	"authflow/internal/text/textfile"
)

func (a *app) configConvertCommand() *cobra.Command {
	var secretsFile string
	command := &cobra.Command{
		Use: "convert FILE", Short: "Print an authgear.yaml as a configuration, and list what was left out", Args: needs("FILE"),
		Example: "  authflow config convert authgear.yaml --secrets authgear.secrets.yaml > config.yaml",
		RunE: func(_ *cobra.Command, args []string) error {
			text, err := a.readText(args[0])
			var secrets []byte
			if err == nil && secretsFile != "" {
				secrets, err = a.readText(secretsFile)
			}
			if err != nil {
				return err
			}
			result, err := convert.WithSecrets(text, secrets)
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			fmt.Fprint(a.Stderr, result.Report())
			_, err = a.Stdout.Write(result.YAML)
			return err
		},
	}
	command.Flags().StringVar(&secretsFile, "secrets", "", "take the secrets of hooks and bot protection from this authgear.secrets.yaml `FILE`")
	return command
}

func (a *app) readText(name string) ([]byte, error) {
	file, err := a.openInput(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(textfile.NewReader(file))
}
