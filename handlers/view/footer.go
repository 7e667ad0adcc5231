package view

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	"authflow/internal/text/i18n"
)

const (
	// languageParam is how the switch says what was chosen. A cookie carries that on.
	languageParam    = "x_language"
	languageCookie   = "language"
	languageLifetime = 365 * 24 * time.Hour
	// maxSwitchQueryBytes keeps a page light, as the switch repeats its query for each language.
	maxSwitchQueryBytes = 4096
)

// ChosenLanguage is the tag that the visitor picked with the switch, or "".
func (v *View) ChosenLanguage() string {
	tag := cmp.Or(v.QueryParam(languageParam), v.CookieValue(languageCookie))
	if tag == "" || !slices.ContainsFunc(v.Tenant.Catalog.Languages(), func(l *i18n.Language) bool { return l.Tag() == tag }) {
		return ""
	}
	return tag
}

func (v *View) rememberLanguage() {
	if v.QueryParam(languageParam) == v.Language() {
		v.SetCookie(&http.Cookie{Name: languageCookie, Value: v.Language(), MaxAge: int(languageLifetime.Seconds())}) //nolint:gosec // SetCookie adds the attributes.
	}
}

// translation is the same page in another language.
type translation struct{ Tag, Name, URL string }

func (d document) LanguageName() string { return d.view.language.Name() }

// Translations is empty for a page that cannot be asked for again.
func (d document) Translations() (others []translation) {
	request := d.view.Request()
	if request.Method == http.MethodPost || d.Name == formPostPage || len(request.URL.RawQuery) > maxSwitchQueryBytes {
		return nil
	}
	query := request.URL.Query()
	for _, l := range d.view.Tenant.Catalog.Languages() {
		if l != d.view.language {
			query.Set(languageParam, l.Tag())
			others = append(others, translation{l.Tag(), l.Name(), "?" + query.Encode()})
		}
	}
	return others
}

// Legal returns the operator's terms, privacy policy and help, as far as they are set.
func (d document) Legal() []Link {
	branding := &d.view.Tenant.Settings.Branding
	return slices.DeleteFunc([]Link{
		{Label: d.Text("consent.terms"), URL: branding.TermsURI},
		{Label: d.Text("consent.policy"), URL: branding.PolicyURI},
		{Label: d.Text("page.help"), URL: branding.HelpURI},
	}, func(link Link) bool { return link.URL == "" })
}
