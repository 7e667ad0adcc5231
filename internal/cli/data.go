package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"time"

	"authflow/crypto"
	"authflow/internal/config"
	"authflow/internal/transfer/backup"
	"authflow/store"
)

// ifAbsent says what to do where there is neither a database nor keys. One without the other is always refused.
type ifAbsent bool

const (
	mustBeThere ifAbsent = false
	mayMake     ifAbsent = true
)

const (
	wrongFolderCure = "run this where the server runs, or with its --config"
	lostKeysCure    = "copy keys.json from a backup or from another node; if it is lost for good, see `authflow keys reset --help`"
)

var errNoInstallation = errors.New("there is no installation")

// data is a database with the keys that belong to it.
type data struct {
	db      *store.DB
	keyring *crypto.Keyring
	made    bool
}

func dataFiles(cfg *config.Config) backup.Files {
	return backup.Files{Database: cfg.Database().Path, Keys: cfg.KeysPath()}
}

// openData makes a database only for keys that have never had one, and keys only for a database that
// has never had any. Anything else is a slip, after which a server would run on without its users or their secrets.
func openData(ctx context.Context, cfg *config.Config, absent ifAbsent, now time.Time) (*data, error) {
	keyring, err := crypto.LoadKeyring(cfg.KeysPath())
	switch {
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%w; run this as the owner of %s, or give its files to this account", err, absolute(cfg.DataDir))
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%w; %s", err, lostKeysCure)
	}
	hadDatabase := keyring != nil && !keyring.Unused()
	open := store.OpenExisting
	if absent == mayMake && !hadDatabase {
		open = func(ctx context.Context, _ store.Options) (*store.DB, error) { return makeDatabase(ctx, cfg) }
	}
	d := &data{keyring: keyring}
	if d.db, err = open(ctx, cfg.Database()); err == nil {
		if err = d.pair(ctx, cfg, hadDatabase, now); err == nil {
			return d, nil
		}
		err = errors.Join(err, d.db.Close())
	}
	switch {
	case !errors.Is(err, store.ErrNoDatabase):
		return nil, err
	case hadDatabase:
		return nil, lostDatabase(cfg)
	default:
		return nil, noInstallation(cfg)
	}
}

// makeDatabase opens the database, and makes it if it is missing.
func makeDatabase(ctx context.Context, cfg *config.Config) (*store.DB, error) {
	files := dataFiles(cfg)
	if cfg.DatabaseURL != "" || exists(files.Database) {
		return store.Open(ctx, cfg.Database())
	}
	own := files.Owner()
	db, err := store.Open(ctx, cfg.Database())
	if err != nil {
		return nil, err
	}
	if err := own.Give(files.All()...); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

// pair checks that the keys are the database's, or makes them so if neither has had another.
func (d *data) pair(ctx context.Context, cfg *config.Config, hadDatabase bool, now time.Time) error {
	recorded, err := d.db.KeysFingerprint(ctx)
	switch d.made = recorded == ""; {
	case err != nil:
		return err
	case d.made && hadDatabase:
		return store.ErrNoDatabase
	case d.keyring != nil:
	case d.made:
		d.keyring, err = dataFiles(cfg).CreateKeys(now)
	default: // A process that starts beside this one may have made them just now.
		d.keyring, err = crypto.LoadKeyring(cfg.KeysPath())
	}
	if errors.Is(err, fs.ErrNotExist) && !d.made {
		return fmt.Errorf("the database is in use but its keys, %s, are missing; %s", absolute(cfg.KeysPath()), lostKeysCure)
	}
	if err != nil {
		return err
	}
	err = d.db.BindKeys(ctx, d.keyring.Fingerprint())
	if _, foreign := errors.AsType[*store.KeysMismatchError](err); foreign {
		return fmt.Errorf("the keys in %s are not those of this database; check data_dir and database.url, or %s", absolute(cfg.KeysPath()), lostKeysCure)
	}
	if err == nil && d.keyring.Unused() {
		_ = d.keyring.MarkUsed() // The file may be read-only, or another process may be doing the same.
	}
	return err
}

func databaseName(cfg *config.Config) string {
	if cfg.DatabaseURL != "" {
		return "the database at database.url"
	}
	return absolute(cfg.Database().Path)
}

func noInstallation(cfg *config.Config) error {
	return fmt.Errorf("%w here: %s is missing or empty; %s", errNoInstallation, databaseName(cfg), wrongFolderCure)
}

// lostDatabase names the likeliest cause first.
func lostDatabase(cfg *config.Config) error {
	cure := "put the file back, set database.url if the users are in PostgreSQL, or run `authflow restore FILE --force`"
	moved, _ := filepath.Glob(filepath.Join(cfg.DataDir, "before-move-*"))
	switch onPostgres := cfg.DatabaseURL != ""; {
	case onPostgres && exists(cfg.Database().Path):
		cure = "run `authflow database move` to bring the users over from SQLite, or unset database.url"
	case onPostgres:
		cure = "check database.url, or restore the database with pg_restore"
	case len(moved) > 0:
		cure = "it was moved to PostgreSQL, so set database.url"
	}
	return fmt.Errorf("the keys in %s have had a database, but %s is missing or empty; %s. "+
		"To start again with no users, run `authflow database init`", absolute(cfg.KeysPath()), databaseName(cfg), cure)
}
