package importer_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"authflow/internal/transfer/importer"
)

func samples() []struct{ file, counts, users string } {
	const twoUsers = ": 2 imported, 0 completed, 0 skipped, 0 failed"
	const twoOfThree = ": 2 imported, 0 completed, 1 skipped, 0 failed"
	authgear := lines("off@example.com disabled", "zoe@example.com! work:1084 <Zoë Müller> code:+85240000000 totp")
	supabase := lines("off@example.com? disabled",
		"zoe@example.com! +85240000000? work:1084 <Zoë Müller> password totp custom[user_metadata] since:2024-01-31")
	return []struct{ file, counts, users string }{
		{"users.csv", "csv: 3 imported, 0 completed, 0 skipped, 0 failed", lines(
			"+442079460000 <André>",
			"off@example.com <Doe, Jo> password disabled",
			"zoe@example.com! +85240000000 zoe <Zoë Müller> password groups[staff ops]")},
		{"authgear-export.csv", "authgear" + twoUsers, authgear},
		{"authgear-export.ndjson", "authgear" + twoUsers, authgear},
		{"authgear-import.json", "authgear" + twoUsers, lines(
			"off@example.com disabled",
			"zoe@example.com! +85240000000! zoe <Zoë Müller> password must-change code:second@example.com totp groups[staff] custom[plan roles]")},
		{"auth0-hashes.ndjson", "auth0: 3 imported, 0 completed, 0 skipped, 0 failed", lines(
			"guarded@example.com password custom[imported_id]",
			"off@example.com password custom[imported_id]",
			"zoe@example.com! password custom[imported_id]")},
		{"auth0-profiles.ndjson", "auth0: 4 imported, 0 completed, 0 skipped, 0 failed", lines(
			"guarded@example.com custom[imported_id] disabled",
			"off@example.com custom[imported_id] disabled",
			"work:1084 custom[imported_id]",
			"zoe@example.com! github:583231 <Zoë Müller> custom[app_metadata imported_id] since:2024-01-31")},
		{"django.json", "django" + twoOfThree, lines(
			"off@example.com custom[imported_id] since:2024-02-01 disabled",
			"zoe@example.com zoe <Zoë Müller> password groups[staff] custom[imported_id] since:2024-01-31")},
		{"firebase.csv", "firebase" + twoUsers, lines(
			"off@example.com custom[imported_id] disabled",
			"zoe@example.com! +85240000000! work:1084 <Zoë Müller> password custom[imported_id] since:2024-01-31")},
		{"firebase.json", "firebase" + twoUsers, lines(
			"off@example.com custom[imported_id] disabled",
			"zoe@example.com! +85240000000! work:1084 <Zoë Müller> code:+442079460000 password custom[custom_claims imported_id] since:2024-01-31")},
		{"keycloak.json", "keycloak" + twoOfThree, lines(
			"off@example.com password must-change disabled",
			"zoe@example.com! zoe work:1084 <Zoë Müller> password totp groups[staff] custom[roles] since:2024-01-31")},
		{"supabase.csv", "supabase" + twoOfThree, supabase},
		{"supabase.json", "supabase" + twoOfThree, supabase},
	}
}

func TestEachFormatIsDetectedRehearsedImportedAndSafeToRepeat(t *testing.T) {
	t.Parallel()
	for _, s := range samples() {
		t.Run(s.file, func(t *testing.T) {
			t.Parallel()
			n, file, dryRun := newTenant(t), sample(t, s.file), sampleOptions()
			dryRun.DryRun = true

			rehearsed := n.try(file, dryRun)
			same(t, "users after a dry run", n.users(), "")
			first := n.load(file)
			same(t, "counts", first.counts(), s.counts)
			same(t, "the dry run's report", fmt.Sprint(rehearsed), fmt.Sprint(first))
			same(t, "users", n.users(), s.users)

			before := n.export(importer.JSON)
			rehearsed = n.try(file, dryRun)
			again := n.load(file)
			same(t, "rows skipped the second time", again.Skipped, first.Rows)
			same(t, "the second dry run's report", fmt.Sprint(rehearsed), fmt.Sprint(again))
			same(t, "users after the second time", n.export(importer.JSON), before)
		})
	}
}

func TestAuth0sTwoFilesGiveTheSameUsersInEitherOrder(t *testing.T) {
	t.Parallel()
	for _, order := range [][2]string{{"auth0-hashes.ndjson", "auth0-profiles.ndjson"}, {"auth0-profiles.ndjson", "auth0-hashes.ndjson"}} {
		n := newTenant(t)
		n.load(sample(t, order[0]))
		same(t, "completed", n.load(sample(t, order[1])).Completed, 3)
		same(t, "completed again", n.load(sample(t, order[1])).Completed, 0)
		same(t, "users", n.users(), lines(
			"guarded@example.com password custom[imported_id] disabled",
			"off@example.com password custom[imported_id] disabled",
			"work:1084 custom[imported_id]",
			"zoe@example.com! github:583231 <Zoë Müller> password custom[app_metadata imported_id] since:2024-01-31"))
	}
}

func TestAnApostropheBeforeEveryCellIsDropped(t *testing.T) {
	t.Parallel()
	n := newTenant(t)
	n.load(lines("user_id,email,name,email_verified", `"'auth0|a1","'zoe@example.com","'Zoë",true`, "7,'t@example.com,'t Hart,false"))
	same(t, "users", n.users(), lines("'t@example.com <'t Hart> custom[imported_id]", "zoe@example.com! <Zoë> custom[imported_id]"))
}

func TestOnlyARealDateVerifiesOrDeletes(t *testing.T) {
	t.Parallel()
	n := newTenant(t)
	n.load(lines("email,email_verified_at,deleted_at",
		"a@example.com,31.01.2024 09:00,0000-00-00 00:00:00", "b@example.com,never,false", "c@example.com,0001-01-01T00:00:00Z,0", "d@example.com,,2024-01-31"))
	same(t, "users", n.users(), lines("a@example.com!", "b@example.com", "c@example.com"))
}

func TestASecondFactorThatCannotComeAlongDisablesItsUser(t *testing.T) {
	t.Parallel()
	n := newTenant(t)
	r := n.load(lines("Email,Password Hash,MFA enabled", "jo@example.com,"+sampleHash+",yes"))
	same(t, "users", n.users(), "jo@example.com password disabled")
	same(t, "report", lines(r.lines...),
		"2: warning: a second factor could not be imported (the file lacks its secret), so the user is disabled until you enable them")
}

func TestFirebaseHashesWithoutTheirParametersStopTheImport(t *testing.T) {
	t.Parallel()
	n := newTenant(t)
	if r := n.try(sample(t, "firebase.json"), importer.Options{}); !errors.Is(r.err, importer.ErrFirebaseParams) {
		t.Errorf("got %v", r.err)
	}
	same(t, "users", n.users(), "")
}

func TestAFileOfAnotherKindIsNamed(t *testing.T) {
	t.Parallel()
	n := newTenant(t)
	for file, want := range map[string]string{
		"PK\x03\x04\x14\x00\x06\x00\x08\x00\x00\x00!\x00": "workbook",
		"// Our users\n[\n{}]":                            "JSON begins in line 2",
		"Name,Age\nJo,30\n":                               "a column named Email",
		`{"users": [{"email":"a@example.com"},`:           "ends inside the list",
	} {
		if r := n.try(file, importer.Options{}); r.err == nil || !strings.Contains(r.err.Error(), want) {
			t.Errorf("%q: got %v, want %q", file, r.err, want)
		}
	}
	same(t, "note on an empty file", lines(n.load(" \n").Notes...), "the file holds no users")
}
