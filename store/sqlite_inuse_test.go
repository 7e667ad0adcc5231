package store

import (
	"os"
	"path/filepath"
	"testing"
)

func TestAFileIsInUseUntilClosedAndThenStandsAlone(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "authflow.db")
	if InUse(t.Context(), path) {
		t.Error("a missing file is in use")
	}
	db, err := Open(t.Context(), Options{Path: path})
	if err != nil {
		t.Fatal(err)
	}
	if !InUse(t.Context(), path) {
		t.Error("an open file is not in use")
	}
	if err := db.BindKeys(t.Context(), "written"); err != nil {
		t.Fatal(err)
	}
	if err := db.Close(); err != nil {
		t.Fatal(err)
	}
	if _, err := os.Stat(path + "-wal"); err == nil || InUse(t.Context(), path) {
		t.Error("closing left the log or a lock behind")
	}
}
