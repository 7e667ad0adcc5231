package importer_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"

	"authflow/internal/transfer/importer"
	"authflow/store"
)

func TestBadRowsOfATableAreReportedByLineAndCostNoOther(t *testing.T) {
	t.Parallel()
	n := newTenant(t)
	r := n.load(lines(
		"Email,Name,Phone,Password Hash,Email Verified",
		`a@example.com,"Two`, `lines",,,`,
		"not an address,,,,",
		"b@example.com,,8.524E+10,,",
		"c@example.com,,,plain-secret,",
		"d@example.com,,,"+strings.Replace(sampleHash, "$04$", "$31$", 1)+",",
		"e@example.com,,,,perhaps",
		"f@example.com,Doe, Jo,,,true",
		",Nobody,,,",
		"g@example.com,,+85240000000,,",
		"h@example.com,,+85240000000,,",
		" A@Example.com ,,,,",
		`i@example.com,"Open,,,`,
		"j@example.com,,,,",
	))
	same(t, "counts", r.counts(), "csv: 3 imported, 0 completed, 1 skipped, 9 failed")
	same(t, "users", n.users(), lines("a@example.com <Two\nlines>", "g@example.com +85240000000", "j@example.com"))
	wantReports(t, r, "4: email", "5: rounded", "6: hash cannot be used", "7: cost", "8: neither true nor false",
		"9: needs quotes", "10: has no email", "12: belongs to another user", "14: never closed")
	if all := fmt.Sprint(r); strings.Contains(all, "plain-secret") || strings.Contains(all, "9zR3no") {
		t.Errorf("the report repeats a secret: %s", all)
	}
}

func TestBadRowsOfJSONAreReportedByLineAndCostNoOther(t *testing.T) {
	t.Parallel()
	n := newTenant(t)
	r := n.load(lines(
		`{"localId":"1","email":"a@example.com"}`,
		`{"localId":"2","email":"b@exam`,
		`{"localId":"3","email":7}`,
		``,
		`oops`,
		`{"localId":"4","email":"c@example.com","displayName":"`+strings.Repeat("x", 1<<20)+`"}`,
		`{"localId":"5","email":"A@example.com"}`,
		`{"localId":"6","email":"d@example.com","emailVerified":"false"}`,
	))
	same(t, "users", n.users(), lines("a@example.com custom[imported_id]", "d@example.com custom[imported_id]"))
	wantReports(t, r, "2: cut short", "3: email has the wrong type", "5: not a JSON object", "6: longer than", "7: belongs to another user")
}

// wantReports takes a line number and part of the message for each report.
func wantReports(t *testing.T, r report, wants ...string) {
	t.Helper()
	if len(r.lines) != len(wants) {
		t.Fatalf("reports:\n%s", lines(r.lines...))
	}
	for i, want := range wants {
		line, words, _ := strings.Cut(want, " ")
		if !strings.HasPrefix(r.lines[i], line) || !strings.Contains(r.lines[i], words) {
			t.Errorf("got %q, want %q", r.lines[i], want)
		}
	}
}

func TestATableGivesTheSameUsersHoweverItWasSaved(t *testing.T) {
	t.Parallel()
	clean := lines("Email,Name,Phone,Email Verified", "zoe@example.com,Zoë Müller,+85240000000,true", "jo@example.com,Jo,,false", "")
	encode := func(e encoding.Encoding, text string) string {
		encoded, err := e.NewEncoder().String(text)
		must(t, err)
		return encoded
	}
	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	for name, file := range map[string]string{
		"clean":             clean,
		"byte order mark":   "\ufeff" + clean,
		"UTF-16 with tabs":  encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), replace(",", "\t", "\n", "\r\n")),
		"UTF-16, unmarked":  encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean),
		"Windows-1252":      encode(charmap.Windows1252, clean),
		"semicolons":        replace(",", ";", "true", "WAHR", "false", "FALSCH"),
		"declared":          "sep=;\n" + replace(",", ";"),
		"carriage returns":  replace("\n", "\r"),
		"blank rows":        replace("\n", "\n\n,,,\n"),
		"title":             "[Our users], March 2026,,\n,,,\n" + clean,
		"header case":       replace("Email Verified", "EMAIL_VERIFIED", "Email", " e-mail ", "Name", "NAME"),
		"padding":           replace(",", " , ", "zoe@", "Zoe@"),
		"NUL padding":       replace("Jo,", "Jo\x00,"),
		"empty columns":     "," + replace("\n", ",,\n,"),
		"phone as a number": replace("+", ""),
		"joined files":      clean + clean,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := newTenant(t)
			same(t, "reports", lines(n.load(file).lines...), "")
			same(t, "users", n.users(), lines("jo@example.com <Jo>", "zoe@example.com! +85240000000 <Zoë Müller>"))
		})
	}
}

