package crypto

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// masterRetention is how long a replaced master key is kept: longer than any sealed token lives.
const masterRetention = 365 * 24 * time.Hour

// Keyring holds the secrets of an installation. It is safe for concurrent use, and a change
// applies at once to every Keys that it has handed out.
type Keyring struct {
	path     string // empty when in memory
	changing sync.Mutex
	current  atomic.Pointer[generation]
}

// NewKeyring returns fresh keys that live in memory only.
func NewKeyring(now time.Time) *Keyring { return newKeyring("", newKeyFile(now)) }

// LoadKeyring reads a key file. The error for a missing one wraps fs.ErrNotExist.
func LoadKeyring(path string) (*Keyring, error) {
	f, err := readKeyFile(path)
	if err != nil {
		return nil, err
	}
	return newKeyring(path, f), nil
}

// CreateKeyring writes fresh keys unless the file exists, and returns what the file then holds:
// processes that start together end up with the same keys.
func CreateKeyring(path string, now time.Time) (*Keyring, error) {
	if err := createKeyFile(path, newKeyFile(now)); err != nil {
		return nil, fmt.Errorf("create keys: %w", err)
	}
	return LoadKeyring(path)
}

func newKeyring(path string, f keyFile) *Keyring {
	r := &Keyring{path: path}
	r.current.Store(newGeneration(f))
	return r
}

// Tenant returns the keys of one tenant. Nothing is derived until it is used.
func (r *Keyring) Tenant(id string) *Keys { return &Keys{ring: r, tenant: id, issuer: id} }

// Fingerprint names the data key without revealing it, so that a database can record which
// keys belong to it. It never changes.
func (r *Keyring) Fingerprint() string { return r.current.Load().file.fingerprint() }

// FingerprintOf returns the Fingerprint of the key file that r holds.
func FingerprintOf(r io.Reader) (string, error) {
	var f keyFile
	if json.NewDecoder(r).Decode(&f) != nil || f.check() != nil {
		return "", errors.New("it is not a valid key file")
	}
	return f.fingerprint(), nil
}

// Unused reports whether no database has recorded these keys yet.
func (r *Keyring) Unused() bool { return r.current.Load().file.Unused }

// MarkUsed saves that a database has recorded these keys, so that its loss is not taken for a first start.
func (r *Keyring) MarkUsed() error { return r.change(func(f *keyFile) { f.Unused = false }) }

// Reload picks up a changed key file. After an error the keys in use stay as they were.
func (r *Keyring) Reload() (changed bool, err error) {
	if r.path == "" {
		return false, nil
	}
	r.changing.Lock()
	defer r.changing.Unlock()
	f, err := readKeyFile(r.path)
	if err != nil || reflect.DeepEqual(f, r.current.Load().file) {
		return false, err
	}
	err = r.adopt(f)
	return err == nil, err
}

// Rotate adds and saves a master key that seals and signs from now+delay on. The delay must be
// long enough for every node to get the file and Reload. Earlier master keys keep opening
// their tokens, and are dropped here once none of those can be alive.
func (r *Keyring) Rotate(now time.Time, delay time.Duration) error {
	return r.change(func(f *keyFile) {
		kept := f.Masters[f.inForce(now.Add(-masterRetention)):]
		f.Masters = slices.Concat(kept, []master{newMaster(now.Add(delay))})
	})
}

// Revoke replaces and saves all master keys and the epoch at once, for keys that may have
// leaked. It ends every token, JWT and derived code.
func (r *Keyring) Revoke(now time.Time) error {
	return r.change(func(f *keyFile) {
		f.replaceEpoch(now)
		f.Masters = []master{newMaster(now)}
	})
}

// NewEpoch ends every token, JWT and derived code, and saves the file. A restore needs it, since
// the restored database has forgotten what was spent after the backup.
func (r *Keyring) NewEpoch() error {
	return r.change(func(f *keyFile) { f.replaceEpoch(time.Time{}) })
}

// change applies edit, which must replace the slices it changes rather than write into them.
func (r *Keyring) change(edit func(*keyFile)) error {
	r.changing.Lock()
	defer r.changing.Unlock()
	if r.path == "" {
		f := r.current.Load().file
		edit(&f)
		return r.adopt(f)
	}
	f, err := changeKeyFile(r.path, edit)
	if err != nil {
		return fmt.Errorf("save keys: %w", err)
	}
	return r.adopt(f)
}

func (r *Keyring) adopt(f keyFile) error {
	if f.fingerprint() != r.Fingerprint() {
		return fmt.Errorf("%s now holds the keys of another installation: its data key differs", r.path)
	}
	r.current.Store(newGeneration(f))
	return nil
}
