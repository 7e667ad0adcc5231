package theme

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func readFiles(t *testing.T, files map[string]string) (*Folder, error) {
	t.Helper()
	dir := t.TempDir()
	if err := os.Mkdir(filepath.Join(dir, "pages"), 0o700); err != nil {
		t.Fatal(err)
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, "pages", name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return ReadFolder(dir)
}

func TestAnyAccentIsLegible(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		accent := colour(rapid.SliceOfN(rapid.Byte(), 3, 3).Draw(t, "accent"))
		found := regexp.MustCompile(`#\w{6}`).FindAllString(accent.variables(), -1)
		at := func(i int) colour { c, _ := parseColour(found[i]); return c }
		for i, ground := range []colour{lightGround(), darkGround()} {
			fill, hover, ink, link := at(4*i), at(4*i+1), at(4*i+2), at(4*i+3)
			if min(contrast(fill, ink), contrast(hover, ink), contrast(link, ground)) < readable {
				t.Fatalf("%s gives %s", accent, accent.variables())
			}
		}
	})
}

func TestColoursAsPeopleWriteThem(t *testing.T) {
	for _, text := range []string{"#00AAFF", "00aaff", " #0af "} {
		if got, err := parseColour(text); err != nil || got.String() != "#00aaff" {
			t.Errorf("%q is %s, %v", text, got, err)
		}
	}
	for _, text := range []string{"blue", "#12345", "#fff; } body { display: none"} {
		if CheckColour(text) == nil {
			t.Errorf("%q passes as a colour", text)
		}
	}
}

func TestAFolderLiesOverTheBuiltinFiles(t *testing.T) {
	folder, err := readFiles(t, map[string]string{
		"Waiting.HTML": "\ufeffHold on, {{.}}", "custom.css": "\ufeffh1 { color: teal }",
		"brand.woff2": "\xff\xfefont", "notes.txt": "private", "layout.html~": "{{",
	})
	if err != nil {
		t.Fatal(err)
	}
	look := New(folder, Branding{Name: "<shop>", Accent: "#0a7"})
	var page strings.Builder
	if err := look.Templates().ExecuteTemplate(&page, "waiting.html", "<Jo>"); err != nil || page.String() != "Hold on, &lt;Jo&gt;" {
		t.Errorf("the template gives %q, %v", &page, err)
	}
	for name, want := range map[string]string{
		"theme.css": "}\nh1 { color: teal }", "brand.woff2": "\xff\xfefont", "pages.css": ".card", "icon.svg": ">S</text>",
	} {
		if got := string(look.Asset(name).Content); !strings.Contains(got, want) {
			t.Errorf("%s lacks %q: %s", name, want, got)
		}
	}
	if look.Asset("notes.txt") != nil || look.Asset("waiting.html") != nil {
		t.Error("a file that is no asset is served")
	}
}

func TestAFaultyTemplateIsNamed(t *testing.T) {
	for _, c := range []struct{ name, content, want string }{
		{"layuot.html", "", "layuot.html: the name must be one of account.html, "},
		{"layout.html", "\n{{if .Title}}", "layout.html:2: unexpected EOF"},
		{"waiting.html", `<a href="{{.}}`, "waiting.html: ends in a non-text context"},
		{"waiting.html", `{{template "nothing"}}`, `no such template "nothing"`},
	} {
		if _, err := readFiles(t, map[string]string{c.name: c.content}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %q", c.content, err, c.want)
		}
	}
}

func TestLogos(t *testing.T) {
	for _, logo := range []string{"http://example.com/logo.png", "theme.go", "missing.png"} {
		if CheckLogo(logo) == nil {
			t.Errorf("%q passes as a logo", logo)
		}
	}
}
