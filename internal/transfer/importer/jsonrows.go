package importer

import (
	"bufio"
	"errors"
	"fmt"
	"io"
)

// jsonRow is the text of one object that should be a user.
type jsonRow struct {
	line int
	data []byte
	// list is the key of the array that holds the row, if that has one.
	list string
	// err says why there is no data.
	err error
}

// jsonSplitter finds the users in a file of JSON lines, an array, or an object with an array under
// "users" or "records". It only matches brackets, because a decoder can neither say on which line
// a value began nor go on after a mistake.
type jsonSplitter struct {
	in           *bufio.Reader
	emit         func(jsonRow) error
	line, column int
	switchedOn   []string
}

var (
	errBrokenRow = errors.New("the row's JSON is cut short or malformed")
	errLongRow   = fmt.Errorf("the row is longer than %d bytes", maxRowBytes)
)

// splitJSON returns the keys that are true in an object that wraps the users.
func splitJSON(in *bufio.Reader, emit func(jsonRow) error) (switchedOn []string, err error) {
	s := &jsonSplitter{in: in, emit: emit, line: 1}
	err = s.rows("", true)
	return s.switchedOn, err
}

func (s *jsonSplitter) peek() (byte, error) {
	next, err := s.in.Peek(1)
	if err != nil {
		return 0, err
	}
	return next[0], nil
}

// advance steps over the byte that peek returned.
func (s *jsonSplitter) advance(b byte) {
	_, _ = s.in.ReadByte() // It is in the buffer.
	s.column++
	if b == '\n' {
		s.line, s.column = s.line+1, 0
	}
}

func isSpace(b byte) bool { return b == ' ' || b == '\t' || b == '\r' || b == '\n' }

// rows reads to the end of the file if top is set, and otherwise to the end of the open array.
func (s *jsonSplitter) rows(list string, top bool) error {
	for {
		b, err := s.peek()
		switch {
		case errors.Is(err, io.EOF) && top:
			return nil
		case errors.Is(err, io.EOF):
			return fmt.Errorf("line %d: the file ends inside the list of users, so some may be missing", s.line)
		case err != nil:
		case b == '{':
			err = s.object(list, top)
		case b == '[' && top:
			s.advance(b)
			err = s.rows("", false)
		case b == ']' && !top:
			s.advance(b)
			return nil
		case b == ',' || isSpace(b):
			s.advance(b)
		default:
			err = s.stray(top)
		}
		if err != nil {
			return err
		}
	}
}

// stray reports text that is not an object, up to the end of its line or, in an array, the next bracket.
func (s *jsonSplitter) stray(top bool) error {
	row := jsonRow{line: s.line, err: errors.New("the row is not a JSON object")}
	for {
		b, err := s.peek()
		if err != nil || b == '\n' || !top && (b == '{' || b == ']') {
			return s.emit(row)
		}
		s.advance(b)
	}
}

// object emits the object that begins here or, if it wraps a list of users, the rows of that.
func (s *jsonSplitter) object(list string, top bool) error {
	row, column := jsonRow{line: s.line, list: list}, s.column
	const maxSwitches = 200
	var scan objectScan
	var switchedOn []string
	wrapper := false
	defer func() {
		if wrapper && len(s.switchedOn) < maxSwitches {
			s.switchedOn = append(s.switchedOn, switchedOn...)
		}
	}()
	for {
		b, err := s.peek()
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if err != nil || b == '{' && s.line > row.line && s.column == column && scan.endsBeforeNextRow(s.line-row.line) {
			row.err = errBrokenRow
			return s.emit(row)
		}
		s.advance(b)
		if b == '[' && top && scan.atUserList() {
			if err := s.rows(string(scan.key), false); err != nil {
				return err
			}
			wrapper, scan.last = true, ']'
			continue
		}
		if b == 't' && top && scan.atOwnValue() && len(switchedOn) < maxSwitches {
			switchedOn = append(switchedOn, string(scan.key))
		}
		if scan.add(b); scan.depth > 0 {
			continue
		}
		if wrapper {
			return nil
		}
		if row.data = scan.data; len(row.data) > maxRowBytes {
			row.data, row.err = nil, errLongRow
		}
		return s.emit(row)
	}
}

// objectScan follows the nesting of one object.
type objectScan struct {
	data []byte
	// key is the start of the latest string.
	key []byte
	// last is the latest byte that is not white space.
	last              byte
	depth             int
	inString, escaped bool
}

func (o *objectScan) add(b byte) {
	const longestKey = 16
	if len(o.data) <= maxRowBytes {
		o.data = append(o.data, b)
	}
	if !isSpace(b) {
		o.last = b
	}
	switch {
	case b == '\n':
		// No string holds a line break, so a lost quote harms one line only.
		o.inString, o.escaped = false, false
	case o.escaped:
		o.escaped = false
	case b == '"':
		if o.inString = !o.inString; o.inString {
			o.key = o.key[:0]
		}
	case o.inString:
		if o.escaped = b == '\\'; len(o.key) < longestKey {
			o.key = append(o.key, b)
		}
	case b == '{' || b == '[':
		o.depth++
	case b == '}' || b == ']':
		o.depth--
	}
}

// atOwnValue reports whether the value of one of the object's own keys is due.
func (o *objectScan) atOwnValue() bool { return o.depth == 1 && !o.inString && o.last == ':' }

func (o *objectScan) atUserList() bool {
	return o.atOwnValue() && (string(o.key) == "users" || string(o.key) == "records")
}

// endsBeforeNextRow judges a brace in the same column as the object's own, some lines further down.
// It begins the next row in a file with one to a line, and wherever no value is due.
func (o *objectScan) endsBeforeNextRow(lines int) bool {
	return !o.inString && (lines == 1 || o.last != '[' && o.last != ',' && o.last != ':')
}
