package backup

import (
	"archive/tar"
	"context"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"authflow/store"
)

// settingsMember matches one tenant's managed settings in a backup.
var settingsMember = regexp.MustCompile(`^settings/(\w[\w.-]*\.json)$`)

func (f Files) settings() string { return store.SettingsDir(f.Database) }

// settingsFiles returns the folder of managed settings with all that is in it.
func (f Files) settingsFiles() []string {
	paths := []string{f.settings()}
	entries, _ := os.ReadDir(f.settings()) // There may be no such folder.
	for _, entry := range entries {
		paths = append(paths, filepath.Join(f.settings(), entry.Name()))
	}
	return paths
}

func packSettings(ctx context.Context, archive *tar.Writer, files Files) error {
	documents, err := store.PeekSettings(ctx, store.Options{Path: files.Database})
	if err != nil {
		return err
	}
	for _, tenant := range slices.Sorted(maps.Keys(documents)) {
		header := &tar.Header{Name: "settings/" + tenant + ".json", Mode: 0o600, Size: int64(len(documents[tenant])), ModTime: time.Now()}
		if err := archive.WriteHeader(header); err != nil {
			return err
		}
		if _, err := archive.Write(documents[tenant]); err != nil {
			return err
		}
	}
	return nil
}

// unpackSettings passes over a member that is no tenant's document, such as the entry of a folder.
func unpackSettings(header *tar.Header, content io.Reader, into Files) error {
	match := settingsMember.FindStringSubmatch(header.Name)
	if match == nil {
		return nil
	}
	if err := os.MkdirAll(into.settings(), 0o700); err != nil {
		return err
	}
	return errors.Join(save(filepath.Join(into.settings(), match[1]), content), syncDir(into.settings()))
}
