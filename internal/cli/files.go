package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
)

// standardStream stands for standard input or output where a command takes a file.
const standardStream = "-"

func (a *app) openInput(path string) (io.ReadCloser, error) {
	if path == standardStream {
		return io.NopCloser(a.Stdin), nil
	}
	return os.Open(path)
}

func forceFlag(cmd *cobra.Command) *bool {
	return cmd.Flags().Bool("force", false, "replace FILE if it exists")
}

// writeOutput makes a file for its owner's eyes only, which appears whole or not at all.
func (a *app) writeOutput(path string, replace bool, write func(io.Writer) error) error {
	if path == standardStream {
		return write(a.Stdout)
	}
	switch info, err := os.Lstat(path); {
	case err != nil:
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is not a plain file; name one, or - for standard output", path)
	case !replace:
		return fmt.Errorf("%s exists; choose another name, or replace it with --force", path)
	}
	draft, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	if err = errors.Join(write(draft), draft.Sync(), draft.Close()); err == nil {
		err = os.Rename(draft.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(draft.Name()))
	}
	return nil
}
