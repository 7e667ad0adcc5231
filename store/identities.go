package store

import (
	"context"
	"encoding/base64"
	"slices"
)

// indexEntry is a row of the identities table. A user's rows follow from the user alone.
type indexEntry struct {
	kind     IdentityType
	key      string
	emailKey string
	verified bool // of emailKey
}

func (e indexEntry) sameIdentity(other indexEntry) bool {
	return e.kind == other.kind && e.key == other.key
}

func (e indexEntry) taken() error { return &DuplicateError{Type: e.kind, Key: e.key} }

func indexEntries(u *User) []indexEntry {
	var entries []indexEntry
	for _, i := range u.Identities {
		entries = append(entries, indexEntry{
			kind:     i.Type,
			key:      asJSONKeepsIt(i.Key),
			emailKey: asJSONKeepsIt(i.EmailKey),
			verified: i.Verified && i.EmailKey != "",
		})
	}
	for _, a := range u.Authenticators {
		if a.Passkey != nil {
			key := base64.RawURLEncoding.EncodeToString(a.Passkey.CredentialID)
			entries = append(entries, indexEntry{kind: ByPasskey, key: key})
		}
	}
	if u.Administers() {
		entries = append(entries, indexEntry{kind: byRole, key: u.ID})
	}
	return entries
}

// reindex writes the difference between two sets of entries. Claims come first, as only they can be refused.
func (tx *Tx) reindex(ctx context.Context, userID string, before, after []indexEntry) error {
	for i, e := range after {
		if slices.ContainsFunc(after[:i], e.sameIdentity) {
			return e.taken()
		}
	}
	if err := tx.claim(ctx, userID, without(after, before)); err != nil {
		return err
	}
	for _, e := range after {
		if old := find(before, e.sameIdentity); old == nil || *old == e {
			continue
		}
		err := tx.sql.send(ctx, `UPDATE identities SET email_key = $4, verified = $5
			WHERE tenant = $1 AND type = $2 AND key = $3`,
			tx.tenant, string(e.kind), indexText(e.key), indexText(e.emailKey), e.verified)
		if err != nil {
			return err
		}
	}
	return tx.release(ctx, without(before, after))
}

// claim gives the user all of the identities or none. A conflict is not left to raise
// an error, which on PostgreSQL would end the transaction.
func (tx *Tx) claim(ctx context.Context, userID string, entries []indexEntry) error {
	for i, e := range entries {
		claimed, err := tx.execLikely(ctx, `INSERT INTO identities (tenant, type, key, user_id, email_key, verified)
			VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING`,
			tx.tenant, string(e.kind), indexText(e.key), userID, indexText(e.emailKey), e.verified)
		if err != nil {
			return err
		}
		if !claimed {
			if err := tx.release(ctx, entries[:i]); err != nil {
				return err
			}
			return e.taken()
		}
	}
	return nil
}

func (tx *Tx) release(ctx context.Context, entries []indexEntry) error {
	for _, e := range entries {
		err := tx.sql.send(ctx, `DELETE FROM identities WHERE tenant = $1 AND type = $2 AND key = $3`,
			tx.tenant, string(e.kind), indexText(e.key))
		if err != nil {
			return err
		}
	}
	return nil
}

func without(entries, others []indexEntry) []indexEntry {
	return slices.DeleteFunc(slices.Clone(entries), func(e indexEntry) bool {
		return slices.ContainsFunc(others, e.sameIdentity)
	})
}
