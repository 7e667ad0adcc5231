package importer_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/simplifiedchinese"

	"authflow/internal/transfer/importer"
	"authflow/store"
)

// oneCell is a table with one user, who has a value in a column.
func oneCell(column, value string) string {
	return lines("Email,"+column, `jo@example.com,"`+strings.ReplaceAll(value, `"`, `""`)+`"`)
}

func TestAPhoneNumberWithoutItsCountryIsReadByRegionOrFails(t *testing.T) {
	t.Parallel()
	for region, numbers := range map[string]map[string]string{
		"": {
			"4155552671": "", "6591234567": "", "(415) 555-2671": "", "07400 123999": "", "13129876543": "", "15123456789": "", "31987654321": "",
			"14155552671": "+14155552671", "447400123999.0": "+447400123999", "0044 7400 123999": "+447400123999",
		},
		"us": {"4155552671": "+14155552671", "(415) 555-2671": "+14155552671", "447400123999": "+447400123999", "+41446681800": "+41446681800"},
		"GB": {"07400 123999": "+447400123999", "7400123999": "+447400123999"},
		"CN": {"13129876543": "+8613129876543"},
	} {
		for typed, want := range numbers {
			e := example{lines("Phone", typed), want, ""}
			if want == "" {
				e.says = "--region"
			}
			e.check(t, newTenant(t), importer.Options{Region: region})
		}
	}
	example{lines("Phone", "(415) 555-2671"), "+444155552671", "no known range"}.check(t, newTenant(t), importer.Options{Region: "GB"})
	example{lines("Phone", `="+447400123999"`), "+447400123999", ""}.check(t, newTenant(t), importer.Options{})
	n := newTenant(t)
	n.LoginIDs.Phone.DefaultRegion = "US"
	example{lines("Phone", "4155552671"), "+14155552671", ""}.check(t, n, importer.Options{})
}

func TestAUserStoredUnderANumberAsItWasTypedIsNotImportedTwice(t *testing.T) {
	t.Parallel()
	const typed = "+4407400123999"
	n := newTenant(t)
	must(t, n.Store.Write(t.Context(), func(tx *store.Tx) error {
		return tx.CreateUser(t.Context(), &store.User{ID: sampleID, Identities: []store.Identity{{Type: store.ByPhone, Key: typed, Value: typed}}})
	}))
	same(t, "counts", n.load(lines("Phone", typed)).counts(), "csv: 0 imported, 0 completed, 1 skipped, 0 failed")
	wantReports(t, n.load(oneCell("Phone", typed)), "2: belongs to another user")
}

func TestLoginIDsStoredAsTheyWereTypedAreFoundAndComeBackWhole(t *testing.T) {
	t.Parallel()
	const curly, straight, trunk = "jo.o’neil@example.com", "jo.o'neil@example.com", "+4407400123999"
	n := newTenant(t)
	add := func(id string, kind store.IdentityType, key string) {
		must(t, n.Store.Write(t.Context(), func(tx *store.Tx) error {
			return tx.CreateUser(t.Context(), &store.User{ID: id, Identities: []store.Identity{{Type: kind, Key: key, Value: key}}})
		}))
	}
	add("1", store.ByEmail, curly)
	for _, column := range []string{"Email", "Username"} {
		same(t, column, n.load(lines(column, curly)).counts(), "csv: 0 imported, 0 completed, 1 skipped, 0 failed")
	}
	add("2", store.ByEmail, straight)
	add("3", store.ByPhone, trunk)
	for _, format := range []importer.Format{importer.JSON, importer.CSV} {
		other := newTenant(t)
		other.load(n.export(format))
		same(t, string(format), other.users(), lines(trunk, straight, curly))
	}
}

func TestABirthdateKeepsItsDayInAnyZone(t *testing.T) {
	t.Parallel()
	for _, written := range []string{"1990-01-31T00:00:00+02:00", "1990-01-31 23:00:00-05", "Wed Jan 31 00:00:00 CET 1990", "٣١/٠١/١٩٩٠", "١٩٩٠-٠١-٣١"} {
		n := newTenant(t)
		n.load(oneCell("Birthdate", written))
		same(t, written, n.user("jo@example.com").Profile.Birthdate, "1990-01-31")
	}
}

