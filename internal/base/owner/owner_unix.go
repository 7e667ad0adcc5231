//go:build unix

package owner

import (
	"io/fs"
	"syscall"
)

func accountOf(info fs.FileInfo) Account {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return Account{uid: int(stat.Uid), gid: int(stat.Gid)}
	}
	return Account{}
}
