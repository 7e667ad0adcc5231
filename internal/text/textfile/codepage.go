package textfile

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
)

// NewReaderIn is NewReader for a file in a named encoding, such as windows-1250, latin2 or gbk.
// A byte order mark still decides, as does text that is plainly UTF-8. Bytes that the encoding lacks
// become U+FFFD. With no name it detects.
func NewReaderIn(source io.Reader, name string) (*Reader, error) {
	r := NewReader(source)
	if name == "" {
		return r, nil
	}
	if r.stated = encodingNamed(name); r.stated == nil {
		return nil, fmt.Errorf("the encoding %q is not known; try a name such as utf-8, windows-1250, iso-8859-2, macintosh, gbk or shift_jis", name)
	}
	return r, nil
}

// encodingNamed knows the names of the web and of IANA, and how Windows and Python spell them.
func encodingNamed(name string) encoding.Encoding {
	name = strings.ToLower(strings.TrimSpace(name))
	bare := strings.NewReplacer("-", "", "_", "", " ", "").Replace(name)
	number := strings.TrimLeft(bare, "abcdefghijklmnopqrstuvwxyz")
	other := map[string]string{
		"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "cp65001": "utf-8", "cputf8sig": "utf-8",
		"cpmacroman": "macintosh", "cpshiftjis": "shift_jis",
	}
	for _, spelling := range []string{name, strings.ReplaceAll(name, "_", "-"), bare, other["cp"+number], other["cp"+bare], "cp" + number, "windows-" + number} {
		if e, err := htmlindex.Get(spelling); err == nil && e != encoding.Replacement {
			return e
		}
		if e, err := ianaindex.IANA.Encoding(spelling); err == nil && e != nil {
			return e
		}
	}
	return nil
}

// isPlainlyUTF8 reports whether a sample has too much valid UTF-8, and nothing else, to be in the
// encoding named. A letter or two of Chinese can pass for UTF-8 by chance; an accent all but never does.
func isPlainlyUTF8(sample []byte, named encoding.Encoding) bool {
	enough := 4
	if _, singleByte := named.(*charmap.Charmap); singleByte {
		enough = 1
	}
	for utf8.FullRune(sample) {
		c, size := utf8.DecodeRune(sample)
		if c == utf8.RuneError && size == 1 {
			return false
		}
		if sample = sample[size:]; size > 1 {
			enough--
		}
	}
	return enough <= 0
}

// Guessed reports whether any byte so far was read as Windows-1252.
func (r *Reader) Guessed() bool { return r.lenient.guessed }

// oddWord matches what the letters of Central Europe, the Mac and DOS become in Windows-1252: a sign
// that touches a letter (£ukasz), or an accented capital after a small letter (AndrŽ).
var oddWord = regexp.MustCompile(`[£³¹¯¥±¶¼¾¦¬‰‚†‡ˆ‹Ÿ\x{80}-\x{9f}\x{fffd}]\pL|\pL[£³¹¯¥±¶¼¾¦¬‰‚†‡ˆ‹Ÿ\x{80}-\x{9f}\x{fffd}]|\pL[¿¡¤¢§¨]\pL|\p{Ll}[ŽŠŒ]`)

// LooksMisread reports whether text from the reader was likely in another encoding. Cyrillic or
// Chinese comes out as runs of accents and signs, which no Western word has.
func (r *Reader) LooksMisread(text string) bool {
	if r.stated != nil {
		return strings.ContainsRune(text, utf8.RuneError)
	}
	const shortestRun = 3
	isWestern := func(c rune) bool {
		_, western := charmap.Windows1252.EncodeRune(c)
		return western
	}
	return r.Guessed() && (oddWord.MatchString(text) ||
		slices.ContainsFunc(strings.FieldsFunc(text, func(c rune) bool { return c < utf8.RuneSelf }), func(run string) bool {
			return utf8.RuneCountInString(run) >= shortestRun && strings.ContainsFunc(run, isWestern)
		}))
}