func TestNamesInAnotherCodePageAreRefusedUntilSavedAsUTF8(t *testing.T) {
	t.Parallel()
	for name, page := range map[string]encoding.Encoding{"Пётр": charmap.Windows1251, "王小明": simplifiedchinese.GBK} {
		n, file := newTenant(t), lines("Email,Name", "a@example.com,Al", "b@example.com,"+name)
		saved, err := page.NewEncoder().String(file)
		must(t, err)
		wantReports(t, n.load(saved), "3: CSV UTF-8")
		n.load(file)
		same(t, "users", n.users(), lines("a@example.com <Al>", "b@example.com <"+name+">"))
	}
}

func TestATableWithoutAHeaderLosesNoRowInSilence(t *testing.T) {
	t.Parallel()
	file := sample(t, "firebase.csv")
	edited := func(from, to string) report { return newTenant(t).load(strings.Replace(file, from, to, 1)) }
	same(t, "imported with a line break in the first row", edited("Zoë Müller", "\"Zoë\nMüller\"").Imported, 2)
	wantReports(t, edited(",1084,", `,"1,084",`), "1: has changed the ID of the google account")
	same(t, "note", edited(",true,", ",perhaps,").Notes[0], "line 1 holds an address, but was taken for a title and not imported")
}

func TestAnImportThatWasInterruptedFinishesWhenRunAgain(t *testing.T) {
	t.Parallel()
	const total = 1200
	n, file := newTenant(t), manyUsers(total)
	ctx, interrupt := context.WithCancel(t.Context())
	first, err := importer.Import(ctx, strings.NewReader(file), n.Target, importer.Options{Progress: func(s importer.Summary) {
		if s.Imported > 0 {
			interrupt()
		}
	}})
	if !errors.Is(err, context.Canceled) || first.Imported == 0 || first.Imported == total {
		t.Fatalf("imported %d, then: %v", first.Imported, err)
	}
	second := n.load(file)
	same(t, "skipped", second.Skipped, first.Imported)
	same(t, "imported", second.Imported, total-first.Imported)
}

func TestARowCutShortByABrokenUploadIsNotImported(t *testing.T) {
	t.Parallel()
	const whole = 1000
	n, cut := newTenant(t), errors.New("connection reset")
	upload := io.MultiReader(strings.NewReader(manyUsers(whole)+"jo@example.co"), iotest.ErrReader(cut))
	summary, err := importer.Import(t.Context(), upload, n.Target, importer.Options{})
	same(t, "stopped by the break", errors.Is(err, cut), true)
	same(t, "imported", summary.Imported, whole)
}

func TestADateIsReadWithItsOffsetHoweverThatIsWritten(t *testing.T) {
	t.Parallel()
	for _, date := range []string{
		"2024-01-31T17:00:00+08:00", "2024-01-31 17:00:00+08", "2024-01-31T17:00:00.000+0800", "2024-01-31 17:00:00 +0800",
		"2024-01-31 17:00:00 +08:00", "2024-01-31 09:00:00 UTC",
	} {
		n := newTenant(t)
		n.load(lines("Email,Created At", "jo@example.com,"+date))
		same(t, date, n.user("jo@example.com").CreatedAt.Format(time.RFC3339), "2024-01-31T09:00:00Z")
	}
}

func TestALinkThatIsNoWebAddressIsLeftOutOfTheProfile(t *testing.T) {
	t.Parallel()
	n := newTenant(t)
	wantReports(t, n.load(lines("Email,Website,Picture", "jo@example.com,javascript:alert(1),https://example.com/jo.png")), "2: website")
	profile := n.user("jo@example.com").Profile
	same(t, "links", profile.Website+profile.Picture, "https://example.com/jo.png")
}

