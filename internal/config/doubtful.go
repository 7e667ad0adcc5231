package config

import (
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"

	"authflow/internal/text/textfile"
)

// doubtful is what is valid in a file, and likely not what was meant. No warning quotes the line, which may hold a secret.
type doubtful struct {
	pattern *regexp.Regexp
	problem string
}

var (
	typingSlips = []doubtful{
		{regexp.MustCompile(`^[^#'"]*(:|^\s*-|\[)\s*[“”„‘’].*[“”‘’]\s*([,\]}#].*)?$`), "has a value in curly quotes, which become part of it; type straight ones"},
		{regexp.MustCompile(`^[^#]*(_dir|_file|dir):\s*["']?~/`), "has a path with ~, which names a folder called ~; write the path out"},
		{regexp.MustCompile(`^[^#]*:\s*["']?\$\{\w+\}["']?\s*$`), "has a ${VARIABLE}, which is taken as it stands; set the key's own " + envPrefix + " variable"},
	}
	codePage = doubtful{regexp.MustCompile(`^\s*[^#\s].*[^\x00-\x7f]`), "is not UTF-8, and was read as Windows-1252; save the file as UTF-8"}
)

// readFile returns the text of a configuration file, and a warning for the first line with each kind of doubt.
func readFile(path string) (text []byte, warnings []string, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer file.Close()
	reader := textfile.NewReader(file)
	if text, err = io.ReadAll(reader); err != nil {
		return nil, nil, err
	}
	kinds, lines := slices.Clone(typingSlips), strings.Split(string(text), "\n")
	if reader.Guessed() {
		kinds = append(kinds, codePage)
	}
	for _, kind := range kinds {
		if i := slices.IndexFunc(lines, kind.pattern.MatchString); i >= 0 {
			warnings = append(warnings, fmt.Sprintf("line %d of %s %s", i+1, path, kind.problem))
		}
	}
	return text, warnings, nil
}
