package store

import (
	"context"
	"database/sql"
	"fmt"
	"time"
)

// Record is data that belongs to a user but is kept apart from it. The store does not look inside.
type Record struct {
	UserID, Name string
	Data         []byte
	// Version is stored as given.
	Version int64
	// ExpiresAt is kept to the millisecond. The zero time means never.
	ExpiresAt time.Time
}

const selectRecords = `SELECT user_id, name, data, version, expires_at FROM records
	WHERE tenant = $1 AND user_id = $2 AND (expires_at IS NULL OR expires_at > $3)`

// Record returns one of a user's records, or ErrNotFound if it is missing or has expired.
func (s *scope) Record(ctx context.Context, userID, name string, now time.Time) (Record, error) {
	records, err := s.records(ctx, s.sql.locking(selectRecords+` AND name = $4`),
		s.tenant, indexText(userID), now.UnixMilli(), indexText(name))
	if err != nil {
		return Record{}, err
	}
	if len(records) == 0 {
		return Record{}, ErrNotFound
	}
	return records[0], nil
}

// Records returns a user's live records in the order of their names, without the one behind Reached.
func (s *scope) Records(ctx context.Context, userID string, now time.Time) ([]Record, error) {
	return s.records(ctx, s.sql.locking(selectRecords+` AND name <> '`+reachedRecord+`' ORDER BY name`), s.tenant, indexText(userID), now.UnixMilli())
}

func (s *scope) records(ctx context.Context, query string, args ...any) ([]Record, error) {
	var records []Record
	_, err := s.sql.query(ctx, func(r row) error {
		var record Record
		var expiresAt sql.NullInt64
		if err := r.Scan(&record.UserID, &record.Name, &record.Data, &record.Version, &expiresAt); err != nil {
			return err
		}
		if expiresAt.Valid {
			record.ExpiresAt = fromMillis(expiresAt.Int64)
		}
		records = append(records, record)
		return nil
	}, query, args...)
	if err != nil {
		return nil, err
	}
	return records, nil
}

// PutRecord adds or replaces a record. It returns ErrNotFound if there is no such user.
func (tx *Tx) PutRecord(ctx context.Context, r Record) error {
	if !isName(r.Name) {
		return fmt.Errorf("a record's name %w", ErrInvalidName)
	}
	// The lock keeps the record from outliving a user who is being deleted.
	if _, err := tx.User(ctx, r.UserID); err != nil {
		return err
	}
	expiresAt := sql.NullInt64{Int64: r.ExpiresAt.UnixMilli(), Valid: !r.ExpiresAt.IsZero()}
	return tx.sql.send(ctx, `INSERT INTO records (tenant, user_id, name, data, version, expires_at)
		VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (tenant, user_id, name)
		DO UPDATE SET data = excluded.data, version = excluded.version, expires_at = excluded.expires_at`,
		tx.tenant, r.UserID, r.Name, r.Data, r.Version, expiresAt)
}

// DeleteRecord removes a record if it is there.
func (tx *Tx) DeleteRecord(ctx context.Context, userID, name string) error {
	return tx.sql.send(ctx, `DELETE FROM records WHERE tenant = $1 AND user_id = $2 AND name = $3`,
		tx.tenant, indexText(userID), indexText(name))
}
