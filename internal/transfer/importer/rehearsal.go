package importer

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"authflow/store"
)

// rehearsal is a temporary database into which a dry run really imports. So it finds the conflicts
// between rows as a real run would, without holding them in memory or locking the real database.
type rehearsal struct {
	dir   string
	db    *store.DB
	store *store.Store
}

func newRehearsal(ctx context.Context) (*rehearsal, error) {
	dir, err := os.MkdirTemp("", "authflow-dry-run-")
	if err != nil {
		return nil, err
	}
	db, err := store.Open(ctx, store.Options{Path: filepath.Join(dir, "users.db")})
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	return &rehearsal{dir: dir, db: db, store: db.Tenant("")}, nil
}

// close ignores errors: the data is no longer wanted, and holds no secret.
func (r *rehearsal) close() {
	_ = r.db.Close()
	_ = os.RemoveAll(r.dir)
}

// copyHolders brings the real users whom a row would meet into the rehearsal.
func (r *run) copyHolders(ctx context.Context, tx *store.Tx, row *store.User) error {
	holders, err := holdersOf(ctx, r.Store, row)
	if err != nil {
		return err
	}
	for _, h := range holders {
		err := tx.CreateUser(ctx, withoutSecrets(h.User))
		if _, alreadyThere := errors.AsType[*store.DuplicateError](err); alreadyThere {
			continue
		}
		if err != nil {
			return err
		}
		records, err := r.Store.Records(ctx, h.ID, r.started)
		if err != nil {
			return err
		}
		if err := r.putRecords(ctx, tx, h.ID, records); err != nil {
			return err
		}
	}
	return nil
}

// withoutSecrets keeps only what decides a row's outcome.
func withoutSecrets(u *store.User) *store.User {
	bare := &store.User{ID: u.ID, Disabled: u.Disabled, Identities: u.Identities}
	for _, a := range u.Authenticators {
		bare.Authenticators = append(bare.Authenticators, store.Authenticator{Method: a.Method, Passkey: a.Passkey})
	}
	return bare
}
