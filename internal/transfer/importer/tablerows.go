package importer

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
)

// tableSplitter cuts delimited text into rows. Unlike encoding/csv it goes on with the next line
// after a quote that is never closed, and so neither loses the rest of the file nor holds it in memory.
type tableSplitter struct {
	lines *bufio.Scanner
	// ahead holds lines that have been scanned but not used; line is the number of the last one used.
	ahead []string
	line  int
}

const maxLinesInRow = 100

var (
	errOpenQuote = errors.New("a quoted cell is never closed")
	errBadQuote  = errors.New("a quoted cell is followed by more text; a quote inside a cell is written twice")
)

func newTableSplitter(in io.Reader) *tableSplitter {
	lines := bufio.NewScanner(in)
	lines.Buffer(nil, maxRowBytes+len("\r\n"))
	// What stands before a failed read is part of a row, and may look like another user's address.
	lines.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		advance, line, err := scanAnyLine(data, atEOF && lines.Err() == nil)
		if len(line) > maxRowBytes {
			return 0, nil, bufio.ErrTooLong
		}
		return advance, line, err
	})
	return &tableSplitter{lines: lines}
}

// scanAnyLine ends a line at LF, CR LF or CR.
func scanAnyLine(data []byte, atEOF bool) (advance int, line []byte, err error) {
	i := bytes.IndexAny(data, "\r\n")
	if i >= 0 && i+1 < len(data) && data[i] == '\r' && data[i+1] != '\n' {
		return i + 1, data[:i], nil
	}
	return bufio.ScanLines(data, atEOF)
}

// peek returns the line that is n lines after the next.
func (s *tableSplitter) peek(n int) (string, bool) {
	for len(s.ahead) <= n {
		if !s.lines.Scan() {
			return "", false
		}
		s.ahead = append(s.ahead, s.lines.Text())
	}
	return s.ahead[n], true
}

func (s *tableSplitter) skip(lines int) {
	s.ahead, s.line = s.ahead[lines:], s.line+lines
}

// err returns what stopped the reading, unless that was the end of the file.
func (s *tableSplitter) err() error {
	if errors.Is(s.lines.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("line %d: %w", s.line+1, errLongRow)
	}
	return s.lines.Err()
}

type tableRow struct {
	line  int
	cells []string
	err   error
}

func (s *tableSplitter) next(separator string) (tableRow, bool) {
	text, ok := s.peek(0)
	if !ok {
		return tableRow{}, false
	}
	row, lines := tableRow{line: s.line + 1}, 1
	row.cells, row.err = splitCells(text, separator)
	for ; errors.Is(row.err, errOpenQuote) && lines < maxLinesInRow && len(text) < maxRowBytes; lines++ {
		more, ok := s.peek(lines)
		if !ok {
			break
		}
		text += "\n" + more
		row.cells, row.err = splitCells(text, separator)
	}
	if row.err != nil && lines > 1 {
		row.err, lines = errOpenQuote, 1
	}
	s.skip(lines)
	return row, true
}

// splitCells returns a row's cells, trimmed.
func splitCells(text, separator string) ([]string, error) {
	var cells []string
	for more := true; more; {
		var cell string
		if quoted, ok := strings.CutPrefix(strings.TrimLeft(text, " "), `"`); ok {
			end := closingQuote(quoted)
			if end < 0 {
				return nil, errOpenQuote
			}
			var after string
			if after, text, more = strings.Cut(quoted[end+1:], separator); strings.TrimSpace(after) != "" {
				return nil, errBadQuote
			}
			cell = strings.ReplaceAll(quoted[:end], `""`, `"`)
		} else {
			cell, text, more = strings.Cut(text, separator)
		}
		// Fixed-width exports pad with NUL.
		cells = append(cells, strings.TrimSpace(strings.TrimRight(cell, "\x00")))
	}
	return cells, nil
}

func closingQuote(text string) int {
	for i := 0; i < len(text); i++ {
		if text[i] != '"' {
			continue
		}
		if i+1 == len(text) || text[i+1] != '"' {
			return i
		}
		i++
	}
	return -1
}
