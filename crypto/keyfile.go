package crypto

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

const (
	keyFileVersion = 1
	secretSize     = 32
	masterIDLength = 8
)

// keyFile is the content of keys.json.
type keyFile struct {
	Version int      `json:"version"`
	DataKey []byte   `json:"data_key"`
	Epoch   []byte   `json:"epoch"`
	Masters []master `json:"master_keys"` // oldest first
	// EpochSince orders the epochs of an installation. The first has none.
	EpochSince time.Time `json:"epoch_since,omitzero"`
	// Unused is set from the making of the file until a database has recorded these keys.
	Unused bool `json:"unused,omitempty"`
}

// master opens tokens from the moment it is known, and makes them from NotBefore on.
type master struct {
	ID        string    `json:"id"`
	Secret    []byte    `json:"secret"`
	NotBefore time.Time `json:"not_before"`
}

func newKeyFile(now time.Time) keyFile {
	return keyFile{
		Version: keyFileVersion,
		DataKey: Random(secretSize),
		Epoch:   Random(secretSize),
		Masters: []master{newMaster(now)},
		Unused:  true,
	}
}

func newMaster(notBefore time.Time) master {
	return master{ID: RandomText(masterIDLength), Secret: Random(secretSize), NotBefore: notBefore.UTC()}
}

// inForce returns the index of the master key that makes tokens at a time: the last one that is
// due, or the first for a clock that is behind them all.
func (f keyFile) inForce(at time.Time) int {
	i := len(f.Masters) - 1
	for i > 0 && f.Masters[i].NotBefore.After(at) {
		i--
	}
	return i
}

func (f keyFile) fingerprint() string {
	sum := expand(f.DataKey, "fingerprint")
	return hex.EncodeToString(sum[:16])
}

// epochSince falls back on the oldest master key, which was made with the epoch or before it.
func (f keyFile) epochSince() time.Time {
	if f.EpochSince.IsZero() {
		return f.Masters[0].NotBefore
	}
	return f.EpochSince
}

// replaceEpoch dates the next epoch after the present one, whatever the clock says.
func (f *keyFile) replaceEpoch(now time.Time) {
	since := f.epochSince().Add(time.Second)
	if now.After(since) {
		since = now.UTC()
	}
	f.Epoch, f.EpochSince = Random(secretSize), since
}

func (f keyFile) check() error {
	switch {
	case f.Version != keyFileVersion:
		return fmt.Errorf("its format is version %d, and this release reads version %d", f.Version, keyFileVersion)
	case len(f.DataKey) != secretSize || len(f.Epoch) != secretSize:
		return fmt.Errorf("data_key and epoch must each hold %d bytes", secretSize)
	case len(f.Masters) == 0:
		return errors.New("master_keys is empty")
	}
	seen := map[string]bool{}
	for i, m := range f.Masters {
		if len(m.ID) != masterIDLength || !isBase64URL(m.ID) || seen[m.ID] || len(m.Secret) != secretSize {
			return fmt.Errorf("master_keys[%d] needs its own id of %d letters or digits and a secret of %d bytes",
				i, masterIDLength, secretSize)
		}
		seen[m.ID] = true
	}
	return nil
}

func readKeyFile(path string) (keyFile, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return keyFile{}, fmt.Errorf("read keys: %w", err)
	}
	var f keyFile
	if json.Unmarshal(bytes.TrimPrefix(text, []byte("\uFEFF")), &f) != nil {
		// The decoder's message may quote a secret.
		return keyFile{}, fmt.Errorf("%s is not a valid key file: its JSON is damaged", path)
	}
	if err := f.check(); err != nil {
		return keyFile{}, fmt.Errorf("%s is not a valid key file: %w", path, err)
	}
	return f, nil
}

// createKeyFile leaves an existing file alone. A hard link makes the name appear with its whole
// content or not at all, and unlike a rename it fails for the loser of a race.
func createKeyFile(path string, f keyFile) error {
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	draft, err := os.CreateTemp(dir, filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	defer discard(draft)
	if err := f.writeTo(draft); err != nil {
		return err
	}
	if err := os.Link(draft.Name(), path); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return syncDir(dir)
}

// changeKeyFile replaces the file with a changed copy. The draft doubles as a lock, so that a
// rotation cannot bring back keys that were revoked while it ran.
func changeKeyFile(path string, change func(*keyFile)) (keyFile, error) {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return keyFile{}, err
	}
	lock := path + ".lock"
	draft, err := os.OpenFile(lock, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return keyFile{}, fmt.Errorf("another command is changing the keys; if none is running, remove %s", lock)
	} else if err != nil {
		return keyFile{}, err
	}
	f, err := readKeyFile(path)
	if err == nil {
		change(&f)
		err = f.replace(path, draft)
	}
	if err != nil {
		discard(draft)
		return keyFile{}, err
	}
	return f, syncDir(filepath.Dir(path))
}

func (f keyFile) replace(path string, draft *os.File) error {
	if err := copyOwner(draft, path); err != nil {
		return err
	}
	if err := f.writeTo(draft); err != nil {
		return err
	}
	return os.Rename(draft.Name(), path)
}

// writeTo writes, syncs and closes the draft.
func (f keyFile) writeTo(draft *os.File) error {
	encoder := json.NewEncoder(draft)
	encoder.SetIndent("", "  ")
	return errors.Join(encoder.Encode(f), draft.Sync(), draft.Close())
}

func discard(draft *os.File) {
	_ = draft.Close()
	_ = os.Remove(draft.Name())
}
