package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"authflow/crypto"
	"authflow/internal/base/owner"
	"authflow/store"
)

var (
	// ErrOccupied refuses to restore over an installation.
	ErrOccupied = errors.New("the data folder already holds an installation")
	// ErrInUse refuses to take a database from under a running process.
	ErrInUse = errors.New("the database is open in another process; stop the server first")
)

// Restore installs a backup under a new epoch, which ends every token: the restored database has
// forgotten which were spent or revoked since. With replace it moves an existing installation
// into a new folder, and returns that.
func Restore(ctx context.Context, r io.Reader, files Files, replace bool, now time.Time) (aside string, err error) {
	if len(files.existing()) > 0 && !replace {
		return "", ErrOccupied
	}
	if err := owner.MkdirAll(files.dir()); err != nil {
		return "", err
	}
	scratch, err := os.MkdirTemp(files.dir(), ".restore-")
	if err != nil {
		return "", err
	}
	defer removeAll(scratch)
	if err := unpack(r, scratch); err != nil {
		return "", err
	}
	staged := filesIn(scratch)
	if err := renew(ctx, staged); err != nil {
		return "", fmt.Errorf("the backup cannot be used: %w", err)
	}
	if err := files.Owner().Give(append(staged.settingsFiles(), staged.Keys, staged.Database)...); err != nil {
		return "", err
	}
	if store.InUse(ctx, files.Database) {
		return "", ErrInUse
	}
	if aside, err = setAside(files.existing(), "before-restore", now); err != nil {
		return aside, err
	}
	// Keys leave first and arrive last, so that a crash leaves a database without keys, which does not start.
	if err := os.Rename(staged.Database, files.Database); err != nil {
		return aside, err
	}
	if err := os.Rename(staged.settings(), files.settings()); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return aside, err
	}
	return aside, errors.Join(os.Rename(staged.Keys, files.Keys), syncDir(files.dir()))
}

// renew checks that the files belong together and suit this release, and replaces the epoch.
func renew(ctx context.Context, files Files) error {
	keyring, err := crypto.LoadKeyring(files.Keys)
	if err != nil {
		return err
	}
	db, err := store.OpenExisting(ctx, store.Options{Path: files.Database})
	if err != nil {
		return err
	}
	if err := errors.Join(db.BindKeys(ctx, keyring.Fingerprint()), db.Close()); err != nil {
		return err
	}
	return keyring.NewEpoch()
}

// existing returns the files that are there, keys first. A log left beside another database would corrupt it.
func (f Files) existing() []string {
	return present(append(f.All(), f.settings()))
}

func withLog(database string) []string {
	return []string{database, database + "-wal", database + "-shm"}
}

func present(paths []string) []string {
	return slices.DeleteFunc(paths, func(path string) bool {
		_, err := os.Lstat(path)
		return err != nil
	})
}

// setAside moves files into a new folder beside them, and returns it, or "" if there are none.
func setAside(paths []string, label string, now time.Time) (string, error) {
	if len(paths) == 0 {
		return "", nil
	}
	aside, err := folderBeside(paths[0], label, now)
	if err != nil {
		return "", err
	}
	for _, path := range paths {
		if err := os.Rename(path, filepath.Join(aside, filepath.Base(path))); err != nil {
			return aside, err
		}
	}
	return aside, errors.Join(syncDir(aside), syncDir(filepath.Dir(aside)))
}

// folderBeside makes a dated folder next to a file, for that file's owner.
func folderBeside(path, label string, now time.Time) (string, error) {
	folder, err := os.MkdirTemp(filepath.Dir(path), label+now.UTC().Format("-2006-01-02-"))
	if err != nil {
		return "", err
	}
	return folder, owner.Of(path).Give(folder)
}

func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
