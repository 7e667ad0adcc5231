package tenant

import (
	"os"
	"strings"

	"authflow/internal/base/validate"
	"authflow/internal/text/theme"
)

// Branding is how a tenant's pages and messages look.
type Branding struct {
	Name string `mapstructure:"name"`
	// Logo is an image file, an https URL or a data: URI. DarkLogo replaces it in dark mode.
	Logo     string `mapstructure:"logo"`
	DarkLogo string `mapstructure:"logo_dark"`
	// AccentColor is #rgb or #rrggbb. Empty leaves the built-in colour.
	AccentColor string `mapstructure:"accent_color"`
	// Dir holds the operator's own templates, CSS and languages.
	Dir string `mapstructure:"dir"`
}

func defaultBranding() Branding { return Branding{Name: "authflow"} }

func (b *Branding) check(faults *validate.Faults) {
	if strings.TrimSpace(b.Name) == "" {
		faults.Addf("branding.name", "must not be empty")
	}
	if err := theme.CheckLogo(b.Logo); err != nil {
		faults.Addf("branding.logo", "%v", err)
	}
	if err := theme.CheckLogo(b.DarkLogo); err != nil {
		faults.Addf("branding.logo_dark", "%v", err)
	}
	if b.DarkLogo != "" && b.Logo == "" {
		faults.Addf("branding.logo_dark", "needs branding.logo, which it replaces in dark mode")
	}
	if err := theme.CheckColour(b.AccentColor); err != nil && b.AccentColor != "" {
		faults.Addf("branding.accent_color", "%v", err)
	}
	if b.Dir == "" {
		return
	}
	if info, err := os.Stat(b.Dir); err != nil || !info.IsDir() {
		faults.Addf("branding.dir", "%s is not a folder", b.Dir)
	}
}

// Theme lays the branding over the pages in a folder.
func (b *Branding) Theme(folder *theme.Folder) *theme.Theme {
	return theme.New(folder, theme.Branding{Name: b.Name, Accent: b.AccentColor, Logo: b.Logo, DarkLogo: b.DarkLogo})
}
