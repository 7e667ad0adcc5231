// Package invitation keeps the links that let one person sign up, even while signup is closed.
//
// An invitation is a counter, named after its secret and holding its terms encrypted. The signup
// that uses it drops the counter in the transaction that makes the user, so it works once.
package invitation

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"authflow/crypto"
	"authflow/store"
)

const (
	purpose crypto.Purpose = "invitation"

	secretLength = 32
	idLength     = 20
)

// ErrGone means that an invitation is unknown, used, revoked or expired.
var ErrGone = errors.New("this invitation has expired or has been used")

// Terms are what an invitation allows.
type Terms struct {
	// Email, if set, is the address that the new user must have, and EmailKey its normal form.
	Email    string `json:"a,omitempty"`
	EmailKey string `json:"k,omitempty"`
	// Mailed says that the link went to Email, and so proves it.
	Mailed bool     `json:"m,omitempty"`
	Groups []string `json:"g,omitempty"`
}

// Book holds the invitations of one tenant.
type Book struct {
	Keys  *crypto.Keys
	Store *store.Store
}

// IDOf returns the name of a secret's invitation, which does not give the secret away.
func (b Book) IDOf(secret string) string {
	id := b.Keys.MAC(purpose, crypto.NormalizeCrockford(secret))
	return crypto.Crockford(id[:])[:idLength]
}

// key ends with the epoch, so that a restored database revives no invitation.
func (b Book) key(id string) store.Key { return b.Keys.Derive(purpose, id) }

// Issue returns the secret of a new invitation.
func (b Book) Issue(ctx context.Context, tx *store.Tx, terms Terms, now, expires time.Time) (secret string, err error) {
	plain, err := json.Marshal(terms)
	if err != nil {
		return "", err
	}
	secret = crypto.RandomText(secretLength)
	counter := store.Counter{Key: b.key(b.IDOf(secret)), Subject: b.Keys.Encrypt(purpose, plain), TouchedAt: now, ExpiresAt: expires}
	_, _, err = tx.Start(ctx, counter, now)
	return secret, err
}

// Read returns the terms of a live invitation, or ErrGone.
func (b Book) Read(ctx context.Context, id string, now time.Time) (*Terms, error) {
	return b.terms(b.Store.Counter(ctx, b.key(id), now))
}

// Spend is Read, and ends the invitation. Of racing transactions one succeeds.
func (b Book) Spend(ctx context.Context, tx *store.Tx, id string, now time.Time) (*Terms, error) {
	counter, live, err := tx.Counter(ctx, b.key(id), now)
	if live {
		live, err = tx.Drop(ctx, counter.Key, counter.Nonce)
	}
	return b.terms(counter, live, err)
}

func (b Book) terms(counter store.Counter, live bool, err error) (*Terms, error) {
	if err != nil {
		return nil, err
	}
	if !live {
		return nil, ErrGone
	}
	plain, err := b.Keys.Decrypt(purpose, counter.Subject)
	if err != nil {
		return nil, err
	}
	terms := new(Terms)
	return terms, json.Unmarshal(plain, terms)
}