func TestAUserImportedAgainAfterDeletionDoesNotReviveOldTokens(t *testing.T) {
	t.Parallel()
	n := newTenant(t)
	n.load(sample(t, "keycloak.json"))
	old, export := n.user("zoe@example.com"), n.export(importer.JSON)
	must(t, n.Store.Write(t.Context(), func(tx *store.Tx) error { return tx.DeleteUser(t.Context(), old.ID) }))
	n.load(export)
	if back := n.user("zoe@example.com"); back.ID != old.ID || back.Version == old.Version {
		t.Errorf("user %s at version %d came back as %s at %d", old.ID, old.Version, back.ID, back.Version)
	}
}

// The file is too large for memory, and its addresses fall, so that sorting alone would let the later row win.
func TestTheFirstOfTwoRowsWinsInALargeFileAndNothingIsLeftOnDisk(t *testing.T) {
	t.Parallel()
	const total = 1000
	var file strings.Builder
	var wants []string
	file.WriteString("Email,Phone,Custom Attributes\n")
	for i := range total {
		email, phone := fmt.Sprintf("user%04d@example.com", total-i), i
		switch i % 100 {
		case 50:
			email, wants = "nobody", append(wants, fmt.Sprintf("%d: email", i+2))
		case 99:
			phone, wants = i/100, append(wants, fmt.Sprintf("%d: phone number belongs to another user", i+2))
		}
		fmt.Fprintf(&file, `%s,+8526%07d,"{""note"":""<%s>""}"`+"\n", email, phone, strings.Repeat("x", 10_000))
	}
	n := newTenant(t)
	r := n.try(file.String(), importer.Options{Progress: func(importer.Summary) {
		left, err := os.ReadDir(n.ScratchDir)
		must(t, err)
		same(t, "files that a kill would leave", len(left), 0)
	}})
	must(t, r.err)
	same(t, "counts", r.counts(), "csv: 980 imported, 0 completed, 0 skipped, 20 failed")
	wantReports(t, r, wants...)
	first, last := n.user("user1000@example.com"), n.user("user0002@example.com")
	same(t, "the first row's attribute", string(first.Profile.Custom["note"][:4]), `"<xx`)
	same(t, "IDs rise with the addresses", last.ID < first.ID, true)

	n.ScratchDir = filepath.Join(n.ScratchDir, "missing")
	same(t, "again, with no directory of its own", n.load(file.String()).counts(), "csv: 0 imported, 0 completed, 980 skipped, 20 failed")
}

func manyUsers(count int) string {
	var file strings.Builder
	file.WriteString("Email,Name,Phone,Password Hash,Email Verified\n")
	for i := range count {
		fmt.Fprintf(&file, "user%d@example.com,User %d,+8526%07d,%s,true\n", i, i, i, sampleHash)
	}
	return file.String()
}

func BenchmarkImportOneUser(b *testing.B) {
	n, file := newTenant(b), manyUsers(b.N)
	n.Now = time.Now
	b.ReportAllocs()
	b.ResetTimer()
	same(b, "imported", n.load(file).Imported, b.N)
}

func FuzzImport(f *testing.F) {
	for _, s := range samples() {
		f.Add(sample(f, s.file))
	}
	f.Add(`{"authflow":1,"id":"a","identities":[{"type":"email","value":"a@example.com"}]}`)
	f.Fuzz(func(t *testing.T, file string) {
		n := newTenant(t)
		r := n.try(file, sampleOptions())
		same(t, "rows", r.Rows, r.Imported+r.Completed+r.Skipped+r.Failed)
		stored, err := n.Store.CountUsers(t.Context())
		must(t, err)
		same(t, "users stored", stored, r.Imported)
		if r.err != nil && strings.Contains(r.err.Error(), "write the users") {
			t.Errorf("one row failed its whole batch: %v", r.err)
		}
		same(t, "users of the export that are known", n.load(n.export(importer.JSON)).Skipped, stored)
	})
}
