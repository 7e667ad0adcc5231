package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"regexp"

	"github.com/pressly/goose/v3"
)

// listingsMigration gives each user a listing. It is in Go since neither database can take accents off.
func listingsMigration(dialect goose.Dialect) *goose.Migration {
	spell := func(query string) string { return query }
	if dialect == goose.DialectSQLite3 {
		// The driver takes quadratic time to bind numbered parameters, and these come in order.
		numbered := regexp.MustCompile(`\$\d+`)
		spell = func(query string) string { return numbered.ReplaceAllLiteralString(query, "?") }
	}
	listings := table{name: "listings", columns: "tenant, id, id_sum, disabled, unverified, signed_in_at, group_names, search"}
	fill := func(ctx context.Context, tx *sql.Tx) error {
		for tenant, id := "", ""; ; {
			var cells []any
			err := eachRow(ctx, oneByOne{tx}, func(r row) error {
				var data sql.RawBytes
				if err := r.Scan(&tenant, &id, &data); err != nil {
					return err
				}
				var u User
				_ = json.Unmarshal(data, &u) // One damaged row must not keep the others from opening.
				l := listingOf(&u)
				cells = append(cells, tenant, id, idSum(id), l.disabled, l.unverified, 0, l.groups, l.search)
				return nil
			}, spell(`SELECT tenant, id, data FROM users WHERE (tenant, id) > ($1, $2) ORDER BY tenant, id LIMIT $3`), tenant, id, copyBatch)
			if len(cells) == 0 || err != nil {
				return err
			}
			insert := listings.insertion(len(cells))
			if _, err := tx.ExecContext(ctx, spell(insert), cells...); err != nil {
				return fmt.Errorf("list users: %w", err)
			}
		}
	}
	return goose.NewGoMigration(3, &goose.GoFunc{RunTx: fill}, nil)
}
