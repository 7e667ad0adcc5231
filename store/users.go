package store

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"authflow/internal/base/quickjson"
)

const (
	selectUser         = `SELECT data FROM users WHERE tenant = $1 AND id = $2`
	selectUnmarkedUser = selectUser + ` AND NOT EXISTS (SELECT 1 FROM counters WHERE tenant = $1 AND key = $3 AND expires_at > $4)`

	// SQLite reads the tables of a CROSS JOIN in the order given, whatever its statistics say.
	selectUsersOfIdentities = `SELECT u.data FROM identities i CROSS JOIN users u
		WHERE i.tenant = $1 AND u.tenant = i.tenant AND u.id = i.user_id`
	selectUserByIdentity         = selectUsersOfIdentities + ` AND i.type = $2 AND i.key = $3`
	selectUnmarkedUserByIdentity = selectUserByIdentity + ` AND NOT EXISTS (SELECT 1 FROM counters WHERE tenant = $1 AND key = $4 AND expires_at > $5)`
	selectUserByEmailKey         = selectUsersOfIdentities + ` AND i.email_key = $2 AND i.email_key <> ''
		ORDER BY i.verified DESC, i.user_id DESC LIMIT 1`

	selectUsers = `SELECT data FROM users WHERE tenant = $1 AND id > $2 ORDER BY id LIMIT $3`
)

// User returns the user with that ID, or ErrNotFound.
func (s *scope) User(ctx context.Context, id string) (*User, error) {
	return s.oneUser(ctx, selectUser, s.tenant, indexText(id))
}

// User returns the user with that ID, or ErrNotFound.
func (tx *Tx) User(ctx context.Context, id string) (*User, error) {
	if err := tx.sql.usable(ctx); err != nil {
		return nil, tx.sql.fail(err)
	}
	if tx.held.id != id || tx.held.data == "" {
		var err error
		read := call{text: tx.sql.locking(selectUser), args: []any{tx.tenant, indexText(id)}}
		data, found := tx.seenUser(id)
		if found {
			err = tx.presume(ctx, read, true, "data = ?", data)
		} else {
			found, err = tx.sql.query(ctx, into(&data), read.text, read.args...)
		}
		if !found || err != nil {
			return nil, cmp.Or(err, ErrNotFound)
		}
		tx.hold(id, data)
	}
	u := new(User)
	return u, quickjson.Unmarshal([]byte(tx.held.data), u)
}

// heldUser is a row that a transaction has locked, and so need not read again. data is empty if it has not read it.
type heldUser struct{ id, data string }

func (tx *Tx) hold(id, data string) {
	tx.held = heldUser{id, data}
	if tx.seen != nil {
		tx.seen.users[id] = data
	}
}

// UserUnlessMarked is User, but also returns ErrNotFound if there is a live counter under mark.
// Every check of a session asks both, and one statement costs little more than half of two.
func (s *Store) UserUnlessMarked(ctx context.Context, id string, mark Key, now time.Time) (*User, error) {
	return s.unmarkedUser(ctx, mark, selectUnmarkedUser, s.tenant, indexText(id), mark[:], now.UnixMilli())
}

// UserByIdentityUnlessMarked is to UserByIdentity as UserUnlessMarked is to User.
func (s *Store) UserByIdentityUnlessMarked(ctx context.Context, kind IdentityType, key string, mark Key, now time.Time) (*User, error) {
	return s.unmarkedUser(ctx, mark, selectUnmarkedUserByIdentity, s.tenant, indexText(string(kind)), indexText(key), mark[:], now.UnixMilli())
}

func (s *Store) unmarkedUser(ctx context.Context, mark Key, query string, args ...any) (*User, error) {
	u, err := s.oneUser(ctx, query, args...)
	if err == nil {
		s.seen.noteCounter(mark, Counter{})
	}
	return u, err
}

// UserByIdentity returns the user who holds an identity, or ErrNotFound.
func (s *scope) UserByIdentity(ctx context.Context, kind IdentityType, key string) (*User, error) {
	return s.oneUser(ctx, selectUserByIdentity, s.tenant, indexText(string(kind)), indexText(key))
}

// UserByProviderEmail returns a user for whom a provider gave that address, a verified one
// if there is any, or ErrNotFound.
func (s *scope) UserByProviderEmail(ctx context.Context, emailKey string) (*User, error) {
	return s.oneUser(ctx, selectUserByEmailKey, s.tenant, indexText(emailKey))
}

func (s *scope) oneUser(ctx context.Context, query string, args ...any) (*User, error) {
	users, err := s.users(ctx, s.sql.locking(query), args...)
	if err != nil {
		return nil, err
	}
	if len(users) == 0 {
		return nil, ErrNotFound
	}
	return users[0], nil
}

func (s *scope) users(ctx context.Context, query string, args ...any) ([]*User, error) {
	var users []*User
	_, err := s.read(ctx, call{query, args, func(r row) error {
		var data sql.RawBytes
		if err := r.Scan(&data); err != nil {
			return err
		}
		u := new(User)
		users = append(users, u)
		err := quickjson.Unmarshal(data, u)
		s.seen.noteUser(u.ID, data)
		return err
	}})
	if err != nil {
		return nil, err
	}
	return users, nil
}

