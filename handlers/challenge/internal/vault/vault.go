// Package vault keeps what an end-to-end encrypted app stores for a user: a secret storage, an
// older backup, and shares of a root key. All of it is ciphertext that the server cannot read, so
// only its size and outer shape are checked. Each piece is a record of one user, and goes with them.
package vault

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
	"authflow/store"
)

const (
	storageName = "secret-storage"
	backupName  = "backup"

	maxRecordBytes = 48 << 10
)

// ErrHasStorage refuses to migrate over a secret storage.
var ErrHasStorage = errors.New("the account already has a secret storage")

// Keeper reads and writes the records of one tenant.
type Keeper struct {
	Store *store.Store
	Now   func() time.Time
}

// Storage is a secret storage, whose values are opaque.
type Storage map[string]json.RawMessage

// Backup is the single blob that clients kept before there was a secret storage.
type Backup struct {
	Data    string `json:"data"`
	Version int64  `json:"version"`
}

// Deposit is what a client sends with a new password. A part that it leaves out stays as it is.
type Deposit struct {
	Storage Storage `json:"secret_storage"`
	Backup  string  `json:"backup_data"`
}

// Check refuses a deposit that is too large.
func (d *Deposit) Check() error {
	if len(d.Storage.encoded()) > maxRecordBytes || len(d.Backup) > maxRecordBytes {
		return fault.New(fault.TooLarge, fmt.Sprintf("secret_storage and backup_data may each hold at most %d KiB", maxRecordBytes>>10))
	}
	return nil
}

func (s Storage) encoded() []byte {
	data, _ := json.Marshal(s) // Its values have been parsed as JSON.
	return data
}

// Put writes a deposit that has passed Check, in the transaction that sets the password.
func (k Keeper) Put(ctx context.Context, tx *store.Tx, userID string, d *Deposit) error {
	if len(d.Storage) > 0 {
		if err := k.replace(ctx, tx, userID, storageName, d.Storage.encoded()); err != nil {
			return err
		}
	}
	if d.Backup == "" {
		return nil
	}
	return k.replace(ctx, tx, userID, backupName, []byte(d.Backup))
}

func (k Keeper) replace(ctx context.Context, tx *store.Tx, userID, name string, data []byte) error {
	old, err := tx.Record(ctx, userID, name, k.Now())
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return err
	}
	return tx.PutRecord(ctx, store.Record{UserID: userID, Name: name, Data: data, Version: old.Version + 1})
}

// Migrate gives a user their first secret storage, or returns ErrHasStorage.
func (k Keeper) Migrate(ctx context.Context, userID string, storage Storage) error {
	deposit := &Deposit{Storage: storage}
	if err := deposit.Check(); err != nil {
		return err
	}
	if len(storage) == 0 {
		return fault.Validation("the secret storage is empty", shape.Format("/account_root_key", "object"))
	}
	return k.Store.Write(ctx, func(tx *store.Tx) error {
		// Reading the user locks them, where a record that is not there yet could not be.
		if _, err := tx.User(ctx, userID); err != nil {
			return err
		}
		switch _, err := tx.Record(ctx, userID, storageName, k.Now()); {
		case err == nil:
			return ErrHasStorage
		case !errors.Is(err, store.ErrNotFound):
			return err
		}
		return k.Put(ctx, tx, userID, deposit)
	})
}

// Storage returns a user's secrets, without the public keys that came with them, or store.ErrNotFound.
func (k Keeper) Storage(ctx context.Context, userID string) (Storage, error) {
	record, err := k.Store.Record(ctx, userID, storageName, k.Now())
	if err != nil {
		return nil, err
	}
	storage := Storage{"asym_keys": json.RawMessage("{}"), "box_key_shares": json.RawMessage("{}")}
	err = json.Unmarshal(record.Data, &storage)
	for _, public := range []string{"pubkey", "non_identified_pubkey", "pubkey_aes_rsa", "non_identified_pubkey_aes_rsa"} {
		delete(storage, public)
	}
	return storage, err
}

// Backup returns a user's backup, which is empty and at version 0 if they have none.
func (k Keeper) Backup(ctx context.Context, userID string) (Backup, error) {
	record, err := k.Store.Record(ctx, userID, backupName, k.Now())
	if errors.Is(err, store.ErrNotFound) {
		err = nil
	}
	return Backup{Data: string(record.Data), Version: record.Version}, err
}
