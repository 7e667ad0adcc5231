package vault

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
	"authflow/store"
)

const (
	sharePrefix   = "root-key-share/"
	shareLifetime = 24 * time.Hour
	// maxShares is how many a user can have at once. One more pushes out the oldest.
	maxShares = 32

	maxShareLength = 1024
	maxHashLength  = 128

	base64URL = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
)

// Share is one half of a root key, filed under the hash of the half that the client keeps.
type Share struct {
	Share     string `json:"share"`
	OtherHash string `json:"other_share_hash"`
}

func (s Share) check() error {
	if err := checkBase64("share", s.Share, base64URL+"+/=", maxShareLength); err != nil {
		return err
	}
	return checkBase64("other_share_hash", s.OtherHash, base64URL, maxHashLength)
}

func checkBase64(field, text, alphabet string, limit int) error {
	if text == "" || len(text) > limit || strings.Trim(text, alphabet) != "" {
		return fault.Validation(fmt.Sprintf("%s must be 1 to %d characters of URL-safe base64", field, limit), shape.Format("/"+field, "base64"))
	}
	return nil
}

// PutShare keeps a share for a day, in place of any that the user has under the same hash.
func (k Keeper) PutShare(ctx context.Context, userID string, share Share) error {
	if err := share.check(); err != nil {
		return err
	}
	now, name := k.Now(), sharePrefix+share.OtherHash
	return k.Store.Write(ctx, func(tx *store.Tx) error {
		err := tx.PutRecord(ctx, store.Record{UserID: userID, Name: name, Data: []byte(share.Share), ExpiresAt: now.Add(shareLifetime)})
		if err != nil {
			return err
		}
		records, err := tx.Records(ctx, userID, now)
		others := slices.DeleteFunc(records, func(r store.Record) bool { return r.Name == name || !strings.HasPrefix(r.Name, sharePrefix) })
		if err != nil || len(others) < maxShares {
			return err
		}
		oldest := slices.MinFunc(others, func(a, b store.Record) int { return a.ExpiresAt.Compare(b.ExpiresAt) })
		return tx.DeleteRecord(ctx, userID, oldest.Name)
	})
}

// Share returns one of the user's own shares, or store.ErrNotFound.
func (k Keeper) Share(ctx context.Context, userID, otherHash string) (Share, error) {
	record, err := k.Store.Record(ctx, userID, sharePrefix+otherHash, k.Now())
	return Share{Share: string(record.Data), OtherHash: otherHash}, err
}
