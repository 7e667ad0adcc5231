// Package textfile reads text as editors and spreadsheets save it, and yields plain UTF-8.
//
// A byte order mark decides the encoding and is dropped. Without one, UTF-16 is recognised by its
// zero bytes. Anything else is UTF-8, in which a byte that is not valid is read as Windows-1252;
// deciding byte by byte lets a file stream even if its first accent comes on the last line.
// A caller who knows the encoding can name it.
// Line endings are left as they are.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const (
	sampleSize = 1024
	// statedSampleSize is how far a file is searched for proof that it is not in the encoding named.
	statedSampleSize = 64 << 10
)

// Read returns the text of the file at path as UTF-8.
func Read(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return io.ReadAll(NewReader(file))
}

// NewReader returns a reader of source's text as UTF-8. It reads nothing until it is read from.
func NewReader(source io.Reader) *Reader {
	return &Reader{source: source}
}

// Reader reads text as UTF-8.
type Reader struct {
	source  io.Reader
	stated  encoding.Encoding
	decoded io.Reader
	lenient lenientUTF8
}

func (r *Reader) Read(p []byte) (int, error) {
	if r.decoded == nil {
		size := sampleSize
		if r.stated != nil {
			size = statedSampleSize
		}
		buffered := bufio.NewReaderSize(r.source, size)
		sample, err := buffered.Peek(size)
		if err != nil && !errors.Is(err, io.EOF) {
			r.source = buffered // keeps what was read, for a caller that tries again
			return 0, err
		}
		decoder, markSize := r.detect(sample)
		_, _ = buffered.Discard(markSize) // these bytes are in the buffer
		r.decoded = transform.NewReader(buffered, decoder)
	}
	return r.decoded.Read(p)
}

// detect picks a decoder from the start of a file, and says how long its byte order mark is.
func (r *Reader) detect(sample []byte) (decoder transform.Transformer, markSize int) {
	switch {
	case bytes.HasPrefix(sample, []byte{0xEF, 0xBB, 0xBF}):
		return &r.lenient, 3
	case bytes.HasPrefix(sample, []byte{0xFF, 0xFE, 0, 0}):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM).NewDecoder(), 4
	case bytes.HasPrefix(sample, []byte{0, 0, 0xFE, 0xFF}):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM).NewDecoder(), 4
	case bytes.HasPrefix(sample, []byte{0xFF, 0xFE}):
		return utf16(unicode.LittleEndian), 2
	case bytes.HasPrefix(sample, []byte{0xFE, 0xFF}):
		return utf16(unicode.BigEndian), 2
	case r.stated != nil && isPlainlyUTF8(sample, r.stated):
		r.stated = nil
		return &r.lenient, 0
	case r.stated != nil:
		return r.stated.NewDecoder(), 0
	}
	var zeros [2]int // at even and at odd offsets
	for i, b := range sample {
		if b == 0 {
			zeros[i%2]++
		}
	}
	// Even Chinese data has ASCII separators, while a stray NUL does not make a file UTF-16.
	switch enough := len(sample) / 16; {
	case zeros[1] > zeros[0] && zeros[1] > enough:
		return utf16(unicode.LittleEndian), 0
	case zeros[0] > zeros[1] && zeros[0] > enough:
		return utf16(unicode.BigEndian), 0
	}
	return &r.lenient, 0
}

func utf16(order unicode.Endianness) transform.Transformer {
	return unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder()
}

// lenientUTF8 copies valid UTF-8 and reads every other byte as Windows-1252.
type lenientUTF8 struct {
	transform.NopResetter
	guessed bool
}

func (l *lenientUTF8) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		if !atEOF && !utf8.FullRune(src[read:]) {
			return written, read, transform.ErrShortSrc
		}
		r, size := utf8.DecodeRune(src[read:])
		if r == utf8.RuneError && size == 1 {
			r, l.guessed = charmap.Windows1252.DecodeByte(src[read]), true
		}
		if written+utf8.RuneLen(r) > len(dst) {
			return written, read, transform.ErrShortDst
		}
		written += utf8.EncodeRune(dst[written:], r)
		read += size
	}
	return written, read, nil
}
