package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"authflow/internal/base/owner"
)

const settingsSuffix = ".json"

// SettingsDir names the folder beside a SQLite file in which each tenant's settings are a file.
func SettingsDir(databasePath string) string {
	return filepath.Join(filepath.Dir(databasePath), "settings")
}

// settingsFolder is SQLite's shelf. The database's write lock keeps its writers apart.
type settingsFolder string

func (f settingsFolder) path(tenant string) string {
	return filepath.Join(string(f), filepath.Base(tenant+settingsSuffix))
}

func (f settingsFolder) versions(context.Context, *session) (map[string]string, error) {
	entries, err := os.ReadDir(string(f))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	versions := make(map[string]string, len(entries))
	for _, entry := range entries {
		tenant, ours := strings.CutSuffix(entry.Name(), settingsSuffix)
		if !ours || strings.HasPrefix(tenant, ".") || entry.IsDir() {
			continue
		}
		if info, err := entry.Info(); err == nil { // It may have been removed just now.
			versions[tenant] = fmt.Sprint(info.ModTime().UnixNano(), " ", info.Size())
		}
	}
	return versions, nil
}

func (f settingsFolder) read(_ context.Context, _ *session, tenant string) ([]byte, error) {
	data, err := os.ReadFile(f.path(tenant))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return data, err
}

func (f settingsFolder) write(_ context.Context, _ *session, tenant string, data []byte) (err error) {
	if data == nil {
		err = os.Remove(f.path(tenant))
	} else {
		err = f.replace(f.path(tenant), data)
	}
	if err != nil {
		return err
	}
	return errors.Join(syncFolder(string(f)), syncFolder(filepath.Dir(string(f))))
}

func (f settingsFolder) replace(path string, data []byte) error {
	if err := owner.MkdirAll(string(f)); err != nil {
		return err
	}
	draft, err := os.CreateTemp(string(f), ".draft-")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(draft.Name()) }() // It is gone unless something failed.
	_, err = draft.Write(data)
	// The file system's own clock is too coarse to tell two writes apart.
	err = errors.Join(err, os.Chtimes(draft.Name(), time.Time{}, time.Now()), owner.Of(string(f)).Give(draft.Name()))
	if err := errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return err
	}
	return os.Rename(draft.Name(), path)
}

func syncFolder(path string) error {
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}
