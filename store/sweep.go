package store

import (
	"context"
	"fmt"
	"time"
)

// sweepBatch bounds how long a sweep keeps other writers waiting.
const sweepBatch = 500

// Sweep deletes every tenant's expired counters and records. If there are none it writes nothing.
func (db *DB) Sweep(ctx context.Context, now time.Time) error {
	if err := db.sweepTable(ctx, "counters", "tenant, key", now); err != nil {
		return err
	}
	return db.sweepTable(ctx, "records", "tenant, user_id, name", now)
}

func (db *DB) sweepTable(ctx context.Context, table, primaryKey string, now time.Time) error {
	probe := fmt.Sprintf(`SELECT 1 FROM %s WHERE expires_at <= $1 ORDER BY expires_at LIMIT 1`, table)
	remove := fmt.Sprintf(`DELETE FROM %[1]s WHERE (%[2]s) IN (SELECT %[2]s FROM %[1]s
		WHERE expires_at <= $1 ORDER BY expires_at LIMIT %[3]d FOR UPDATE SKIP LOCKED)`, table, primaryKey, sweepBatch)
	for {
		due, err := db.pool.exists(ctx, probe, now.UnixMilli())
		if !due || err != nil {
			return err
		}
		var removed bool
		err = db.write(ctx, func(tx *session) (err error) {
			removed, err = tx.exec(ctx, remove, now.UnixMilli())
			return err
		})
		if !removed || err != nil {
			return err
		}
	}
}
