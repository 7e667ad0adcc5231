package workbook_test

import (
	"archive/zip"
	"bytes"
	"compress/flate"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"authflow/internal/transfer/workbook"
)

const sheetPart, textsPart = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// withSheet makes a workbook whose sheet has these rows. Unless claim is zero, the archive gives it as their size.
func withSheet(t *testing.T, rows string, claim uint64) *bytes.Buffer {
	t.Helper()
	var plain, packed, out bytes.Buffer
	w, err := workbook.NewWriter("Users", []string{"Email"})
	must(t, err)
	must(t, errors.Join(w.Save(&plain), w.Close()))
	from, err := zip.NewReader(bytes.NewReader(plain.Bytes()), int64(plain.Len()))
	must(t, err)
	to := zip.NewWriter(&out)
	for _, part := range from.File {
		if part.Name != sheetPart && part.Name != textsPart {
			must(t, to.Copy(part))
		}
	}
	texts, err := to.Create(textsPart)
	must(t, err)
	_, err = io.WriteString(texts, `<sst xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><si><t>`+strings.Repeat("x", 30_000)+"</t></si></sst>")
	must(t, err)
	sheet := `<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>` + rows + `</sheetData></worksheet>`
	if claim == 0 {
		part, err := to.Create(sheetPart)
		must(t, err)
		_, err = io.WriteString(part, sheet)
		must(t, errors.Join(err, to.Close()))
		return &out
	}
	deflater, _ := flate.NewWriter(&packed, flate.BestSpeed)
	_, err = io.WriteString(deflater, sheet)
	must(t, errors.Join(err, deflater.Close()))
	part, err := to.CreateRaw(&zip.FileHeader{Name: sheetPart, Method: zip.Deflate, UncompressedSize64: claim, CompressedSize64: uint64(packed.Len())})
	must(t, err)
	_, err = packed.WriteTo(part)
	must(t, errors.Join(err, to.Close()))
	return &out
}

// withPart makes a workbook in which one part holds these elements.
func withPart(t *testing.T, name, elements string) *bytes.Buffer {
	t.Helper()
	plain, out := withSheet(t, "", 0), &bytes.Buffer{}
	from, err := zip.NewReader(bytes.NewReader(plain.Bytes()), int64(plain.Len()))
	must(t, err)
	to := zip.NewWriter(out)
	for _, part := range from.File {
		if part.Name != name {
			must(t, to.Copy(part))
		}
	}
	part, err := to.Create(name)
	must(t, err)
	_, err = io.WriteString(part, "<all>"+elements+"</all>")
	must(t, errors.Join(err, to.Close()))
	return out
}

func TestAWorkbookThatIsTooLargeOrBrokenIsRefusedAndLeavesNothing(t *testing.T) {
	t.Parallel()
	var archive bytes.Buffer
	must(t, zip.NewWriter(&archive).Close())
	whole := withSheet(t, "", 0)
	for want, file := range map[string]io.Reader{
		"larger than 32 MiB":           bytes.NewReader(make([]byte, 33<<20)),
		"unpacks to more than 256 MiB": withSheet(t, "", 1<<40),
		"100 times its size":           withSheet(t, strings.Repeat("<row/>", 2<<20), 0),
		"more than it claims":          withSheet(t, strings.Repeat("<row/>", 1<<18), 200),
		"a row of more than":           withSheet(t, "<row>"+strings.Repeat("<c/>", 600_000)+"</row>", 0),
		"more than 256 MiB":            withSheet(t, strings.Repeat(`<row><c t="s"><v>0</v></c></row>`, 10_000), 0),
		"50 million cells":             withSheet(t, strings.Repeat(`<row><c r="XFD1"><v>1</v></c></row>`, 3100), 0),
		"1000 sheets":                  withPart(t, "xl/workbook.xml", strings.Repeat("<sheet/>", 1001)),
		"styles and names":             withPart(t, "xl/styles.xml", strings.Repeat("<xf/>", 300_000)),
		"more than 2 MiB":              withSheet(t, "<row>"+strings.Repeat(`<c t="s"><v>0</v></c>`, 100)+"</row>", 0),
		"damaged":                      withSheet(t, "<row><c t=\"str\"><v>\x0b</v></c></row><row/>", 0),
		"cut short":                    io.LimitReader(whole, int64(whole.Len()/2)),
		"is an archive":                &archive,
	} {
		dir := t.TempDir()
		if _, err := workbook.Open(t.Context(), file, dir); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		if left, _ := os.ReadDir(dir); len(left) > 0 {
			t.Errorf("%s: left %v", want, left)
		}
	}
}

func TestRowsKeepTheirNumbersAndCellsTheirPlaces(t *testing.T) {
	t.Parallel()
	book, err := workbook.Open(t.Context(), withSheet(t, `<row r="2" hidden="1">`+
		`<c r="B2" t="inlineStr"><is><r><t>Zo</t></r><r><t>ë </t></r></is></c><c r="C2"><v>8.5240000001E10</v></c><c r="D2" t="b"><v>1</v></c></row>`+
		`<row r="3"><c r="A3"><f>1+1</f></c></row>`, 0), t.TempDir())
	must(t, err)
	defer book.Close()
	var got string
	for row, err := range book.Rows("Users") {
		must(t, err)
		got += fmt.Sprintf("%d %q; ", row.Number, row.Cells)
	}
	if want := `1 []; 2 ["" "Zoë" "85240000001" "1"]; 3 [""]; `; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if all := fmt.Sprint(book.Caveats); !strings.Contains(all, "never computed") || !strings.Contains(all, "hidden") {
		t.Errorf("caveats: %q", book.Caveats)
	}
}

func TestACellIsNeverCutShort(t *testing.T) {
	t.Parallel()
	w, err := workbook.NewWriter("Users", []string{"Name"})
	must(t, err)
	defer w.Close()
	if err := w.Add([]string{strings.Repeat("x", 40_000)}); !errors.Is(err, workbook.ErrLongCell) {
		t.Errorf("got %v", err)
	}
}
