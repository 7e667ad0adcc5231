package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// Snapshot copies a SQLite database, as of one moment, to a new file for its owner alone.
// Readers and writers carry on meanwhile.
func (db *DB) Snapshot(ctx context.Context, path string) error {
	b, ok := db.backend.(*sqliteBackend)
	if !ok {
		return errors.New("only a SQLite database can be copied to a file; back PostgreSQL up with pg_dump")
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	if err := createPrivate(path); err != nil {
		return fmt.Errorf("snapshot: %w", err)
	}
	// A connection of its own: the readers may not write even to another file.
	pool := sqlitePool(b.path, "rw", durablePragmas, 1)
	_, err = pool.ExecContext(ctx, "VACUUM INTO ?", path)
	if err := errors.Join(err, pool.Close()); err != nil {
		return errors.Join(fmt.Errorf("snapshot to %s: %w", path, blame(ctx, b, err)), os.Remove(path))
	}
	return nil
}
