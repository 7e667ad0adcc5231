package store

import (
	"context"
	"fmt"
	"time"
)

const (
	// sweepBatch bounds how long a sweep keeps other writers waiting.
	sweepBatch = 500
	// lockedRecheck is the wait for rows that another transaction holds.
	lockedRecheck = 50 * time.Millisecond
)

// Sweep deletes every tenant's expired rows. If there are none it writes nothing.
func (db *DB) Sweep(ctx context.Context, now time.Time) error {
	for _, t := range tenantTables() {
		if !t.expires() {
			continue
		}
		if err := db.drain(ctx, t.name, t.key, `expires_at <= $1 ORDER BY expires_at`, now.UnixMilli()); err != nil {
			return err
		}
	}
	return nil
}

// Erase deletes all of the tenant's rows. It works in batches, so that other tenants carry on, and is
// not atomic: stop serving the tenant first, and call it again if it fails.
func (s *Store) Erase(ctx context.Context) error {
	for _, t := range tenantTables() {
		if err := s.sql.db.drain(ctx, t.name, t.key, `tenant = $1`, s.tenant); err != nil {
			return fmt.Errorf("erase %s: %w", t.name, err)
		}
	}
	return nil
}

// drain deletes, batch by batch, the rows of a table that a WHERE clause selects.
func (db *DB) drain(ctx context.Context, table, primaryKey, where string, args ...any) error {
	probe := fmt.Sprintf(`SELECT 1 FROM %s WHERE %s LIMIT 1`, table, where)
	remove := batchDeletion(table, primaryKey, where)
	for {
		due, err := db.pool.exists(ctx, probe, args...)
		if !due || err != nil {
			return err
		}
		var removed bool
		err = db.write(ctx, func(tx *session) (err error) {
			removed, err = tx.exec(ctx, remove, args...)
			return err
		})
		if err != nil {
			return err
		}
		if !removed && !pause(ctx, lockedRecheck) {
			return ctx.Err()
		}
	}
}

// batchDeletion names the batch first. With its LIMIT inside the IN, SQLite would scan the whole table.
func batchDeletion(table, primaryKey, where string) string {
	return fmt.Sprintf(`WITH batch AS MATERIALIZED (SELECT %[2]s FROM %[1]s WHERE %[3]s LIMIT %[4]d FOR UPDATE SKIP LOCKED)
		DELETE FROM %[1]s WHERE (%[2]s) IN (SELECT %[2]s FROM batch)`, table, primaryKey, where, sweepBatch)
}
