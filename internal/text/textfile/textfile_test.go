package textfile_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"authflow/internal/text/textfile"
)

func decode(t *testing.T, source io.Reader) string {
	t.Helper()
	text, err := io.ReadAll(textfile.NewReader(source))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestEveryEncodingGivesTheSameText(t *testing.T) {
	encodings := map[string]encoding.Encoding{
		"UTF-8": unicode.UTF8, "UTF-8 with BOM": unicode.UTF8BOM, "Windows-1252": charmap.Windows1252,
		"UTF-16LE":          unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE":          unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-16LE with BOM": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE with BOM": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
	}
	texts := []string{
		"", "a", "Name;Price\r\nZoë “Z” Müller;5 €\r\n", "ends in é",
		strings.Repeat("plain line\n", 2000) + "René\n",
		"姓名,邮箱\n王一,a@example.com 🙂\n",
	}
	for name, enc := range encodings {
		for _, want := range texts {
			saved, err := enc.NewEncoder().Bytes([]byte(want))
			if err != nil {
				continue // Windows-1252 has no Chinese
			}
			for _, source := range []io.Reader{bytes.NewReader(saved), iotest.OneByteReader(bytes.NewReader(saved))} {
				if got := decode(t, source); got != want {
					t.Errorf("%s: got %.40q, want %.40q", name, got, want)
				}
			}
		}
	}
}

func TestAStrayNULDoesNotMeanUTF16(t *testing.T) {
	want := "email,name\njo@example.com,Jo\x00\n"
	if got := decode(t, strings.NewReader(want)); got != want {
		t.Errorf("got %q", got)
	}
}

func TestAnyBytesBecomeValidUTF8(t *testing.T) {
	random := rand.NewChaCha8([32]byte{1})
	for size := range 300 {
		data := make([]byte, size*17)
		_, _ = random.Read(data)
		if got := decode(t, bytes.NewReader(data)); !utf8.ValidString(got) {
			t.Fatalf("%x gave invalid UTF-8", data)
		}
	}
}

func TestFailuresReachTheCaller(t *testing.T) {
	broken := errors.New("broken")
	source := io.MultiReader(strings.NewReader("start"), iotest.ErrReader(broken))
	if _, err := io.ReadAll(textfile.NewReader(source)); !errors.Is(err, broken) {
		t.Errorf("broken source: %v", err)
	}
	if _, err := textfile.Read(filepath.Join(t.TempDir(), "missing")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("missing file: %v", err)
	}
}
