package store

import (
	"context"
	"fmt"
	"strings"
)

// copyBatch is the number of rows in one INSERT.
const copyBatch = 200

type table struct{ name, key, columns string }

// tenantTables lists all that tenants own. Counters are among it, or what was spent would work again.
func tenantTables() []table {
	return []table{
		{"users", "tenant, id", "tenant, id, search, data"},
		{"identities", "tenant, type, key", "tenant, type, key, user_id, email_key, verified"},
		{"listings", "tenant, id", listingColumns},
		{"records", "tenant, user_id, name", "tenant, user_id, name, data, version, expires_at"},
		{"counters", "tenant, key", "tenant, key, " + counterColumns},
		{"events", "tenant, serial", "tenant, owner, shelf, " + eventColumns},
		{"tallies", "tenant, day, slot", "tenant, day, slot, sign_ins, signups, failures, expires_at"},
		{"sign_ins", "tenant, user_id, id", "tenant, " + signInColumns},
		{"deliveries", "tenant, serial", "tenant, leased_until, " + deliveryColumns},
	}
}

func (t table) expires() bool { return strings.Contains(t.columns, "expires_at") }

// Copy streams every tenant's data, as of one moment, into another database in one transaction.
// It returns ErrNotEmpty if the target holds any, and a *KeysMismatchError if it is bound to other keys.
func Copy(ctx context.Context, from, to *DB) error {
	return CopyReporting(ctx, from, to, func(string, int64, int64) {})
}

// CopyReporting is Copy, and tells after each batch how many of a table's rows are done.
func CopyReporting(ctx context.Context, from, to *DB, report func(table string, done, total int64)) error {
	fingerprint, err := from.KeysFingerprint(ctx)
	if err != nil {
		return err
	}
	return to.write(ctx, func(target *session) error {
		if err := requireEmpty(ctx, target); err != nil {
			return err
		}
		if fingerprint != "" {
			if err := bindKeys(ctx, target, fingerprint); err != nil {
				return err
			}
		}
		return from.backend.view(ctx, func(source runner) error {
			for _, t := range tenantTables() {
				if err := t.copy(ctx, source, target, report); err != nil {
					return fmt.Errorf("copy %s: %w", t.name, err)
				}
			}
			return copySettings(ctx, from, source, target)
		})
	})
}

func requireEmpty(ctx context.Context, s *session) error {
	for _, t := range tenantTables() {
		used, err := s.exists(ctx, "SELECT 1 FROM "+t.name+" LIMIT 1")
		if err != nil {
			return err
		}
		if used {
			return fmt.Errorf("%w: it has %s", ErrNotEmpty, t.name)
		}
	}
	return nil
}

func (t table) width() int { return strings.Count(t.columns, ",") + 1 }

func (t table) copy(ctx context.Context, source runner, target *session, report func(table string, done, total int64)) error {
	var done, total int64
	if err := eachRow(ctx, source, into(&total), "SELECT count(*) FROM "+t.name); err != nil {
		return err
	}
	cells := make([]any, copyBatch*t.width())
	pointers := make([]any, len(cells))
	for i := range cells {
		pointers[i] = &cells[i]
	}
	filled := 0
	err := eachRow(context.WithoutCancel(ctx), source, func(r row) error {
		if filled == len(cells) {
			if err := t.insert(ctx, target, cells); err != nil {
				return err
			}
			filled, done = 0, done+copyBatch
			report(t.name, done, total)
		}
		filled += t.width()
		return r.Scan(pointers[filled-t.width() : filled]...)
	}, "SELECT "+t.columns+" FROM "+t.name)
	if filled == 0 || err != nil {
		return err
	}
	return t.insert(ctx, target, cells[:filled])
}

func (t table) insert(ctx context.Context, target *session, cells []any) error {
	_, err := target.exec(ctx, t.insertion(len(cells)), cells...)
	return err
}

// insertion returns an INSERT of as many rows as that number of cells fills.
func (t table) insertion(cells int) string {
	var rows []string
	row := make([]string, t.width())
	for first := 1; first <= cells; first += len(row) {
		for i := range row {
			row[i] = fmt.Sprint("$", first+i)
		}
		rows = append(rows, "("+strings.Join(row, ", ")+")")
	}
	return "INSERT INTO " + t.name + " (" + t.columns + ") VALUES " + strings.Join(rows, ", ")
}
