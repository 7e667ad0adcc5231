package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"time"

	"authflow/crypto"
	"authflow/internal/base/owner"
	"authflow/store"
)

const totpSecretBytes = 20

// TenantUser names a user of any tenant.
type TenantUser struct{ Tenant, ID string }

// Rekeyed is what Rekey did.
type Rekeyed struct {
	// Aside is the folder with a copy of the SQLite database as it was.
	Aside string
	// LostApps are the users who had an authenticator app.
	LostApps []TenantUser
}

// Rekey gives new keys to a database whose own are lost. Recovery codes go. An authenticator app stays,
// with a secret that nobody knows: were it removed, the password alone would let its user in.
func Rekey(ctx context.Context, database store.Options, keysPath string, now time.Time) (done Rekeyed, err error) {
	onSQLite := database.URL == ""
	if onSQLite && store.InUse(ctx, database.Path) {
		return done, ErrInUse
	}
	db, err := store.OpenExisting(ctx, database)
	if err != nil {
		return done, err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	keyring, err := replacementKeys(ctx, db, Files{Database: database.Path, Keys: keysPath}, now)
	if err != nil {
		return done, err
	}
	if onSQLite {
		if done.Aside, err = copyAside(ctx, db, database.Path, now); err != nil {
			return done, err
		}
	}
	lost := map[TenantUser]bool{}
	err = db.Rebind(ctx, keyring.Fingerprint(), func(tenant string, u *store.User) bool {
		changed := len(u.RecoveryCodes) > 0
		u.RecoveryCodes = nil
		for _, a := range u.Authenticators {
			if a.TOTP != nil {
				a.TOTP.Secret = keyring.Tenant(tenant).Encrypt(crypto.TOTPSecret, crypto.Random(totpSecretBytes))
				changed, lost[TenantUser{tenant, u.ID}] = true, true
			}
		}
		return changed
	})
	if err != nil {
		return done, err
	}
	done.LostApps = slices.SortedFunc(maps.Keys(lost), func(a, b TenantUser) int {
		return cmp.Or(cmp.Compare(a.Tenant, b.Tenant), cmp.Compare(a.ID, b.ID))
	})
	_ = keyring.MarkUsed() // Whatever opens the installation next tries again.
	return done, nil
}

// replacementKeys makes the key file, or takes the one that an attempt before has left. It replaces none.
func replacementKeys(ctx context.Context, db *store.DB, files Files, now time.Time) (*crypto.Keyring, error) {
	recorded, err := db.KeysFingerprint(ctx)
	if err != nil {
		return nil, err
	}
	switch keyring, err := crypto.LoadKeyring(files.Keys); {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return nil, fmt.Errorf("%w; if it cannot be mended, move it away and run this again", err)
	case keyring.Fingerprint() == recorded:
		return nil, fmt.Errorf("%s holds this database's keys, so nothing is lost; `authflow keys rotate --revoke` replaces leaked ones", files.Keys)
	case !keyring.Unused():
		return nil, fmt.Errorf("%s holds another installation's keys; move it away and run this again", files.Keys)
	default:
		return keyring, nil
	}
	return files.CreateKeys(now)
}

// CreateKeys makes the key file for the installation's owner, unless it exists.
func (f Files) CreateKeys(now time.Time) (*crypto.Keyring, error) {
	own := f.Owner()
	keyring, err := crypto.CreateKeyring(f.Keys, now)
	if err != nil {
		return nil, err
	}
	return keyring, own.Give(f.Keys)
}

func copyAside(ctx context.Context, db *store.DB, path string, now time.Time) (string, error) {
	aside, err := folderBeside(path, "before-reset", now)
	if err != nil {
		return "", err
	}
	copied := filesIn(aside).Database
	if err := db.Snapshot(ctx, copied); err != nil {
		return "", err
	}
	return aside, owner.Of(path).Give(copied)
}
