package store

import (
	"context"
	"math"
	"time"
)

// MaxSignIns is how many sign-ins of one user are kept. Those unused for longest give way.
const MaxSignIns = 100

const signInColumns = "user_id, id, version, created_at, seen_at, ends_at, expires_at, client_id, ip, user_agent, witness"

// SignIn describes a session, so that it can be listed and ended. The session is valid without it.
type SignIn struct {
	UserID, ID string
	// Version is the credential version that the session names.
	Version           int64
	CreatedAt, SeenAt time.Time
	// EndsAt is the end of the session's life, and ExpiresAt when it lapses if it is not seen again.
	EndsAt, ExpiresAt       time.Time
	ClientID, IP, UserAgent string
	// Witness is whatever lets the caller tell that the session's keys still stand.
	Witness string
}

// PutSignIn stores a sign-in. Of one that is there, CreatedAt and ClientID stay, and so do an IP and a
// UserAgent where s has none. It drops those of earlier versions, and does nothing if there is no such user.
func (tx *Tx) PutSignIn(ctx context.Context, s SignIn) error {
	return tx.putSignIn(ctx, s, math.MaxInt64)
}

// RenewSignIn is PutSignIn, but leaves alone a live sign-in that has been seen after a time.
func (tx *Tx) RenewSignIn(ctx context.Context, s SignIn, unlessSeenAfter time.Time) error {
	return tx.putSignIn(ctx, s, unlessSeenAfter.UnixMilli())
}

func (tx *Tx) putSignIn(ctx context.Context, s SignIn, unlessSeenAfter int64) error {
	if stored, err := tx.holdUser(ctx, s.UserID); !stored || err != nil {
		return err
	}
	err := tx.sql.send(ctx, `INSERT INTO sign_ins AS s (tenant, `+signInColumns+`) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)
		ON CONFLICT (tenant, user_id, id) DO UPDATE SET version = excluded.version, seen_at = excluded.seen_at, expires_at = excluded.expires_at,
			ip = coalesce(nullif(excluded.ip, ''), s.ip), user_agent = coalesce(nullif(excluded.user_agent, ''), s.user_agent),
			witness = excluded.witness
		WHERE s.version <= excluded.version AND (s.seen_at <= $13 OR s.expires_at <= excluded.seen_at)`,
		tx.tenant, s.UserID, indexText(s.ID), s.Version, s.CreatedAt.UnixMilli(), s.SeenAt.UnixMilli(), s.EndsAt.UnixMilli(),
		s.ExpiresAt.UnixMilli(), clip(s.ClientID), clip(s.IP), clip(s.UserAgent), s.Witness, unlessSeenAfter)
	if err != nil {
		return err
	}
	const ofUser = ` FROM sign_ins WHERE tenant = $1 AND user_id = $2`
	if needed, err := tx.mayFind(ctx, `SELECT 1 FROM (SELECT count(*) AS kept, min(version) AS oldest`+ofUser+`) s WHERE kept > $3 OR oldest < $4`,
		tx.tenant, s.UserID, MaxSignIns, s.Version); !needed || err != nil {
		return err
	}
	return tx.sql.send(ctx, `DELETE`+ofUser+` AND id <> $3 AND id NOT IN (SELECT id`+ofUser+` AND id <> $3 AND version >= $4
		ORDER BY seen_at DESC LIMIT $5)`, tx.tenant, s.UserID, indexText(s.ID), s.Version, MaxSignIns-1)
}

// SignIns returns a user's sign-ins that have not expired, the last seen first.
func (s *scope) SignIns(ctx context.Context, userID string, now time.Time) ([]SignIn, error) {
	return s.signIns(ctx, userID, now, ` ORDER BY seen_at DESC, id`)
}

// SignIn returns one of a user's sign-ins, or ErrNotFound if it is missing or has expired.
func (s *scope) SignIn(ctx context.Context, userID, id string, now time.Time) (SignIn, error) {
	found, err := s.signIns(ctx, userID, now, ` AND id = ?`, indexText(id))
	if err != nil {
		return SignIn{}, err
	}
	if len(found) == 0 {
		return SignIn{}, ErrNotFound
	}
	return found[0], nil
}

func (s *scope) signIns(ctx context.Context, userID string, now time.Time, rest string, args ...any) ([]SignIn, error) {
	query := &statement{}
	query.add(`SELECT `+signInColumns+` FROM sign_ins WHERE tenant = ? AND user_id = ? AND expires_at > ?`, s.tenant, indexText(userID), now.UnixMilli())
	query.add(rest, args...)
	return collect(ctx, s.sql, query, func(r row) (in SignIn, err error) {
		err = r.Scan(&in.UserID, &in.ID, &in.Version, millis{&in.CreatedAt}, millis{&in.SeenAt}, millis{&in.EndsAt}, millis{&in.ExpiresAt},
			&in.ClientID, &in.IP, &in.UserAgent, &in.Witness)
		return in, err
	})
}

// DeleteSignIn removes a sign-in if it is there.
func (tx *Tx) DeleteSignIn(ctx context.Context, userID, id string) error {
	// The user first, as every writer of sign-ins locks them.
	if _, err := tx.holdUser(ctx, userID); err != nil {
		return err
	}
	return tx.sql.send(ctx, `DELETE FROM sign_ins WHERE tenant = $1 AND user_id = $2 AND id = $3`, tx.tenant, indexText(userID), indexText(id))
}
