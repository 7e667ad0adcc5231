package store

import (
	"context"
	"path/filepath"

	"github.com/mattn/go-sqlite3"
)

// InUse reports whether anything has the SQLite file open, even idly. A file that is missing or
// damaged is not in use.
func InUse(ctx context.Context, path string) bool {
	path, err := filepath.Abs(path)
	if err != nil {
		return false
	}
	// In WAL mode each connection holds a shared lock for as long as it is open.
	pool := sqlitePool(path, "rw", "PRAGMA busy_timeout = 0; PRAGMA locking_mode = EXCLUSIVE", 1)
	defer func() { _ = pool.Close() }()
	_, err = pool.ExecContext(ctx, "BEGIN EXCLUSIVE; ROLLBACK")
	return sqliteCode(err) == sqlite3.ErrBusy
}
