package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
)

// ErrSettingsChanged refuses a write that is based on settings which have changed since.
var ErrSettingsChanged = errors.New("the managed settings have changed")

// eraseBatch bounds how long erasing a tenant keeps other writers waiting.
const eraseBatch = 500

// shelf holds one opaque document of settings for each tenant. A version changes with its document.
type shelf interface {
	versions(ctx context.Context, s *session) (map[string]string, error)
	// read returns nil for a document that is not there, and write removes one that is nil.
	read(ctx context.Context, s *session, tenant string) ([]byte, error)
	write(ctx context.Context, tx *session, tenant string, data []byte) error
}

// SettingsStamp returns a text that changes with any tenant's settings. It costs one small read.
// Documents that are read afterwards are at least as new.
func (db *DB) SettingsStamp(ctx context.Context) (stamp string, err error) {
	_, err = db.pool.query(ctx, into(&stamp), `SELECT value FROM installation WHERE name = 'settings_stamp'`)
	return stamp, err
}

// SettingsVersions returns, for each tenant that has a document, a text that changes with it.
func (db *DB) SettingsVersions(ctx context.Context) (map[string]string, error) {
	return db.shelf.versions(ctx, db.pool)
}

// ReadSettings returns a tenant's document, or nil.
func (db *DB) ReadSettings(ctx context.Context, tenant string) ([]byte, error) {
	return db.shelf.read(ctx, db.pool, tenant)
}

// PutSettings replaces any tenant's document, or removes it if data is nil. It returns ErrSettingsChanged
// unless the stamp is still the one given, so that what was checked against other tenants still holds.
// It must be the transaction's last step, since a file is not rolled back.
func (tx *Tx) PutSettings(ctx context.Context, stamp, tenant string, data []byte) error {
	if err := moveStamp(ctx, tx.sql, stamp, rand.Text()); err != nil {
		return err
	}
	return tx.sql.db.shelf.write(ctx, tx.sql, tenant, data)
}

// moveStamp also makes every other writer of settings wait until the transaction ends.
func moveStamp(ctx context.Context, tx *session, from, to string) error {
	moved, err := tx.exec(ctx, `INSERT INTO installation (name, value) VALUES ('settings_stamp', $1)
		ON CONFLICT (name) DO UPDATE SET value = $1 WHERE installation.value = $2`, to, from)
	if err == nil && !moved {
		return ErrSettingsChanged
	}
	return err
}

// EraseTenant deletes all of a tenant's data but its settings, in batches. It stops with
// ErrSettingsChanged once the stamp has moved, as the tenant may then have been made again.
func (db *DB) EraseTenant(ctx context.Context, stamp, tenant string) error {
	erase := func(query string) (removed bool, err error) {
		err = db.write(ctx, func(tx *session) (err error) {
			if err = moveStamp(ctx, tx, stamp, stamp); err == nil {
				removed, err = tx.exec(ctx, query, indexText(tenant))
			}
			return err
		})
		return removed, err
	}
	for _, t := range tenantTables() {
		batch := fmt.Sprintf(`DELETE FROM %[1]s WHERE (%[2]s) IN (SELECT %[2]s FROM %[1]s WHERE tenant = $1 LIMIT %[3]d)`, t.name, t.key, eraseBatch)
		var err error
		for removed := true; removed && err == nil; {
			removed, err = erase(batch)
		}
		if err != nil {
			return fmt.Errorf("erase %s: %w", t.name, err)
		}
	}
	return nil
}

// copySettings is part of Copy.
func copySettings(ctx context.Context, from *DB, source runner, target *session) error {
	reader := &session{db: from, runner: source}
	versions, err := from.shelf.versions(ctx, reader)
	if err != nil {
		return err
	}
	for tenant := range versions {
		data, err := from.shelf.read(ctx, reader, tenant)
		if err == nil {
			err = target.db.shelf.write(ctx, target, tenant, data)
		}
		if err != nil {
			return fmt.Errorf("copy the settings of %s: %w", tenant, err)
		}
	}
	return nil
}

// settingsTable is PostgreSQL's shelf.
type settingsTable struct{}

func (settingsTable) versions(ctx context.Context, s *session) (map[string]string, error) {
	versions := map[string]string{}
	_, err := s.query(ctx, func(r row) error {
		var tenant, version string
		err := r.Scan(&tenant, &version)
		versions[tenant] = version
		return err
	}, `SELECT tenant, version FROM managed_settings`)
	return versions, err
}

func (settingsTable) read(ctx context.Context, s *session, tenant string) (data []byte, err error) {
	_, err = s.query(ctx, into(&data), `SELECT data FROM managed_settings WHERE tenant = $1`, tenant)
	return data, err
}

func (settingsTable) write(ctx context.Context, tx *session, tenant string, data []byte) (err error) {
	if data == nil {
		_, err = tx.exec(ctx, `DELETE FROM managed_settings WHERE tenant = $1`, tenant)
		return err
	}
	_, err = tx.exec(ctx, `INSERT INTO managed_settings (tenant, version, data) VALUES ($1, $2, $3)
		ON CONFLICT (tenant) DO UPDATE SET version = $2, data = $3`, tenant, rand.Text(), string(data))
	return err
}
