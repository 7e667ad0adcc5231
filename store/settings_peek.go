package store

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// PeekSettings returns every tenant's document, and unlike Open neither makes nor migrates anything.
func PeekSettings(ctx context.Context, options Options) (map[string][]byte, error) {
	if options.URL != "" {
		return peekTable(ctx, options.URL)
	}
	folder, documents := settingsFolder(SettingsDir(options.Path)), map[string][]byte{}
	versions, err := folder.versions(ctx, nil)
	if err != nil {
		return nil, err
	}
	for tenant := range versions {
		data, err := folder.read(ctx, nil, tenant)
		if err != nil {
			return nil, err
		}
		if data != nil {
			documents[tenant] = data
		}
	}
	return documents, nil
}

func peekTable(ctx context.Context, url string) (map[string][]byte, error) {
	const undefinedTable = "42P01"
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return nil, err
	}
	defer func() { _ = conn.Close(ctx) }() // Nothing was written.
	var tenant, data string
	documents := map[string][]byte{}
	rows, _ := conn.Query(ctx, `SELECT tenant, data FROM managed_settings`, pgx.QueryExecModeSimpleProtocol) // The rows hold the error.
	_, err = pgx.ForEachRow(rows, []any{&tenant, &data}, func() error {
		documents[tenant] = []byte(data)
		return nil
	})
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && refusal.Code == undefinedTable {
		return documents, nil
	}
	return documents, err
}
