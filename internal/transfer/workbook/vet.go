package workbook

import (
	"archive/zip"
	"bufio"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

const (
	maxFileBytes     = 32 << 20
	maxUnpackedBytes = 256 << 20
	maxParts         = 2000
	// A table packs to about a twentieth at best. Below smallBytes the ratio costs nothing.
	maxRatio   = 100
	smallBytes = 8 << 20
	// The library holds all but the sheets and their texts in memory, and an index of those texts.
	maxOtherBytes = 16 << 20
	maxTexts      = 1_000_000
	maxRowBytes   = 2 << 20
)

var (
	errDamaged = errors.New("the workbook is damaged or cut short; open it in a spreadsheet and save it again")
	errArchive = errors.New("the file is an archive, or a workbook other than .xlsx; unpack it, or save it as .xlsx or CSV")
	errLongRow = tooLarge("has a row of more than %d MiB", maxRowBytes>>20)
)

func tooLarge(format string, limit int) error {
	return fmt.Errorf("the workbook "+format+"; save the users' sheet as CSV, which may be of any size", limit)
}

// vet refuses a workbook that is too large or not well formed. The sizes that the archive claims
// are judged first, and reading a part fails as soon as it outgrows its claim.
func vet(ctx context.Context, file io.ReaderAt, size int64) (caveats []string, err error) {
	if size > maxFileBytes {
		return nil, tooLarge("is larger than %d MiB", maxFileBytes>>20)
	}
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return nil, errDamaged
	}
	if !slices.ContainsFunc(archive.File, func(part *zip.File) bool { return strings.HasPrefix(partName(part), "xl/workbook") && isXML(part) }) {
		return nil, errArchive
	}
	if err := checkSizes(archive.File, size); err != nil {
		return nil, err
	}
	var scan scanner
	for _, part := range archive.File {
		if err := scan.part(ctx, part); err != nil {
			return nil, err
		}
	}
	return scan.caveats, nil
}

func partName(part *zip.File) string { return strings.ToLower(strings.ReplaceAll(part.Name, `\`, "/")) }

func isXML(part *zip.File) bool { return strings.HasSuffix(partName(part), ".xml") }

func holdsCells(part *zip.File) bool {
	name := partName(part)
	return name == "xl/sharedstrings.xml" || strings.HasPrefix(name, "xl/worksheets/") && isXML(part)
}

func checkSizes(parts []*zip.File, packed int64) error {
	if len(parts) > maxParts {
		return tooLarge("has more than %d parts", maxParts)
	}
	var all, inMemory int64
	for _, part := range parts {
		size := int64(min(part.UncompressedSize64, maxUnpackedBytes+1))
		all += size
		name := partName(part)
		if size <= maxPartInMemory || name != "xl/sharedstrings.xml" && !strings.HasPrefix(name, "xl/worksheets/sheet") {
			inMemory += size
		}
	}
	switch {
	case all > maxUnpackedBytes:
		return tooLarge("unpacks to more than %d MiB", maxUnpackedBytes>>20)
	case all > smallBytes && all > maxRatio*packed:
		return tooLarge("unpacks to more than %d times its size", maxRatio)
	case inMemory > maxOtherBytes:
		return tooLarge("has more than %d MiB of pictures, styles and small sheets", maxOtherBytes>>20)
	}
	return nil
}

// scanner follows the XML of the parts that hold cells.
type scanner struct {
	caveats []string
	texts   int
	// awaitsValue is set from a cell's formula to its result.
	awaitsValue, inValue, isText bool
}

func (s *scanner) part(ctx context.Context, part *zip.File) error {
	content, err := part.Open()
	if err != nil {
		return errDamaged
	}
	defer content.Close()
	if holdsCells(part) {
		err = s.cells(ctx, content)
	} else if _, err = io.Copy(io.Discard, content); err != nil {
		err = readFault(err)
	}
	return err
}

func readFault(err error) error {
	if errors.Is(err, zip.ErrFormat) {
		return errors.New("the workbook unpacks to more than it claims; open it in a spreadsheet and save it again")
	}
	return errDamaged
}

func (s *scanner) cells(ctx context.Context, content io.Reader) error {
	allowance := &io.LimitedReader{R: content, N: maxRowBytes}
	decoder := xml.NewDecoder(bufio.NewReader(allowance))
	for depth := 0; ; {
		token, err := decoder.Token()
		switch {
		case allowance.N == 0:
			return errLongRow
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return readFault(err)
		case s.texts > maxTexts:
			return tooLarge("has more than %d different texts", maxTexts)
		}
		switch token := token.(type) {
		case xml.StartElement:
			depth++
			s.start(token)
		case xml.CharData:
			s.awaitsValue = s.awaitsValue && !s.inValue
		case xml.EndElement:
			s.end(token.Name.Local)
			// Rows, and the links and merges after them, lie two levels down; texts lie one.
			if depth--; depth == 1 || depth == 2 && token.Name.Local != "r" && token.Name.Local != "t" {
				allowance.N = maxRowBytes
				if err := ctx.Err(); err != nil {
					return err
				}
			}
		}
	}
}

func (s *scanner) start(element xml.StartElement) {
	switch element.Name.Local {
	case "si":
		s.texts++
	case "row":
		if hidden := attribute(element, "hidden"); hidden == "1" || hidden == "true" {
			s.caveat("the workbook has rows that are hidden or filtered out, which count like any other")
		}
	case "c":
		s.isText, s.awaitsValue = attribute(element, "t") == "str", false
	case "f":
		s.awaitsValue = true
	case "v":
		// A formula's text may be empty.
		s.inValue, s.awaitsValue = true, s.awaitsValue && !s.isText
	case "mergeCell":
		const letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
		first, last, _ := strings.Cut(attribute(element, "ref"), ":")
		if strings.TrimLeft(first, letters) != strings.TrimLeft(last, letters) {
			s.caveat("the workbook has cells merged across rows, whose value counts only for the first row")
		}
	}
}

func (s *scanner) end(name string) {
	s.inValue = false
	if name == "c" && s.awaitsValue {
		s.caveat("the workbook has formulas that were never computed, which count as empty; open it in a spreadsheet and save it")
	}
}

func (s *scanner) caveat(text string) {
	if !slices.Contains(s.caveats, text) {
		s.caveats = append(s.caveats, text)
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}
