package faultrun_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"maps"
	"mime/multipart"
	"net/http"
	"slices"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

const joAsJSON = `{"email":"` + jo + `"}`

// dryRun offers a file with one user. A row that fails counts as a refusal.
func dryRun(t *testing.T, s *servertest.Server, file string) *servertest.Response {
	answer := asOperator(s.Client(t)).Send(http.MethodPost, "/admin/v1/imports?dry_run=true", "", file)
	if answer.Status == http.StatusOK && answer.Field("imported") != "1" {
		answer.Status = http.StatusBadRequest
	}
	return answer
}

func fileOfSize(n int) string { return joAsJSON + strings.Repeat("\n", n-len(joAsJSON)) }

func TestLimitsOfAnImport(t *testing.T) {
	s := startStill(t, "")
	with := func(members string) *servertest.Response {
		return dryRun(t, s, `{"email":"`+jo+`",`+members+"}\n")
	}
	table := func(lineEnd string) func(int) *servertest.Response {
		return func(n int) *servertest.Response {
			return dryRun(t, s, "name,email"+lineEnd+"Jo,"+jo+strings.Repeat(" ", n-len("Jo,"+jo))+lineEnd)
		}
	}
	probe(t,
		limit{"row of JSON", 1 << 20, func(n int) *servertest.Response { return dryRun(t, s, padded(joAsJSON, n)) }, "longer than 1048576 bytes"},
		limit{"row of CSV with LF", 1 << 20, table("\n"), "longer than 1048576 bytes"},
		limit{"row of CSV with CR LF", 1 << 20, table("\r\n"), "longer than 1048576 bytes"},
		limit{"lines in a row", 100, func(n int) *servertest.Response {
			return dryRun(t, s, "email,name\n"+jo+`,"Jo`+strings.Repeat("\n", n-1)+"\"\n")
		}, "quoted cell"},
		limit{"line of the header", 50, func(n int) *servertest.Response {
			return dryRun(t, s, strings.Repeat("A title\n", n-1)+"email,name\n"+jo+",Jo\n")
		}, "first 50 lines"},
		limit{"name", 256, func(n int) *servertest.Response { return with(`"name":"` + text(n) + `"`) }, "256 bytes"},
		limit{"claim", 1024, func(n int) *servertest.Response { return with(`"gender":"` + text(n) + `"`) }, "1024 bytes"},
		limit{"group name", 128, func(n int) *servertest.Response { return with(`"groups":["` + text(n) + `"]`) }, "128 bytes"},
		limit{"groups", 100, func(n int) *servertest.Response {
			return with(`"groups":[` + strings.Join(listOf(n, func(name string) string { return `"` + name + `"` }), ",") + "]")
		}, "more than 100"},
		limit{"custom attributes", 32 << 10, func(n int) *servertest.Response {
			return with(`"custom_attributes":{"a":"` + text(n-len(`a""`)) + `"}`)
		}, "32768 bytes"},
		limit{"depth of a custom attribute", 30, func(n int) *servertest.Response {
			return with(`"custom_attributes":{"a":` + strings.Repeat("[", n) + "1" + strings.Repeat("]", n) + "}")
		}, "30 levels"},
	)

	console := s.Client(t)
	console.SignUpAdministrator(administrator)
	probe(t, limit{"file in the console", 16 << 20, func(n int) *servertest.Response {
		return upload(t, console, "/console/import", fileOfSize(n))
	}, "16 MiB"})
	if *full {
		probe(t, limit{"file", 256 << 20, func(n int) *servertest.Response { return dryRun(t, s, fileOfSize(n)) }, "256 MiB"})
	}
}

func upload(t *testing.T, browser *servertest.Client, page, content string) *servertest.Response {
	var body bytes.Buffer
	_, fields := apptest.FormOn(browser.Get(page))
	form := multipart.NewWriter(&body)
	for name := range fields {
		must(t, form.WriteField(name, fields.Get(name)))
	}
	file, err := form.CreateFormFile("file", "users")
	must(t, err)
	_, err = io.WriteString(file, content)
	must(t, err)
	must(t, form.Close())
	return browser.Send(http.MethodPost, page, form.FormDataContentType(), body.String())
}

// book is the parts of a workbook. Those whose names end in .bin are stored, and the others deflated.
type book map[string]string

