package store

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"
)

// MaxReached is how many pairs of session and client are kept for one user. The oldest give way.
const MaxReached = 500

const reachedRecord = "authflow.reached"

// Reach says that a session has given tokens to a client which wants to hear of its end. Times are Unix seconds.
type Reach struct {
	SessionID string `json:"s"`
	ClientID  string `json:"c"`
	At        int64  `json:"t"`
	Expires   int64  `json:"x"`
}

// Reached returns what a user's unexpired sessions have reached, oldest first. It locks the user.
func (tx *Tx) Reached(ctx context.Context, userID string, now time.Time) ([]Reach, error) {
	if _, err := tx.holdUser(ctx, userID); err != nil {
		return nil, err
	}
	record, err := tx.Record(ctx, userID, reachedRecord, now)
	if errors.Is(err, ErrNotFound) {
		return nil, nil
	}
	var reached []Reach
	if err == nil {
		err = json.Unmarshal(record.Data, &reached)
	}
	return slices.DeleteFunc(reached, func(r Reach) bool { return r.Expires <= now.Unix() }), err
}

// PutReached replaces what Reached returns.
func (tx *Tx) PutReached(ctx context.Context, userID string, reached []Reach) error {
	if len(reached) == 0 {
		return tx.DeleteRecord(ctx, userID, reachedRecord)
	}
	var expires int64
	for _, r := range reached {
		expires = max(expires, r.Expires)
	}
	data, err := json.Marshal(reached[max(len(reached)-MaxReached, 0):])
	if err != nil {
		return err
	}
	return tx.PutRecord(ctx, Record{UserID: userID, Name: reachedRecord, Data: data, ExpiresAt: time.Unix(expires, 0)})
}

// UsersWithReach returns, in order, up to limit IDs after one, of users whose sessions have reached a client.
func (s *Store) UsersWithReach(ctx context.Context, after string, limit int) ([]string, error) {
	query := &statement{}
	query.add(`SELECT user_id FROM records WHERE tenant = ? AND user_id > ? AND name = ? ORDER BY user_id LIMIT ?`, s.tenant, after, reachedRecord, limit)
	return collect(ctx, s.sql, query, func(r row) (id string, err error) {
		err = r.Scan(&id)
		return id, err
	})
}

// AnyReach reports whether any session of any tenant has reached a client.
func (db *DB) AnyReach(ctx context.Context) (bool, error) {
	return db.pool.exists(ctx, `SELECT 1 FROM records WHERE name = $1 LIMIT 1`, reachedRecord)
}
