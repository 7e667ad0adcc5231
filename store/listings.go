package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"hash/crc32"
	"slices"
	"strings"
	"time"
)

const (
	defaultPageSize = 100

	listingColumns = "tenant, id, id_sum, disabled, unverified, signed_in_at, group_names, search"
)

// listing is what a list of users is filtered by. It follows from the user alone.
type listing struct {
	disabled, unverified bool
	groups, search       string
}

func listingOf(u *User) listing {
	l := listing{disabled: u.Disabled, search: searchText(u)}
	addresses := slices.ContainsFunc(u.Identities, func(i Identity) bool { return i.Type == ByEmail || i.Type == ByPhone })
	l.unverified = addresses && !slices.ContainsFunc(u.Identities, func(i Identity) bool {
		return i.Verified && (i.Type == ByEmail || i.Type == ByPhone)
	})
	for _, group := range u.Groups {
		l.groups += groupLine(group)
	}
	return l
}

func groupLine(group string) string { return "\n" + indexText(asJSONKeepsIt(group)) + "\n" }

// idSum spares a search the lowering of every ID.
func idSum(id string) int64 { return int64(crc32.ChecksumIEEE([]byte(strings.ToLower(id))) >> 17) }

func (tx *Tx) putListing(ctx context.Context, id string, l listing) error {
	return tx.sql.send(ctx, `INSERT INTO listings (`+listingColumns+`) VALUES ($1, $2, $3, $4, $5, 0, $6, $7)
		ON CONFLICT (tenant, id) DO UPDATE SET disabled = excluded.disabled, unverified = excluded.unverified,
			group_names = excluded.group_names, search = excluded.search`,
		tx.tenant, id, idSum(id), l.disabled, l.unverified, l.groups, l.search)
}

// UserState is a condition by which users can be listed.
type UserState string

// The states. Unverified users have an email address or phone number, and have proved none.
const (
	Enabled    UserState = "enabled"
	Disabled   UserState = "disabled"
	Unverified UserState = "unverified"
)

// UserStates lists every state.
func UserStates() []UserState { return []UserState{Enabled, Disabled, Unverified} }

// Query selects a page of users.
type Query struct {
	// Search is part of a login ID, a provider's address or a name, in any case and with or without
	// accents, or a whole ID in any case.
	Search string
	// After is the last ID of the page before.
	After string
	// Limit is the size of the page. Zero means 100.
	Limit int
	// Group and State, if set, leave out all others.
	Group string
	State UserState
}

// ListedUser is a user in a list.
type ListedUser struct {
	*User
	// SignedInAt is zero if no sign-in has been recorded.
	SignedInAt time.Time
}

// Users returns a page of users in the order of their IDs.
func (s *Store) Users(ctx context.Context, q Query) ([]*User, error) {
	listed, err := s.ListUsers(ctx, q)
	var users []*User
	for _, l := range listed {
		users = append(users, l.User)
	}
	return users, err
}

// ListUsers is Users, with each user's last sign-in.
func (s *Store) ListUsers(ctx context.Context, q Query) ([]ListedUser, error) {
	if q.Limit <= 0 {
		q.Limit = defaultPageSize
	}
	q.Search = strings.TrimSpace(q.Search)
	if !isPlain(q.Search) || !isPlain(q.After) || (q.Search != "" && searchable(q.Search) == "") {
		return nil, nil
	}
	query := &statement{args: []any{s.tenant, q.After, q.Limit}}
	if q.Search == "" && q.Group == "" && q.State == "" {
		query.add(`SELECT u.data, coalesce(l.signed_in_at, 0) FROM users u LEFT JOIN listings l ON l.tenant = u.tenant AND l.id = u.id
			WHERE u.tenant = $1 AND u.id > $2 ORDER BY u.id LIMIT $3`)
	} else {
		query.add(`SELECT u.data, l.signed_in_at FROM (SELECT id, signed_in_at FROM listings WHERE tenant = $1 AND id > $2`)
		q.filter(query)
		query.add(` ORDER BY id LIMIT $3) l CROSS JOIN users u WHERE u.tenant = $1 AND u.id = l.id ORDER BY l.id`)
	}
	return collect(ctx, s.sql, query, func(r row) (ListedUser, error) {
		var data sql.RawBytes
		var signedInAt int64
		if err := r.Scan(&data, &signedInAt); err != nil {
			return ListedUser{}, err
		}
		listed := ListedUser{User: new(User), SignedInAt: fromMillisOrNever(signedInAt)}
		return listed, json.Unmarshal(data, listed.User)
	})
}

func (q Query) filter(query *statement) {
	switch q.State {
	case "":
	case Enabled:
		query.add(` AND NOT disabled`)
	case Disabled:
		query.add(` AND disabled`)
	case Unverified:
		query.add(` AND unverified`)
	default:
		query.add(` AND false`)
	}
	if q.Group != "" {
		query.add(` AND strpos(group_names, ?) > 0`, groupLine(q.Group))
	}
	if q.Search != "" {
		query.add(` AND (search LIKE ? ESCAPE '\' OR (id_sum = ? AND (lower(id) = ? OR id = ?)))`,
			"%"+literally(searchable(q.Search))+"%", idSum(q.Search), strings.ToLower(q.Search), q.Search)
	}
}

// CountDisabledUsers returns the number of disabled users in the tenant.
func (s *Store) CountDisabledUsers(ctx context.Context) (int, error) {
	var count int
	_, err := s.sql.query(ctx, into(&count), `SELECT count(*) FROM listings WHERE tenant = $1 AND disabled`, s.tenant)
	return count, err
}

// NoteSignIn sets the time of a user's last sign-in.
func (tx *Tx) NoteSignIn(ctx context.Context, userID string, at time.Time) error {
	return tx.sql.send(ctx, `UPDATE listings SET signed_in_at = $3 WHERE tenant = $1 AND id = $2`,
		tx.tenant, indexText(userID), at.UnixMilli())
}

// LastSignIn returns what NoteSignIn has set, or the zero time.
func (s *Store) LastSignIn(ctx context.Context, userID string) (time.Time, error) {
	var at int64
	_, err := s.sql.query(ctx, into(&at), `SELECT signed_in_at FROM listings WHERE tenant = $1 AND id = $2`, s.tenant, indexText(userID))
	return fromMillisOrNever(at), err
}