const (
	sheetPart, textsPart = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"
	// These count as sheets, which are not held in memory once they are large.
	storedPart, deflatedPart = "xl/worksheets/sheet2.bin", "xl/worksheets/sheet3.dat"

	officeSchemas = "http://schemas.openxmlformats.org/"
	cellsSchema   = `xmlns="` + officeSchemas + `spreadsheetml/2006/main"`
	relations     = officeSchemas + "officeDocument/2006/relationships"
)

func newBook() book {
	relation := func(kind, target string) string {
		return `<Relationships xmlns="` + officeSchemas + `package/2006/relationships"><Relationship Id="r" Type="` + relations + "/" + kind + `" Target="` + target + `"/></Relationships>`
	}
	return book{
		"[Content_Types].xml":        `<Types xmlns="` + officeSchemas + `package/2006/content-types"/>`,
		"_rels/.rels":                relation("officeDocument", "xl/workbook.xml"),
		"xl/_rels/workbook.xml.rels": relation("worksheet", "worksheets/sheet1.xml"),
		"xl/workbook.xml":            `<workbook ` + cellsSchema + ` xmlns:r="` + relations + `"><sheets><sheet name="Users" sheetId="1" r:id="r"/></sheets></workbook>`,
		sheetPart: `<worksheet ` + cellsSchema + `><sheetData><row r="1"><c r="A1" t="s"><v>0</v></c></row>` +
			`<row r="2"><c r="A2" t="s"><v>1</v></c></row></sheetData></worksheet>`,
	}.withTexts(2)
}

func (b book) withTexts(n int) book {
	more := listOf(n-2, func(name string) string { return "<si><t>" + name + "</t></si>" })
	return b.with(textsPart, `<sst `+cellsSchema+`><si><t>email</t></si><si><t>`+jo+`</t></si>`+strings.Join(more, "")+`</sst>`)
}

func (b book) with(name, content string) book {
	b[name] = content
	return b
}

// filled adds a part with which the workbook unpacks to n bytes.
func (b book) filled(name string, n int) book {
	for _, content := range b {
		n -= len(content)
	}
	return b.with(name, text(n))
}

// pack returns the file. Unless size is zero, the archive's comment makes it that long.
func (b book) pack(t *testing.T, size int) string {
	write := func(comment string) string {
		var file strings.Builder
		archive := zip.NewWriter(&file)
		for _, name := range slices.Sorted(maps.Keys(b)) {
			header := &zip.FileHeader{Name: name, Method: zip.Deflate}
			if strings.HasSuffix(name, ".bin") {
				header.Method = zip.Store
			}
			part, err := archive.CreateHeader(header)
			must(t, err)
			_, err = io.WriteString(part, b[name])
			must(t, err)
		}
		must(t, archive.SetComment(comment))
		must(t, archive.Close())
		return file.String()
	}
	if size == 0 {
		return write("")
	}
	return write(text(size - len(write(""))))
}

func TestLimitsOfAWorkbook(t *testing.T) {
	s := startStill(t, "")
	offer := func(b book, size int) *servertest.Response { return dryRun(t, s, b.pack(t, size)) }
	const packed = 90_000
	probe(t,
		limit{"parts", 2000, func(n int) *servertest.Response {
			b := newBook()
			for len(b) < n {
				b.with(fmt.Sprintf("xl/media/%d.bin", len(b)), "")
			}
			return offer(b, 0)
		}, "2000 parts"},
		limit{"unpacked size of a small file", 100 * packed, func(n int) *servertest.Response {
			return offer(newBook().with(storedPart, text(packed/2)).filled(deflatedPart, n), packed)
		}, "100 times"},
		limit{"pictures and styles", 16 << 20, func(n int) *servertest.Response {
			return offer(newBook().filled("xl/media/image.bin", n), 0)
		}, "16 MiB"},
	)
	if !*full {
		return
	}
	probe(t,
		limit{"file", 32 << 20, func(n int) *servertest.Response {
			return offer(newBook().filled(storedPart, n-10_000), n)
		}, "32 MiB"},
		limit{"unpacked size", 256 << 20, func(n int) *servertest.Response {
			return offer(newBook().with(storedPart, text(3<<20)).filled(deflatedPart, n), 0)
		}, "256 MiB"},
		limit{"texts", 1_000_000, func(n int) *servertest.Response { return offer(newBook().withTexts(n), 0) }, "different texts"},
	)
}