// CountUsers returns the number of users in the tenant.
func (s *Store) CountUsers(ctx context.Context) (int, error) {
	var count int
	_, err := s.sql.query(ctx, into(&count), `SELECT count(*) FROM users WHERE tenant = $1`, s.tenant)
	return count, err
}

// UpdateUser reads, changes and saves a user in one Write, and returns the result.
func (s *Store) UpdateUser(ctx context.Context, id string, change func(*User) error) (*User, error) {
	var u *User
	err := s.Write(ctx, func(tx *Tx) (err error) {
		if u, err = tx.User(ctx, id); err != nil {
			return err
		}
		if err := change(u); err != nil {
			return err
		}
		return tx.SaveUser(ctx, u)
	})
	if err != nil {
		return nil, err
	}
	return u, nil
}

// CreateUser adds a user. If its ID or an identity is taken it returns a *DuplicateError,
// and the transaction is as it was before. Nobody begins as an administrator, whatever a file says.
func (tx *Tx) CreateUser(ctx context.Context, u *User) error {
	u.Administrator = false
	data, err := encodeUser(u)
	if err != nil {
		return err
	}
	created, err := tx.execLikely(ctx, `INSERT INTO users (tenant, id, search, data) VALUES ($1, $2, '', $3)
		ON CONFLICT DO NOTHING`, tx.tenant, u.ID, data)
	if err != nil {
		return err
	}
	if !created {
		return &DuplicateError{Type: ByID, Key: u.ID}
	}
	if refusal := tx.reindex(ctx, u.ID, nil, indexEntries(u)); refusal != nil {
		if err := tx.deleteUserRow(ctx, u.ID); err != nil {
			return err
		}
		return refusal
	}
	tx.hold(u.ID, data)
	return tx.putListing(ctx, u.ID, listingOf(u))
}

// SaveUser replaces a user, or returns ErrNotFound. If a new identity is taken it returns
// a *DuplicateError, and the transaction is as it was before.
func (tx *Tx) SaveUser(ctx context.Context, u *User) error {
	old, err := tx.User(ctx, u.ID)
	if err == nil && u.Disabled {
		err = tx.RequireSuccessor(ctx, old)
	}
	if err != nil {
		return err
	}
	data, err := encodeUser(u)
	if err != nil {
		return err
	}
	if err := tx.reindex(ctx, u.ID, indexEntries(old), indexEntries(u)); err != nil {
		return err
	}
	if !onlySecretsDiffer(*old, *u) {
		tx.Touch(u.ID)
	}
	tx.hold(u.ID, data)
	err = tx.sql.send(ctx, `UPDATE users SET search = '', data = $3 WHERE tenant = $1 AND id = $2 AND data <> $3`, tx.tenant, u.ID, data)
	if listed := listingOf(u); err == nil && listed != listingOf(old) {
		return tx.putListing(ctx, u.ID, listed)
	}
	return err
}

// DeleteUser removes a user with its identities, records and activity, or returns ErrNotFound.
func (tx *Tx) DeleteUser(ctx context.Context, id string) error {
	u, err := tx.User(ctx, id)
	if err == nil {
		err = tx.RequireSuccessor(ctx, u)
	}
	if err != nil {
		return err
	}
	if err := tx.release(ctx, indexEntries(u)); err != nil {
		return err
	}
	for _, remove := range []string{
		`DELETE FROM records WHERE tenant = $1 AND user_id = $2`,
		`DELETE FROM listings WHERE tenant = $1 AND id = $2`,
		`DELETE FROM events WHERE tenant = $1 AND serial IN (SELECT serial FROM events WHERE tenant = $1 AND owner = $2)`,
		`DELETE FROM sign_ins WHERE tenant = $1 AND user_id = $2`,
	} {
		if err := tx.sql.send(ctx, remove, tx.tenant, id); err != nil {
			return err
		}
	}
	tx.Touch(id)
	return tx.deleteUserRow(ctx, id)
}

// holdUser reports whether a user is stored. Its lock keeps what is added to them from outliving their deletion.
func (tx *Tx) holdUser(ctx context.Context, id string) (stored bool, err error) {
	if id != "" && id == tx.held.id {
		return true, nil
	}
	hold := call{`SELECT 1 FROM users WHERE tenant = $1 AND id = $2 FOR UPDATE`, []any{tx.tenant, indexText(id)}, into(new(int))}
	if _, stored = tx.seenUser(id); stored {
		err = tx.presume(ctx, hold, true, "true")
	} else {
		stored, err = tx.sql.run(ctx, hold)
	}
	if stored {
		tx.held = heldUser{id: id}
	}
	return stored, err
}

func (tx *Tx) deleteUserRow(ctx context.Context, id string) error {
	tx.held = heldUser{}
	return tx.sql.send(ctx, `DELETE FROM users WHERE tenant = $1 AND id = $2`, tx.tenant, id)
}

func encodeUser(u *User) (string, error) {
	if !isName(u.ID) {
		return "", fmt.Errorf("a user's ID %w", ErrInvalidName)
	}
	var data strings.Builder
	encoder := json.NewEncoder(&data)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(u); err != nil {
		return "", fmt.Errorf("encode user: %w", err)
	}
	// Custom attributes pass through the encoder unchecked.
	return asJSONKeepsIt(strings.TrimSuffix(data.String(), "\n")), nil
}
