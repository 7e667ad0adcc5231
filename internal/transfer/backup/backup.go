// Package backup moves a whole SQLite installation: into one file, back out of it, or to PostgreSQL.
//
// A backup is a gzipped tar of the key file, a snapshot of the database and the managed settings, so
// ordinary tools can open it. Nothing here destroys data: a backup is unpacked and checked in full before it takes
// the place of anything, and what it replaces is set aside.
package backup

import (
	"archive/tar"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"authflow/crypto"
	"authflow/internal/base/owner"
	"authflow/internal/process/progress"
	"authflow/store"
)

// The members of a backup.
const (
	keysName     = "keys.json"
	databaseName = "authflow.db"
)

// Files are an installation's, and lie in one folder.
type Files struct{ Database, Keys string }

func (f Files) dir() string { return filepath.Dir(f.Database) }

// Owner returns the account that has the files, or else their folder.
func (f Files) Owner() owner.Account { return owner.Of(f.Database, f.Keys, f.dir()) }

// All returns every name that the installation uses, keys first.
func (f Files) All() []string { return append([]string{f.Keys}, withLog(f.Database)...) }

func filesIn(dir string) Files {
	return Files{Database: filepath.Join(dir, databaseName), Keys: filepath.Join(dir, keysName)}
}

// Write writes a backup that holds all that was committed before the call. A server may go on
// working meanwhile.
func Write(ctx context.Context, w io.Writer, db *store.DB, files Files, meter *progress.Meter) error {
	defer meter.Clear()
	// The data folder is private, and /tmp may be too small.
	scratch, err := os.MkdirTemp(files.dir(), ".backup-")
	if err != nil {
		return err
	}
	defer removeAll(scratch)
	snapshot := filesIn(scratch).Database
	if err := meter.Watch("Copying the database", snapshot, func() error { return db.Snapshot(ctx, snapshot) }); err != nil {
		return err
	}
	zipped, _ := gzip.NewWriterLevel(w, gzip.BestSpeed) // The level is valid.
	archive := tar.NewWriter(zipped)
	if err := pack(archive, keysName, files.Keys, nil); err != nil {
		return err
	}
	if err := pack(archive, databaseName, snapshot, meter); err != nil {
		return err
	}
	if err := packSettings(ctx, archive, files); err != nil {
		return err
	}
	return errors.Join(archive.Close(), zipped.Close())
}

func pack(archive *tar.Writer, name, path string, meter *progress.Meter) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if err := archive.WriteHeader(&tar.Header{Name: name, Mode: 0o600, Size: info.Size(), ModTime: info.ModTime()}); err != nil {
		return err
	}
	_, err = io.Copy(archive, meter.Reader(file, "Packing", info.Size()))
	return err
}

// IsOfOtherKeys reports whether a file is the backup of an installation with another fingerprint.
func IsOfOtherKeys(path, fingerprint string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	zipped, err := gzip.NewReader(file)
	if err != nil {
		return false
	}
	archive := tar.NewReader(zipped)
	if header, err := archive.Next(); err != nil || header.Name != keysName {
		return false
	}
	theirs, err := crypto.FingerprintOf(archive)
	return err == nil && theirs != fingerprint
}

// unpack writes a backup's members into dir. A name from the archive leads nowhere else.
func unpack(r io.Reader, dir string) error {
	zipped, err := gzip.NewReader(r)
	if err != nil {
		return errNotABackup
	}
	source := damageReader{zipped}
	wanted := map[string]string{keysName: filesIn(dir).Keys, databaseName: filesIn(dir).Database}
	for archive := tar.NewReader(source); ; {
		header, err := archive.Next()
		if errors.Is(err, errDamaged) {
			return err
		}
		if errors.Is(err, io.EOF) && len(wanted) == 0 {
			break
		}
		if err != nil {
			return errNotABackup
		}
		if wanted[header.Name] == "" {
			if err := unpackSettings(header, archive, filesIn(dir)); err != nil {
				return err
			}
			continue
		}
		if err := save(wanted[header.Name], archive); err != nil {
			return err
		}
		delete(wanted, header.Name)
	}
	// The checksum comes last.
	_, err = io.Copy(io.Discard, source)
	return err
}

var (
	errNotABackup = errors.New("the file is not an authflow backup")
	errDamaged    = errors.New("the backup is damaged or cut short")
)

// damageReader tells a failure to read the backup from one to write the disk.
type damageReader struct{ io.Reader }

func (r damageReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("%w: %w", errDamaged, err)
	}
	return n, err
}

func save(path string, content io.Reader) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	return errors.Join(err, file.Sync(), file.Close())
}

// removeAll is for scratch folders, whose removal must not fail work that has succeeded.
func removeAll(dir string) { _ = os.RemoveAll(dir) }