func TestAMistypedOptionStopsTheImport(t *testing.T) {
	t.Parallel()
	n := newTenant(t)
	for want, options := range map[string]importer.Options{
		"two-letter code": {Region: "USA"}, "windows-1250": {Encoding: "polish"}, "dmy": {DateOrder: "ymd"}, "not a workbook": {Sheet: "Users"},
	} {
		if r := n.try(oneCell("Name", "Jo"), options); r.err == nil || !strings.Contains(r.err.Error(), want) {
			t.Errorf("got %v, want %q", r.err, want)
		}
	}
	same(t, "users", n.users(), "")
}

func TestGroupsAreReadInEveryFormOfList(t *testing.T) {
	t.Parallel()
	for _, list := range []string{
		"{staff,site admins}", `{staff,"site admins",NULL}`, "['staff', 'site admins']", "[staff, site admins]", `["staff","site admins"]`,
		`[{"name":"staff"},{"name":"site admins"}]`, "staff; site admins", "staff|site admins|staff", "staff\nsite admins",
		"('staff', 'site admins')",
	} {
		n := newTenant(t)
		n.load(oneCell("Groups", list))
		same(t, list, fmt.Sprintf("%q", n.user("jo@example.com").Groups), `["staff" "site admins"]`)
	}
	checkAll(t, []example{
		{oneCell("Groups", "staff;CN=Admins,OU=Groups,DC=corp"), "jo@example.com groups[staff]", "holds a comma"},
		{oneCell("Groups", "{}"), "jo@example.com", ""},
		{oneCell("Groups", `{"staff":true}`), "", "not a list"},
		{oneCell("Groups", `["staff","x,admins"]`), "jo@example.com groups[staff]", "holds a comma"},
	})
}

func TestADateInDoubtFollowsTheFileOrTheOptionOrIsReported(t *testing.T) {
	t.Parallel()
	file := lines("Email,Created At", "a@example.com,03/04/2024")
	checkAll(t, []example{
		{oneCell("Created At", "4 Mar 2024"), "jo@example.com since:2024-03-04", ""},
		{oneCell("Created At", `{"$date":"2024-03-04T00:00:00Z"}`), "jo@example.com since:2024-03-04", ""},
		{oneCell("Created At", "last spring"), "jo@example.com", "cannot be read"},
		{file, "a@example.com", "--date-order"},
		{lines(file, "b@example.com,31/01/2024"), lines("a@example.com since:2024-04-03", "b@example.com since:2024-01-31"), ""},
		{lines(file, "b@example.com,01/31/2024"), lines("a@example.com since:2024-03-04", "b@example.com since:2024-01-31"), ""},
	})
	example{file, "a@example.com since:2024-03-04", ""}.check(t, newTenant(t), importer.Options{DateOrder: "MDY"})

	n := newTenant(t)
	n.load(lines("Email,Birthdate", "a@example.com,03/04/55", "b@example.com,31/01/1990"))
	same(t, "birthdate", n.user("a@example.com").Profile.Birthdate, "1955-04-03")
}

func TestAnotherCodePageIsShownInASampleAndReadWhenNamed(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, option string
		page         encoding.Encoding
		guess        example
	}{
		{"Łukasz", "windows-1250", charmap.Windows1250, example{says: `"£ukasz" looks misread`}},
		{"Paweł", "latin2", charmap.ISO8859_2, example{says: "--encoding"}},
		{"Dvořák", "CP1250", charmap.Windows1250, example{users: "jo@example.com <Dvoøák>", says: `which gives "Dvoøák"`}},
		{"Müller", "mac_roman", charmap.Macintosh, example{says: "--encoding"}},
		{"Müller", "850", charmap.CodePage850, example{says: "--encoding"}},
		{"王小明", "cp936", simplifiedchinese.GBK, example{says: "--encoding"}},
		{"やまだ", "Shift-JIS", japanese.ShiftJIS, example{says: "--encoding"}},
	} {
		saved, err := c.page.NewEncoder().String(oneCell("Name", c.name))
		must(t, err)
		c.guess.file = saved
		c.guess.check(t, newTenant(t), importer.Options{})
		example{saved, "jo@example.com <" + c.name + ">", ""}.check(t, newTenant(t), importer.Options{Encoding: c.option})
		example{saved, "", "looks misread"}.check(t, newTenant(t), importer.Options{Encoding: "utf8"})
	}
	for name, option := range map[string]string{"Zoë": "windows-1250", "Иван": "cp1251", "欧阳小明": "gbk"} {
		example{oneCell("Name", name), "jo@example.com <" + name + ">", ""}.check(t, newTenant(t), importer.Options{Encoding: option})
	}
}

