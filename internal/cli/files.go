package cli

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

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

// isInput reports whether path is the file that openInput opens for input, under any name.
func (a *app) isInput(path, input string) bool {
	info, err := os.Stat(input)
	if stdin, ok := a.Stdin.(*os.File); ok && input == standardStream {
		info, err = stdin.Stat()
	}
	return err == nil && isFileAt(path, info)
}

// readsFile makes cmd fail on a mistyped name before it has opened or made anything.
func readsFile(cmd *cobra.Command) *cobra.Command {
	cmd.Args = cobra.MatchAll(cmd.Args, func(_ *cobra.Command, args []string) error {
		if args[0] != standardStream && !exists(args[0]) {
			return fmt.Errorf("%s: no such file or directory", absolute(args[0]))
		}
		return nil
	})
	return cmd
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
	case slices.ContainsFunc(a.ownFiles, func(own string) bool { return isFileAt(own, info) }):
		return fmt.Errorf("%s is part of the installation; choose another name", path)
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

func isFileAt(path string, file os.FileInfo) bool {
	info, err := os.Stat(path)
	return err == nil && os.SameFile(info, file)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

// absolute is for messages, where a relative path would hide that a command ran in the wrong folder.
func absolute(path string) string {
	if whole, err := filepath.Abs(path); err == nil {
		return whole
	}
	return path
}
