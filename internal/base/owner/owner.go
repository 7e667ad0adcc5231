// Package owner keeps an installation's files readable by the server's account when root makes them.
package owner

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// Account is who should own a file. The zero Account leaves it with whoever made it.
type Account struct{ uid, gid int }

// Of returns the owner of the first path that exists. For anyone but root it returns the zero Account.
func Of(paths ...string) Account {
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil && os.Geteuid() == 0 {
			return accountOf(info)
		}
	}
	return Account{}
}

// Give hands over those of the paths that exist. A root that may not do so, as in some containers, keeps them.
func (a Account) Give(paths ...string) error {
	if a == (Account{}) {
		return nil
	}
	for _, path := range paths {
		if err := os.Lchown(path, a.uid, a.gid); err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission) {
			return err
		}
	}
	return nil
}

// MkdirAll makes a private folder and those above it, for the owner of the nearest one that exists.
func MkdirAll(path string) error {
	var missing []string
	nearest := filepath.Clean(path)
	for ; nearest != filepath.Dir(nearest); nearest = filepath.Dir(nearest) {
		if _, err := os.Lstat(nearest); !errors.Is(err, fs.ErrNotExist) {
			break
		}
		missing = append(missing, nearest)
	}
	if err := os.MkdirAll(path, 0o700); err != nil {
		return err
	}
	return Of(nearest).Give(missing...)
}