func TestARowIsHeldToTheAdminAPIsLimits(t *testing.T) {
	t.Parallel()
	nested := func(depth int) string {
		return `{"a":` + strings.Repeat("[", depth) + "1" + strings.Repeat("]", depth) + "}"
	}
	var groups []string
	for i := range 101 {
		groups = append(groups, fmt.Sprint(i))
	}
	checkAll(t, []example{
		{oneCell("Name", strings.Repeat("x", 500_000)), "", "longer than 256"},
		{oneCell("Locale", strings.Repeat("x", 1025)), "", "longer than 1024"},
		{oneCell("Custom Attributes", nested(4000)), "", "nested more than"},
		{oneCell("Custom Attributes", nested(30)), "jo@example.com custom[a]", ""},
		{oneCell("ID", strings.Repeat("x", 40_000)), "", "custom attributes"},
		{oneCell("Groups", strings.Join(groups, ",")), "", "more than 100"},
		{oneCell("Groups", strings.Repeat("x", 129)), "", "longer than 128"},
		{`{"user_id":"auth0|1","email":"jo@example.com","app_metadata":` + nested(4000) + `}`, "", "nested more than"},
	})
}

func TestReportsAreCountedByCause(t *testing.T) {
	t.Parallel()
	file := "Email,Phone\n"
	for i := range 600 {
		file += fmt.Sprintf("nobody,\na%d@example.com,+8526%07d\nb%[1]d@example.com,+8526%07[2]d\n", i, i)
	}
	var got []string
	for _, cause := range newTenant(t).load(file).Causes {
		got = append(got, fmt.Sprint(cause.Count, " from line ", cause.Line))
	}
	same(t, "causes", lines(got...), lines("600 from line 2", "600 from line 4"))
}

func TestAWorkbookIsReadByItsValuesAndNotItsFormats(t *testing.T) {
	t.Parallel()
	for _, from1904 := range []bool{false, true} {
		book := excelize.NewFile()
		must(t, book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
		for sheet, rows := range map[string][][]any{
			"Sheet1": {{"Read me"}},
			"Staff": {
				{"Our users"}, {}, {nil, "Email", "Phone", "Created At", "Birthdate", "Disabled"},
				{nil, " jo@example.com", 85261234567, time.Date(2024, 3, 4, 9, 0, 0, 0, time.UTC), time.Date(1950, 1, 2, 0, 0, 0, 0, time.UTC), true, "a remark"},
				{}, {nil, "nobody"}, {nil, "mo@example.com"},
			},
			"Guests": {{"Email"}, {"guest@example.com"}},
		} {
			_, err := book.NewSheet(sheet)
			must(t, err)
			for i, row := range rows {
				must(t, book.SetSheetRow(sheet, fmt.Sprint("A", i+1), &row))
			}
		}
		must(t, book.SetSheetVisible("Guests", false))
		var file bytes.Buffer
		must(t, book.Write(&file))

		n := newTenant(t)
		r := n.load(file.String())
		same(t, "counts", r.counts(), "xlsx: 2 imported, 0 completed, 0 skipped, 1 failed")
		same(t, "users", n.users(), lines("jo@example.com +85261234567 since:2024-03-04 disabled", "mo@example.com"))
		same(t, "birthdate", n.user("jo@example.com").Profile.Birthdate, "1950-01-02")
		same(t, "the other sheet is named", strings.Contains(lines(r.Notes...), `"Guests" was not imported`), true)
		wantReports(t, r, "6: email")
		example{file.String(), "guest@example.com", ""}.check(t, newTenant(t), importer.Options{Sheet: "guests"})
	}
}
