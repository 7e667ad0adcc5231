package pgtest

import (
	"crypto/rand"
	"net/url"
	"os"
	"strings"
	"testing"
)

// Borrow returns the URL of an empty schema in the database that AUTHFLOW_TEST_POSTGRES names, or "" if
// that is not set. It lets scenarios that were written for SQLite run on PostgreSQL too.
func Borrow(t testing.TB) string {
	t.Helper()
	shared := os.Getenv("AUTHFLOW_TEST_POSTGRES")
	if shared == "" {
		return ""
	}
	schema := "test_" + strings.ToLower(rand.Text())
	own, err := url.Parse(shared)
	if err == nil {
		err = execute(shared, "CREATE SCHEMA "+schema)
	}
	if err != nil {
		t.Fatalf("AUTHFLOW_TEST_POSTGRES: %v", err)
	}
	t.Cleanup(func() {
		if err := execute(shared, "DROP SCHEMA "+schema+" CASCADE"); err != nil {
			t.Error(err)
		}
	})
	options := own.Query()
	options.Set("search_path", schema)
	own.RawQuery = options.Encode()
	return own.String()
}
