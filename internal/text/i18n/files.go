package i18n

import (
	"bytes"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"golang.org/x/text/language"

	"authflow/internal/text/textfile"
)

//go:embed locales
var embedded embed.FS

type locale struct {
	tag   language.Tag
	texts func() texts
}

// builtinLocales lists the embedded languages, English first.
var builtinLocales = sync.OnceValue(func() []locale {
	var locales []locale
	for _, name := range []string{"en", "de", "es", "fr", "zh-Hans"} {
		locales = append(locales, locale{
			tag:   language.MustParse(name),
			texts: sync.OnceValue(func() texts { return mustMerge("locales/" + name) }),
		})
	}
	return locales
})

// mustMerge reads an embedded folder. A fault in it is a fault of the build, which tests catch.
func mustMerge(folder string) texts {
	merged := texts{}
	paths, _ := fs.Glob(embedded, folder+"/*.json") // fails only on a malformed pattern
	for _, path := range paths {
		data, err := embedded.ReadFile(path)
		if err == nil {
			err = json.Unmarshal(data, &merged)
		}
		if err != nil {
			panic(fmt.Sprintf("i18n: %s: %v", path, err))
		}
	}
	return merged
}

// override is one file of the operator's.
type override struct {
	tag   language.Tag
	texts texts
}

// readOverrides returns the operator's files, each language before its regional forms.
func readOverrides(dir string) ([]override, error) {
	if dir == "" {
		return nil, nil
	}
	folder := filepath.Join(dir, "locales")
	entries, err := os.ReadDir(folder)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var overrides []override
	var faults []error
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), ".") || !strings.EqualFold(filepath.Ext(entry.Name()), ".json") {
			continue
		}
		path := filepath.Join(folder, entry.Name())
		file, err := readOverride(path)
		if err == nil && slices.ContainsFunc(overrides, func(o override) bool { return o.tag == file.tag }) {
			err = fmt.Errorf("another file already holds the language %s", file.tag)
		}
		if err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", path, err))
			continue
		}
		overrides = append(overrides, file)
	}
	slices.SortFunc(overrides, func(a, b override) int { return strings.Compare(a.tag.String(), b.tag.String()) })
	return overrides, errors.Join(faults...)
}

func readOverride(path string) (override, error) {
	tag, err := language.Parse(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)))
	if err != nil {
		return override{}, errors.New("the name must be a language tag, as in it.json or pt-BR.json")
	}
	data, err := textfile.Read(path)
	if err != nil {
		return override{}, err
	}
	var custom texts
	if err := json.Unmarshal(data, &custom); err != nil {
		return override{}, explainJSON(data, err)
	}
	// Translation tools export what is not yet translated as an empty text.
	maps.DeleteFunc(custom, func(_, text string) bool { return text == "" })
	return override{tag: tag, texts: custom}, checkPlaceholders(custom)
}

func explainJSON(data []byte, err error) error {
	line := func(offset int64) int { return 1 + bytes.Count(data[:min(int(offset), len(data))], []byte("\n")) }
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("line %d: not valid JSON: %w", line(syntax.Offset), err)
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf(`line %d: found %s, but the file must be one flat object of "key": "text"`,
			line(mismatch.Offset), mismatch.Value)
	}
	return err
}

// checkPlaceholders refuses a placeholder that nothing would fill. Keys that English lacks are
// the operator's own, for use in their templates.
func checkPlaceholders(custom texts) error {
	english := builtinLocales()[0].texts()
	for _, key := range slices.Sorted(maps.Keys(custom)) {
		original, known := english[key]
		for _, name := range placeholders(custom[key]) {
			if known && !slices.Contains(placeholders(original), name) {
				return fmt.Errorf("%s: there is no placeholder {%s}; the English text is %q", key, name, original)
			}
		}
	}
	return nil
}
