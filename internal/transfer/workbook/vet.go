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
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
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
	// It fills each row up to its last value, and spends some 240 bytes on each element of the styles.
	maxCells    = 50_000_000
	maxElements = 300_000
	maxSheets   = 1000
)

const textsPart = "xl/sharedstrings.xml"

var (
	errDamaged  = errors.New("the workbook is damaged or cut short; open it in a spreadsheet and save it again")
	errArchive  = errors.New("the file is an archive, or a workbook other than .xlsx; unpack it, or save it as .xlsx or CSV")
	errUnpacked = tooLarge("unpacks to more than %d MiB", maxUnpackedBytes>>20)
	errLongRow  = tooLarge("has a row of more than %d MiB", maxRowBytes>>20)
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
	// The texts come first, as cells refer to them.
	parts := slices.Clone(archive.File)
	if i := slices.IndexFunc(parts, func(part *zip.File) bool { return partName(part) == textsPart }); i > 0 {
		parts[0], parts[i] = parts[i], parts[0]
	}
	for _, part := range parts {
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
	return name == textsPart || strings.HasPrefix(name, "xl/worksheets/") && isXML(part)
}

// describesBook reports whether the library decodes the whole part as it opens the workbook.
func describesBook(part *zip.File) bool {
	name := partName(part)
	return slices.ContainsFunc([]string{"xl/workbook", "xl/styles", "xl/theme/", "xl/_rels/", "_rels/", "[content_types]"}, func(prefix string) bool {
		return strings.HasPrefix(name, prefix) && (isXML(part) || strings.HasSuffix(name, ".rels"))
	})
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
		if size <= maxPartInMemory || name != textsPart && !strings.HasPrefix(name, "xl/worksheets/sheet") {
			inMemory += size
		}
	}
	switch {
	case all > maxUnpackedBytes:
		return errUnpacked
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
	// textBytes is the size of each shared text. Cells can repeat one so often that a small sheet reads as a vast one.
	textBytes          []int
	rowBytes, allBytes int
	cellType           string
	// column is that of the present cell, and rowCells that of the row's last value.
	column, rowCells, allCells int
	elements, sheets           int
	// awaitsValue is set from a cell's formula to its result.
	awaitsValue, inValue, inText bool
}

func (s *scanner) part(ctx context.Context, part *zip.File) error {
	content, err := part.Open()
	if err != nil {
		return errDamaged
	}
	defer content.Close()
	if holdsCells(part) {
		return s.cells(ctx, content)
	}
	if describesBook(part) {
		if err := s.countElements(content); err != nil {
			return err
		}
	}
	if _, err := io.Copy(io.Discard, io.LimitReader(content, maxUnpackedBytes)); err != nil {
		return readFault(err)
	}
	return nil
}

// countElements leaves faults in the XML to the library, which takes more encodings.
func (s *scanner) countElements(content io.Reader) error {
	decoder := xml.NewDecoder(content)
	decoder.CharsetReader = func(_ string, in io.Reader) (io.Reader, error) { return in, nil }
	for token, err := decoder.RawToken(); err == nil; token, err = decoder.RawToken() {
		element, begins := token.(xml.StartElement)
		if !begins {
			continue
		}
		if s.elements++; element.Name.Local == "sheet" {
			s.sheets++
		}
		switch {
		case s.sheets > maxSheets:
			return tooLarge("has more than %d sheets", maxSheets)
		case s.elements > maxElements:
			return tooLarge("has more than %d styles and names", maxElements)
		}
	}
	return nil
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
		case s.allBytes > maxUnpackedBytes:
			return errUnpacked
		case allowance.N == 0 || s.rowBytes > maxRowBytes:
			return errLongRow
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return readFault(err)
		case s.allCells > maxCells:
			return tooLarge("has more than %d million cells, counting the empty ones before each row's last value", maxCells/1_000_000)
		case len(s.textBytes) > maxTexts:
			return tooLarge("has more than %d different texts", maxTexts)
		}
		switch token := token.(type) {
		case xml.StartElement:
			depth++
			s.start(token)
		case xml.CharData:
			s.text(token)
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
	if name := element.Name.Local; (name == "v" || name == "is" || name == "f") && s.column > s.rowCells {
		s.rowCells, s.allCells = s.column, s.allCells+s.column-s.rowCells
	}
	switch element.Name.Local {
	case "si":
		s.textBytes, s.inText = append(s.textBytes, 0), true
	case "row":
		s.rowBytes, s.column, s.rowCells = 0, 0, 0
		if hidden := attribute(element, "hidden"); hidden == "1" || hidden == "true" {
			s.caveat("the workbook has rows that are hidden or filtered out, which count like any other")
		}
	case "c":
		s.cellType, s.awaitsValue = attribute(element, "t"), false
		s.column++
		if column, err := excelize.ColumnNameToNumber(strings.TrimRight(attribute(element, "r"), "0123456789")); err == nil {
			s.column = column
		}
	case "f":
		s.awaitsValue = true
	case "v":
		// A formula's text may be empty.
		s.inValue, s.awaitsValue = true, s.awaitsValue && s.cellType != "str"
	case "mergeCell":
		const letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
		first, last, _ := strings.Cut(attribute(element, "ref"), ":")
		if strings.TrimLeft(first, letters) != strings.TrimLeft(last, letters) {
			s.caveat("the workbook has cells merged across rows, whose value counts only for the first row")
		}
	}
}

func (s *scanner) text(text xml.CharData) {
	switch {
	case s.inText:
		s.textBytes[len(s.textBytes)-1] += len(text)
	case s.inValue && s.cellType == "s":
		if i, err := strconv.Atoi(strings.TrimSpace(string(text))); err == nil && i >= 0 && i < len(s.textBytes) {
			s.rowBytes, s.allBytes = s.rowBytes+s.textBytes[i], s.allBytes+s.textBytes[i]
		}
	}
	s.awaitsValue = s.awaitsValue && !s.inValue
}

func (s *scanner) end(name string) {
	s.inValue, s.inText = false, s.inText && name != "si"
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
