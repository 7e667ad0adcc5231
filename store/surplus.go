package store

import (
	"context"
	"strconv"
)

// surplus is all but the newest of the tenant's rows that meet a condition.
type surplus struct {
	// newest selects the serial of the newest row that is too many, and deletion removes it with all before it.
	newest, deletion string
	args             []any
}

func surplusOf(table, condition string, keep int, args ...any) surplus {
	rows := table + ` WHERE tenant = $1 AND ` + condition
	newest := `SELECT serial FROM ` + rows + ` ORDER BY serial DESC LIMIT 1 OFFSET $` + strconv.Itoa(len(args)+1)
	// Skipping what another writer is deleting keeps a flood from queueing on these rows.
	deletion := `DELETE FROM ` + table + ` WHERE tenant = $1 AND serial IN (SELECT serial FROM ` + rows + ` AND serial <= (` + newest + `) FOR UPDATE SKIP LOCKED)`
	return surplus{newest, deletion, append(args, keep)}
}

// mayFind asks whether a deletion has anything to do, where asking is cheaper than deleting nothing.
func (tx *Tx) mayFind(ctx context.Context, query string, args ...any) (bool, error) {
	if tx.sql.db.backend.isRemote() {
		return true, nil
	}
	return tx.sql.exists(ctx, query, args...)
}
