package importer_test

import (
	"fmt"
	"strings"
	"testing"

	"authflow/internal/transfer/importer"
	"authflow/store"
)

// example is a file, the users that it gives, and words that the import must say.
type example struct{ file, users, says string }

func (e example) check(t *testing.T, n *tenant, options importer.Options) {
	t.Helper()
	options.Firebase = sampleOptions().Firebase
	r := n.try(e.file, options)
	must(t, r.err)
	same(t, fmt.Sprintf("%.300s", e.file), n.users(), e.users)
	if said := lines(append(r.lines, r.Notes...)...); !strings.Contains(said, e.says) || e.says == "" && len(r.lines) > 0 {
		t.Errorf("%.300s\nsaid %q, want %q", e.file, said, e.says)
	}
}

func checkAll(t *testing.T, examples []example) {
	t.Helper()
	for _, e := range examples {
		e.check(t, newTenant(t), importer.Options{})
	}
}

const sampleID = "6f1c2a54-3b7e-4d09-9a11-0c5e8d7b2f01"

func authgearRow(fields string) string {
	return `{"sub":"` + sampleID + `","identities":[],"email":"jo@example.com",` + fields + `}`
}

func TestAuthgearsFirstFactorCodesDoNotBecomeASecondFactor(t *testing.T) {
	t.Parallel()
	const totp = `"totps":[{"secret":"` + sampleTOTP + `"}]`
	ownAlone := authgearRow(`"mfa":{"emails":["jo@example.com"]}`)
	checkAll(t, []example{
		{authgearRow(`"mfa":{"emails":["Jo@Example.com"],` + totp + `}`), "jo@example.com totp", "not made a second factor"},
		{authgearRow(`"phone_number":"+85261234567","mfa":{"phone_numbers":["+85261234567"],` + totp + `}`), "jo@example.com +85261234567 totp", ""},
		{authgearRow(`"mfa":{"emails":["jo@example.com","other@example.com"]}`), "jo@example.com code:other@example.com", ""},
		{lines("email,mfa.emails,mfa.totps", `jo@example.com,"[""jo@example.com""]","[{""secret"":""`+sampleTOTP+`""}]"`), "jo@example.com totp", ""},
		// Where no login begins with a code, it can only have been the second factor.
		{ownAlone, "jo@example.com code:jo@example.com", ""},
	})
	n := newTenant(t)
	n.FirstFactors, n.SecondFactors = []store.Method{store.PrimaryEmailCode}, []store.Method{store.SecondaryEmailCode}
	example{ownAlone, "jo@example.com", "taken for a first factor"}.check(t, n, importer.Options{})
}

func TestAnAddressThatItsSourceWantedProvedMustBeProved(t *testing.T) {
	t.Parallel()
	const jo = `{"email":"jo@example.com","enabled":true,"createdTimestamp":null`
	checkAll(t, []example{
		{lines("email,encrypted_password,email_confirmed_at", "jo@example.com,"+sampleHash+","), "jo@example.com? password", "must prove it"},
		{lines("email,email_confirmed_at", "jo@example.com,NULL", "mo@example.com,2024-01-31"), lines("jo@example.com?", "mo@example.com!"), ""},
		{lines("email,email_confirmed_at,confirmed_at", "jo@example.com,,2024-01-31"), "jo@example.com?", ""},
		{lines("phone,email_confirmed_at,phone_confirmed_at", "6591234567,,"), "+6591234567?", ""},
		{`{"id":"` + sampleID + `","email":"jo@example.com","encrypted_password":"` + sampleHash + `"}`, "jo@example.com? password", ""},
		{lines("email,confirmed_at", "jo@example.com,", "mo@example.com,2024-01-31"), lines("jo@example.com?", "mo@example.com!"), ""},
		{lines("email,status", "jo@example.com,UNCONFIRMED"), "jo@example.com?", ""},
		{jo + `,"requiredActions":["VERIFY_EMAIL"]}`, "jo@example.com?", ""},
		{`{"realm":"r","verifyEmail":true,"users":[` + jo + `}]}`, "jo@example.com?", ""},
		{`{"realm":"r","users":[` + jo + `}],"verifyEmail": true}`, "jo@example.com?", ""},
		{`{"realm":"r","verifyEmail":true,"users":[` + jo + `,"emailVerified":true}]}`, "jo@example.com!", ""},
		{`{"realm":"r","verifyEmail":false,"x":{"verifyEmail":true},"users":[` + jo + `}]}`, "jo@example.com", ""},
		{lines("email,email_verified", "jo@example.com,false"), "jo@example.com", ""},
	})
	example{lines("email,email_confirmed_at", "jo@example.com,"), "jo@example.com?", ""}.check(t, newTenant(t), importer.Options{Format: importer.CSV})
}

