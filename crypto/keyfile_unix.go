//go:build unix

package crypto

import (
	"errors"
	"os"
	"syscall"
)

// copyOwner keeps the keys readable by the server's account when root rotates them.
func copyOwner(draft *os.File, path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	owner, ok := info.Sys().(*syscall.Stat_t)
	if !ok || os.Geteuid() != 0 {
		return nil
	}
	return draft.Chown(int(owner.Uid), int(owner.Gid))
}

// syncDir makes a new name survive power loss.
func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
