package store

import (
	"context"
	"errors"
	"fmt"
)

// LimitSQLiteMemory makes the caches of all SQLite connections in this process share so many bytes.
// The limit is soft: at it they reuse their pages, and no statement fails. Zero lifts it.
func LimitSQLiteMemory(ctx context.Context, bytes int64) error {
	pool := sqlitePool("/limit", "memory", fmt.Sprintf("PRAGMA soft_heap_limit = %d", bytes), 1)
	return errors.Join(pool.PingContext(ctx), pool.Close())
}
