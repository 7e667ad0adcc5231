package importer

import (
	"bufio"
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/google/uuid"
)

func (r *run) readJSON(ctx context.Context, in *bufio.Reader) error {
	switchedOn, err := splitJSON(in, func(row jsonRow) error {
		d := &draft{run: r, line: row.line, err: row.err}
		if d.err == nil {
			d.fromJSON(row)
		}
		return r.add(ctx, d)
	})
	// In a realm that is cut short, the setting may have been among what is lost.
	r.realmVerifiesEmail = r.summary.Format == Keycloak && (err != nil || slices.Contains(switchedOn, "verifyEmail"))
	if r.summary.Format == Firebase && !r.hasFirebaseFactors {
		r.note("no user has mfaInfo, which Firebase's CLI leaves out before version 15.22.4; if any has a second factor, export again with a later one")
	}
	return err
}

func (d *draft) fromJSON(row jsonRow) {
	format := &d.run.summary.Format
	var fields map[string]text
	// A sparse row may not give its product away, so detection goes on until one does.
	if undecided := *format == "" || *format == JSON; undecided || *format == Supabase {
		if !d.decode(row.data, &fields) {
			return
		}
		if undecided && d.run.options.Format == "" {
			*format = detectJSON(fields, row.list)
		}
	}
	switch *format {
	case Authflow:
		d.fromAuthflow(row.data)
	case Authgear:
		d.fromAuthgear(row.data)
	case Auth0:
		d.fromAuth0(row.data)
	case Firebase:
		d.fromFirebaseJSON(row.data)
	case Keycloak:
		d.fromKeycloak(row.data)
	case Django:
		d.fromDjango(row.data)
	default:
		d.fromFields(fields)
	}
}

// detectJSON goes by fields that only one product writes.
func detectJSON(fields map[string]text, list string) Format {
	has := func(names ...string) bool {
		return slices.ContainsFunc(names, func(name string) bool { _, ok := fields[name]; return ok })
	}
	switch {
	case has("authflow"):
		return Authflow
	case has("model") && has("fields"):
		return Django
	case has("localId"):
		return Firebase
	case has("credentials", "realmRoles", "requiredActions", "createdTimestamp", "federatedIdentities", "realm"):
		return Keycloak
	case has("_id") && has("connection", "tenant", "passwordHash"), has("mfa_factors", "custom_password_hash"),
		strings.Contains(string(fields["user_id"]), "|"):
		return Auth0
	case list == "records", has("sub") && has("identities", "custom_attributes"),
		strings.HasPrefix(string(cmp.Or(fields["password"], fields["mfa"])), "{"):
		return Authgear
	case has(supabaseColumns()...), has("banned_until") && has("encrypted_password"),
		has("encrypted_password") && uuid.Validate(string(fields["id"])) == nil && !has("email_verified", confirmedColumn):
		return Supabase
	default:
		return JSON
	}
}

// fromFields reads a flat object as a table's row.
func (d *draft) fromFields(fields map[string]text) {
	names := slices.Sorted(maps.Keys(fields))
	cells := make([]string, len(names))
	for i, name := range names {
		cells[i] = string(fields[name])
	}
	d.fromCells(d.run.layoutOf(names), cells)
}
