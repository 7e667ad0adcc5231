package store

import (
	"context"
	"database/sql"
	"embed"
	"fmt"
	"io/fs"
	"slices"

	"github.com/pressly/goose/v3"
)

//go:embed migrations
var migrations embed.FS

const (
	// schemaVersion is the number of the last migration.
	schemaVersion = 5
	// noSchema is the version of a database that lacks even the table of versions.
	noSchema     = -1
	versionTable = "authflow_migrations"
)

// schema is one backend's history of migrations.
type schema struct {
	dialect   goose.Dialect
	directory string
	// listTables selects the tables that are ours or would be in the way of ours.
	listTables string
}

// version reads how far the database has been migrated, and refuses one that is not for this release.
func (s schema) version(ctx context.Context, db *sql.DB) (int, error) {
	var tables []string
	err := eachRow(ctx, oneByOne{db}, func(r row) error {
		tables = append(tables, "")
		return r.Scan(&tables[len(tables)-1])
	}, s.listTables)
	if len(tables) == 0 || err != nil {
		return noSchema, err
	}
	if !slices.Contains(tables, versionTable) {
		return noSchema, fmt.Errorf("%w (it has a table %q)", ErrForeignDatabase, tables[0])
	}
	var version int
	err = eachRow(ctx, oneByOne{db}, into(&version), "SELECT coalesce(max(version_id), 0) FROM "+versionTable)
	if version > schemaVersion {
		return version, fmt.Errorf("%w (its schema is %d, this release's is %d)", ErrNewerSchema, version, schemaVersion)
	}
	return version, err
}

// migrate applies what is missing. A migration commits with its row in the table of versions, which
// is unique, so of processes that try at once all but one fail and look again.
func (s schema) migrate(ctx context.Context, db *sql.DB) error {
	version, err := s.version(ctx, db)
	for err == nil && version < schemaVersion {
		before := version
		failure := s.apply(ctx, db)
		if version, err = s.version(ctx, db); err == nil && version == before {
			return fmt.Errorf("migrate: %w", failure)
		}
	}
	return err
}

func (s schema) apply(ctx context.Context, db *sql.DB) error {
	files, err := fs.Sub(migrations, s.directory)
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(s.dialect, db, files,
		goose.WithTableName(versionTable), goose.WithDisableGlobalRegistry(true), goose.WithGoMigrations(listingsMigration(s.dialect)))
	if err != nil {
		return err
	}
	_, err = provider.Up(ctx)
	return err
}
