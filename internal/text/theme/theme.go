// Package theme is the look of the built-in pages: templates, assets, logo and colours.
//
// The built-in files are parsed on first use and shared by all tenants. An operator's Folder lies
// over them, file by file. A Theme is a Folder plus one tenant's branding. Nothing here knows of
// HTTP: handlers/view fills the templates and serves the assets.
package theme

import (
	"cmp"
	"fmt"
	"html"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"
)

// Branding is what an operator chooses without touching a template.
type Branding struct {
	Name string
	// Accent is a colour that passes CheckColour, or empty for the default.
	Accent string
	// Logo and DarkLogo are each a file, an https URL, a data: URI, or empty.
	Logo, DarkLogo string
}

// Theme is one tenant's look. It is safe for concurrent use.
type Theme struct {
	*Folder
	// Logo and DarkLogo are each the name of an asset, an https URL, or empty.
	Logo, DarkLogo string

	own func() map[string]*Asset
}

// New returns the theme of a branding that has been checked. It reads and builds nothing before the first page.
func New(folder *Folder, branding Branding) *Theme {
	t := &Theme{Folder: folder, Logo: logoName("logo", branding.Logo), DarkLogo: logoName("logo-dark", branding.DarkLogo)}
	t.own = sync.OnceValue(func() map[string]*Asset {
		accent, _ := parseColour(cmp.Or(branding.Accent, defaultAccent))
		assets := map[string]*Asset{
			"theme.css": newAsset("theme.css", append([]byte(accent.variables()), folder.customCSS...)),
			"icon.svg":  cmp.Or(folder.assets["icon.svg"], newAsset("icon.svg", monogram(branding.Name, accent))),
		}
		for name, file := range map[string]string{t.Logo: branding.Logo, t.DarkLogo: branding.DarkLogo} {
			// If the file has gone since it was checked, pages show the name in its place.
			if content, err := readLogo(file); err == nil && !isURL(file) {
				assets[name] = newAsset(name, content)
			}
		}
		return assets
	})
	return t
}

// Asset returns the asset of that name, or nil.
func (t *Theme) Asset(name string) *Asset {
	return cmp.Or(t.own()[name], t.assets[name], builtinAssets()[name])
}

// Initial returns the letter that stands for a name.
func Initial(name string) string {
	first, _ := utf8.DecodeRuneInString(strings.TrimFunc(name, func(r rune) bool { return !unicode.IsLetter(r) }))
	if first == utf8.RuneError {
		return "#"
	}
	return string(unicode.ToUpper(first))
}

// monogram is the tab's icon, and stands in for a logo.
func monogram(name string, accent colour) []byte {
	return fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32">`+
		`<rect width="32" height="32" rx="9" fill="%s"/><text x="16" y="22.5" fill="%s" text-anchor="middle" `+
		`font-family="system-ui,Liberation Sans,sans-serif" font-size="18" font-weight="700">%s</text></svg>`,
		accent, accent.ink(), html.EscapeString(Initial(name)))
}