func TestTheNeedToProveAnAddressSurvivesAnExport(t *testing.T) {
	t.Parallel()
	from := newTenant(t)
	from.load(lines("email,email_confirmed_at", "jo@example.com,"))
	checkAll(t, []example{
		{from.export(importer.JSON), "jo@example.com?", ""},
		{from.export(importer.CSV), "jo@example.com?", ""},
		{from.export(importer.XLSX), "jo@example.com?", ""},
		{strings.Replace(from.export(importer.CSV), `.com","false"`, `.com","true"`, 1), "jo@example.com!", ""},
	})
}

func TestAUserWhomTheSourceKeptOutStaysOut(t *testing.T) {
	t.Parallel()
	const in, out = "jo@example.com", "jo@example.com disabled"
	cell := func(column, value string) string { return lines("email,"+column, "jo@example.com,"+value) }
	pause := func(from, until string) string {
		return authgearRow(`"temporarily_disabled_from":"` + from + `-01-01T00:00:00Z","temporarily_disabled_until":"` + until + `-01-01T00:00:00Z"`)
	}
	checkAll(t, []example{
		{pause("2026", "2027"), out, "temporarily disabled"},
		{pause("2020", "2021"), in, ""},
		{pause("2027", "2028"), in, "not enforced"},
		{cell("temporarily_disabled_from,temporarily_disabled_until", "2026-01-01,"), out, "temporarily disabled"},
		{authgearRow(`"delete_at":"2026-04-01T00:00:00Z"`), out, ""},
		{authgearRow(`"is_anonymized":true`), "", ""},
		{`{"email":"jo@example.com","credentials":[]}`, out, `lacks "enabled"`},
		{cell("locked_at", "2024-01-31"), out, ""},
		{cell("locked_at", ""), in, ""},
		{cell("Is Suspended", "yes"), out, ""},
		{cell("is_locked", "perhaps"), "", "neither a date"},
		{cell("is_deleted", "1"), "", ""},
		{cell("Block credential", "True"), out, ""},
		{cell("Gesperrt", "ja"), out, ""},
		{cell("Actif", "non"), out, ""},
		{cell("accountEnabled", "False"), out, ""},
		{cell("Account Suspended", "yes"), out, ""},
		{cell("isUserBlocked", "true"), out, ""},
		{cell("user_is_active", "0"), out, ""},
		{cell("Login allowed", "no"), out, ""},
		{cell("Login Enabled", "no"), out, ""},
		{cell("Login Enabled", "yes"), in, ""},
		{cell("Date Deactivated", "4 Mar 2024"), out, ""},
		{cell("Deleted On", "2024-01-31"), "", ""},
		{cell("Activated On", "2024-01-31"), in, "was not imported"},
		{cell("Login Status", "online"), in, "was not imported"},
		{cell("Active", ""), in, "taken for yes"},
		{cell("state", "inactive"), out, ""},
		{cell("state", "Texas"), in, ""},
		{cell("LockoutEnd", "9999-12-31 23:59:59.9999999 +00:00"), out, "does not end"},
		{cell("banned_until", "01/06/2026"), "", "--date-order"},
		{cell("banned_until", "01/06/2020"), in, ""},
		{cell("valid_until", "4 Mar 2024"), out, ""},
		{cell("disabled", "#N/A"), "", "spreadsheet's error"},
		{cell("password_hash,force_password_change", sampleHash+",true"), in + " password must-change", ""},
		{`[{"model":"app.user","fields":{"password":"!","email":"jo@example.com","is_active":true,"is_banned":true}}]`, out, ""},
	})
}
