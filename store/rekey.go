package store

import (
	"context"
)

// KeysState is what the database knows of the keys. What was never recorded is "".
type KeysState struct {
	Fingerprint string
	// Edition is the caller's description of the latest key file.
	Edition string
}

// Keys returns the fingerprint and the edition in one statement.
func (db *DB) Keys(ctx context.Context) (state KeysState, err error) {
	_, err = db.pool.query(ctx, into(&state.Fingerprint, &state.Edition), `SELECT coalesce((`+selectFingerprint+`), ''),
		coalesce((SELECT value FROM installation WHERE name = 'keys_edition'), '')`)
	return state, err
}

// SwapKeysEdition records the next edition, unless another than old has been recorded meanwhile.
func (db *DB) SwapKeysEdition(ctx context.Context, old, next string) error {
	return db.write(ctx, func(tx *session) error {
		_, err := tx.exec(ctx, `INSERT INTO installation AS i (name, value) VALUES ('keys_edition', $1)
			ON CONFLICT (name) DO UPDATE SET value = excluded.value WHERE i.value = $2`, next, old)
		return err
	})
}

// TenantsWithUsers returns the IDs of the tenants that have a user, configured or not.
func (db *DB) TenantsWithUsers(ctx context.Context) ([]string, error) {
	return tenantsWithUsers(ctx, db.pool)
}

// tenantsWithUsers hops along the primary key, where DISTINCT would read all of it.
func tenantsWithUsers(ctx context.Context, s *session) (ids []string, err error) {
	_, err = s.query(ctx, func(r row) error {
		ids = append(ids, "")
		return r.Scan(&ids[len(ids)-1])
	}, `WITH RECURSIVE hops (id) AS (SELECT min(tenant) FROM users UNION ALL
			SELECT (SELECT min(tenant) FROM users WHERE tenant > hops.id) FROM hops WHERE hops.id IS NOT NULL)
		SELECT id FROM hops WHERE id IS NOT NULL`)
	return ids, err
}

// Rebind ties the database to other keys. In the same transaction it shows adapt every user of every
// tenant, saves those for whom it returns true, and drops the counters, which only the old keys could find.
// Like the function given to Write, adapt may run again.
func (db *DB) Rebind(ctx context.Context, fingerprint string, adapt func(tenant string, u *User) bool) error {
	return db.write(ctx, func(s *session) error {
		for _, statement := range []string{
			`DELETE FROM installation WHERE name IN ('keys_fingerprint', 'keys_edition')`, `DELETE FROM counters`,
		} {
			if _, err := s.exec(ctx, statement); err != nil {
				return err
			}
		}
		tenants, err := tenantsWithUsers(ctx, s)
		if err != nil {
			return err
		}
		for _, tenant := range tenants {
			tx := &Tx{scope: scope{sql: s, tenant: tenant}}
			if err := tx.adaptUsers(ctx, adapt); err != nil {
				return err
			}
		}
		return bindKeys(ctx, s, fingerprint)
	})
}

func (tx *Tx) adaptUsers(ctx context.Context, adapt func(tenant string, u *User) bool) error {
	for after := ""; ; {
		users, err := tx.users(ctx, tx.sql.locking(selectUsers), tx.tenant, after, copyBatch)
		if len(users) == 0 || err != nil {
			return err
		}
		for _, u := range users {
			if after = u.ID; !adapt(tx.tenant, u) {
				continue
			}
			if err := tx.SaveUser(ctx, u); err != nil {
				return err
			}
		}
	}
}
