package i18n

import (
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func loadFiles(t *testing.T, files map[string]string) (*Catalog, error) {
	t.Helper()
	dir := t.TempDir()
	if err := os.Mkdir(filepath.Join(dir, "locales"), 0o700); err != nil {
		t.Fatal(err)
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, "locales", name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return Load(dir)
}

func TestEveryLanguageHasTheEnglishKeysAndPlaceholders(t *testing.T) {
	names := func(text string) []string { return slices.Compact(slices.Sorted(slices.Values(placeholders(text)))) }
	english := builtinLocales()[0].texts()
	folders, err := embedded.ReadDir("locales")
	if err != nil || len(folders) != len(builtinLocales()) || len(english) == 0 {
		t.Fatalf("%d folders for %d languages, %d English texts: %v", len(folders), len(builtinLocales()), len(english), err)
	}
	for _, locale := range builtinLocales() {
		translated := locale.texts()
		for key, original := range english {
			if text := translated[key]; text == "" || !slices.Equal(names(text), names(original)) {
				t.Errorf("%s: %s is %q; in English, %q", locale.tag, key, text, original)
			}
		}
		for key := range translated {
			if english[key] == "" {
				t.Errorf("%s: %s is not an English key", locale.tag, key)
			}
		}
	}
}

func TestNoKeyIsInTwoFiles(t *testing.T) {
	paths, _ := fs.Glob(embedded, "locales/en/*.json")
	owners := map[string]string{}
	for _, path := range paths {
		data, _ := embedded.ReadFile(path)
		var file texts
		if err := json.Unmarshal(data, &file); err != nil {
			t.Fatal(err)
		}
		for key := range file {
			if owners[key] != "" {
				t.Errorf("%s is in %s and %s", key, owners[key], path)
			}
			owners[key] = path
		}
	}
}

func TestMatch(t *testing.T) {
	for _, c := range []struct {
		preferences []string
		want        string
	}{
		{nil, "en"},
		{[]string{"", "*", "not a; tag=", "und"}, "en"},
		{[]string{"DE"}, "de"},
		{[]string{"de_AT"}, "de"},
		{[]string{"es-419"}, "es"},
		{[]string{"zh-CN"}, "zh-Hans"},
		{[]string{"zh-TW,zh;q=0.9"}, "zh-Hans"},
		{[]string{"ja fr-CA en"}, "fr"},
		{[]string{"en;q=0.5, de ; q=0.9"}, "de"},
		{[]string{"de;q=0, es;q=0.1"}, "es"},
		{[]string{"hi, de;q=0.8"}, "de"},
		{[]string{"???, fr;q=0.8"}, "fr"},
		{[]string{"es", "de-DE,de;q=0.9"}, "es"},
		{[]string{"ja", "de-DE,de;q=0.9"}, "de"},
		{[]string{"fr," + strings.Repeat("x-", 50_000)}, "fr"},
	} {
		if got := builtinCatalog().Match(c.preferences...).Tag(); got != c.want {
			t.Errorf("%.30q: got %s, want %s", c.preferences, got, c.want)
		}
	}
}

func TestValuesAreNotExpandedAgain(t *testing.T) {
	got := builtinCatalog().Match().Text("message.login.link.subject", "product", "{count}", "count", "3")
	if got != "Sign in to {count}" {
		t.Errorf("got %q", got)
	}
}

func TestOperatorsAddAndOverrideLanguages(t *testing.T) {
	const action, subject = "message.login.link.action", "message.login.link.subject"
	italian, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(`{"` + action + `": "Entra già", "` + subject + `": ""}`)
	catalog, err := loadFiles(t, map[string]string{
		"it.json":    italian,
		"de.json":    "\ufeff{\r\n\"" + action + "\": \"Los\",\r\n\"own.key\": \"Eigen\"}\r\n",
		"de_ch.JSON": `{"` + subject + `": "Gr` + "\xfc" + `ezi {product}"}`,
		"._it.json":  "junk", "notes.txt": "junk",
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range [][3]string{
		{"it-IT", action, "Entra già"}, {"it", subject, "Sign in to X"},
		{"de", action, "Los"}, {"de", subject, "Bei X anmelden"}, {"de", "own.key", "Eigen"},
		{"de-CH", subject, "Grüezi X"}, {"de-CH", action, "Los"}, {"en", "no.such.key", "no.such.key"},
	} {
		if got := catalog.Match(c[0]).Text(c[1], "product", "X"); got != c[2] {
			t.Errorf("%s %s: got %q, want %q", c[0], c[1], got, c[2])
		}
	}
	if got := builtinCatalog().Match("de").Text(action); got != "Anmelden" {
		t.Errorf("the override reached another catalog: %q", got)
	}
}

func TestFaultyFilesAreNamed(t *testing.T) {
	for _, c := range [][3]string{
		{"it.json", "{\n\"a\": \"b\",\n}", "line 3: not valid JSON"},
		{"it.json", "", "not valid JSON"},
		{"it.json", `{"a": {"b": "c"}}`, "one flat object"},
		{"it.json", `{"message.login.link.subject": "Accedi a {prodotto}"}`, "no placeholder {prodotto}"},
		{"italiano.json", "{}", "language tag"},
	} {
		_, err := loadFiles(t, map[string]string{c[0]: c[1]})
		if err == nil || !strings.Contains(err.Error(), c[0]) || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%q: got %v, want %q", c[1], err, c[2])
		}
	}
}
