package tenant

import (
	"net/url"
	"os"
	"regexp"
	"strings"

	"authflow/internal/setting"
)

// Branding is how a tenant's pages and messages look.
type Branding struct {
	Name string `mapstructure:"name"`
	// Logo is the URL of an image.
	Logo string `mapstructure:"logo"`
	// AccentColor is #rgb or #rrggbb. Empty leaves the built-in colour.
	AccentColor string `mapstructure:"accent_color"`
	// Dir holds the operator's own templates, CSS and languages.
	Dir string `mapstructure:"dir"`
}

var hexColor = regexp.MustCompile(`^#([[:xdigit:]]{3}){1,2}$`)

func defaultBranding() Branding { return Branding{Name: "authflow"} }

func (b *Branding) check(faults *setting.Faults) {
	if strings.TrimSpace(b.Name) == "" {
		faults.Addf("branding.name", "must not be empty")
	}
	if logo, err := url.Parse(b.Logo); b.Logo != "" && (err != nil || logo.Host == "" || !strings.HasPrefix(logo.Scheme, "http")) {
		faults.Addf("branding.logo", "%q is not the URL of an image", b.Logo)
	}
	if b.AccentColor != "" && !hexColor.MatchString(b.AccentColor) {
		faults.Addf("branding.accent_color", `%q is not a colour such as "#2563eb"`, b.AccentColor)
	}
	if b.Dir == "" {
		return
	}
	if info, err := os.Stat(b.Dir); err != nil || !info.IsDir() {
		faults.Addf("branding.dir", "%s is not a folder", b.Dir)
	}
}
