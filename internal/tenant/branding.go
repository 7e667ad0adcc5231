package tenant

import (
	"net/url"
	"os"
	"strings"

	"authflow/internal/base/validate"
	"authflow/internal/outbound/notify"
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
	// TermsURI, PolicyURI and HelpURI are linked at the foot of every page.
	TermsURI  string `mapstructure:"tos_uri"`
	PolicyURI string `mapstructure:"policy_uri"`
	HelpURI   string `mapstructure:"help_uri"`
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
	checkLink(faults, "branding.tos_uri", b.TermsURI)
	checkLink(faults, "branding.policy_uri", b.PolicyURI)
	checkLink(faults, "branding.help_uri", b.HelpURI)
	if b.Dir == "" {
		return
	}
	if info, err := os.Stat(b.Dir); err != nil || !info.IsDir() {
		faults.Addf("branding.dir", "%s is not a folder", b.Dir)
	}
}

func checkLink(faults *validate.Faults, key, link string) {
	u, err := url.Parse(link)
	sound := err == nil && ((u.Scheme == "mailto" && u.Opaque != "") || ((u.Scheme == "https" || u.Scheme == "http") && u.Host != ""))
	if link != "" && !sound {
		faults.Addf(key, "%q must start with https://, http:// or mailto:", link)
	}
}

// forMail is the branding of the tenant at a base URL, as mails carry it.
func (b *Branding) forMail(baseURL string) notify.Brand {
	brand := notify.Brand{LogoURL: theme.LogoURL(baseURL+"/assets/", b.Logo), HelpURL: b.HelpURI, AccountURL: baseURL + "/account"}
	brand.Accent, brand.OnAccent = theme.MailColours(b.AccentColor)
	return brand
}

// Theme lays the branding over the pages in a folder.
func (b *Branding) Theme(folder *theme.Folder) *theme.Theme {
	return theme.New(folder, theme.Branding{Name: b.Name, Accent: b.AccentColor, Logo: b.Logo, DarkLogo: b.DarkLogo})
}
