package store

import "context"

// KeysFingerprint returns what BindKeys recorded, or "" if it has never been called.
func (db *DB) KeysFingerprint(ctx context.Context) (string, error) {
	return recordedFingerprint(ctx, db.pool)
}

// BindKeys records the fingerprint of the keys on first use. Afterwards it returns a
// *KeysMismatchError for any other, under which stored secrets and counters would mean nothing.
func (db *DB) BindKeys(ctx context.Context, fingerprint string) error {
	recorded, err := db.KeysFingerprint(ctx)
	if recorded == fingerprint || err != nil {
		return err
	}
	return db.write(ctx, func(tx *session) error { return bindKeys(ctx, tx, fingerprint) })
}

const selectFingerprint = `SELECT value FROM installation WHERE name = 'keys_fingerprint'`

func recordedFingerprint(ctx context.Context, s *session) (string, error) {
	var fingerprint string
	_, err := s.query(ctx, into(&fingerprint), selectFingerprint)
	return fingerprint, err
}

func bindKeys(ctx context.Context, tx *session, fingerprint string) error {
	_, err := tx.exec(ctx, `INSERT INTO installation (name, value) VALUES ('keys_fingerprint', $1)
		ON CONFLICT DO NOTHING`, fingerprint)
	if err != nil {
		return err
	}
	recorded, err := recordedFingerprint(ctx, tx)
	if recorded == fingerprint || err != nil {
		return err
	}
	return &KeysMismatchError{Recorded: recorded, Offered: fingerprint}
}
