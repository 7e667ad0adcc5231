package backup

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"authflow/crypto"
	"authflow/store"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// install makes an installation with one user, and returns it closed, with a backup.
func install(t *testing.T, userID string) (Files, []byte) {
	t.Helper()
	files := filesIn(t.TempDir())
	keyring, err := crypto.CreateKeyring(files.Keys, time.Now())
	must(t, err)
	db := open(t, files)
	must(t, db.BindKeys(t.Context(), keyring.Fingerprint()))
	must(t, db.Tenant("").Write(t.Context(), func(tx *store.Tx) error { return tx.CreateUser(t.Context(), &store.User{ID: userID}) }))
	var saved bytes.Buffer
	must(t, Write(t.Context(), &saved, db, files, nil))
	must(t, db.Close())
	return files, saved.Bytes()
}

func open(t *testing.T, files Files) *store.DB {
	t.Helper()
	db, err := store.Open(t.Context(), store.Options{Path: files.Database})
	must(t, err)
	return db
}

func wantUser(t *testing.T, files Files, id string) {
	t.Helper()
	db := open(t, files)
	_, err := db.Tenant("").User(t.Context(), id)
	must(t, errors.Join(err, db.Close()))
}

func wantOnlyTheTwoFiles(t *testing.T, files Files) {
	t.Helper()
	names, err := filepath.Glob(filepath.Join(files.dir(), "*"))
	must(t, err)
	if !slices.Equal(names, []string{files.Database, files.Keys}) {
		t.Errorf("the folder holds %v", names)
	}
}

func TestRestoreReplacesOnlyWhenAskedAndKeepsWhatItReplaced(t *testing.T) {
	t.Parallel()
	_, saved := install(t, "then")
	files, _ := install(t, "now")

	if _, err := Restore(t.Context(), bytes.NewReader(saved), files, false, time.Now()); !errors.Is(err, ErrOccupied) {
		t.Fatalf("unasked: %v", err)
	}
	running := open(t, files)
	if _, err := Restore(t.Context(), bytes.NewReader(saved), files, true, time.Now()); !errors.Is(err, ErrInUse) {
		t.Fatalf("under a running server: %v", err)
	}
	must(t, running.Close())
	wantOnlyTheTwoFiles(t, files)

	aside, err := Restore(t.Context(), bytes.NewReader(saved), files, true, time.Now())
	must(t, err)
	wantUser(t, files, "then")
	wantUser(t, filesIn(aside), "now")
}

func TestRestoreReplacesAWreckedDatabaseAndItsLog(t *testing.T) {
	t.Parallel()
	files, saved := install(t, "jo")
	for _, path := range withLog(files.Database) {
		must(t, os.WriteFile(path, bytes.Repeat([]byte("wreck"), 2000), 0o600))
	}
	_, err := Restore(t.Context(), bytes.NewReader(saved), files, true, time.Now())
	must(t, err)
	wantUser(t, files, "jo")
}

func TestABadBackupIsNamedAndChangesNothing(t *testing.T) {
	t.Parallel()
	files, saved := install(t, "jo")
	other, _ := install(t, "other")
	archiveOf := func(namesAndPaths ...string) []byte {
		var out bytes.Buffer
		zipped := gzip.NewWriter(&out)
		archive := tar.NewWriter(zipped)
		for member := range slices.Chunk(namesAndPaths, 2) {
			must(t, pack(archive, member[0], member[1], nil))
		}
		must(t, errors.Join(archive.Close(), zipped.Close()))
		return out.Bytes()
	}
	badChecksum := slices.Clone(saved)
	badChecksum[len(saved)-6] ^= 1
	for name, c := range map[string]struct {
		file []byte
		want string
	}{
		"empty":        {nil, "not an authflow backup"},
		"text":         {[]byte("Email,Name\njo@example.com,Jo\n"), "not an authflow backup"},
		"cut short":    {saved[:len(saved)/2], "damaged or cut short"},
		"bad checksum": {badChecksum, "damaged or cut short"},
		"no keys":      {archiveOf(databaseName, other.Database), "not an authflow backup"},
		"a path":       {archiveOf("../"+keysName, other.Keys), "not an authflow backup"},
		"other keys":   {archiveOf(keysName, files.Keys, databaseName, other.Database), "cannot be used"},
	} {
		if _, err := Restore(t.Context(), bytes.NewReader(c.file), files, true, time.Now()); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
	}
	wantOnlyTheTwoFiles(t, files)
	wantUser(t, files, "jo")
}
