// Package view writes HTML pages for any surface: one layout, the tenant's branding, the reader's
// language, and the headers and form token that keep a page to itself.
//
// A Page is data: a heading, forms and links, and perhaps a template of its own above them. Its
// texts are already translated and are always escaped. No page holds an inline script or style.
package view

import (
	"bytes"
	"html/template"
	"net/url"
	"strconv"
	"strings"

	"authflow/handlers"
	"authflow/internal/text/i18n"
	"authflow/internal/text/theme"
)

// View is a request that will be answered with a page.
type View struct {
	*handlers.Context
	language *i18n.Language
	browser  string
	widget   string
}

// New chooses the language: the first that exists of the visitor's choice, the query's ui_locales,
// the given preferences and the browser's own.
func New(c *handlers.Context, languages ...string) *View {
	v := &View{Context: c}
	preferences := append([]string{v.ChosenLanguage(), c.QueryParam("ui_locales")}, languages...)
	preferences = append(preferences, c.Request().Header.Get("Accept-Language"))
	v.language = c.Tenant.Catalog.Match(preferences...)
	return v
}

// Text returns a translated text. {product} is always filled in.
func (v *View) Text(key string, namesAndValues ...string) string {
	return v.language.Text(key, append(namesAndValues, "product", v.Product())...)
}

// TextOr is Text for a key that is made of data, and so may not exist.
func (v *View) TextOr(key, fallback string) string {
	if !v.language.Has(key) {
		return fallback
	}
	return v.Text(key)
}

// Product is the tenant's name.
func (v *View) Product() string { return v.Tenant.Settings.Branding.Name }

// Language is the tag of the page's language.
func (v *View) Language() string { return v.language.Tag() }

// Locale words dates and countries in the page's language.
func (v *View) Locale() *i18n.Language { return v.language }

// Render answers with a page.
func (v *View) Render(status int, page *Page) error {
	body, err := v.execute(v.Tenant.Theme.Templates(), page)
	if err != nil {
		// A slip in an operator's template must not keep people from signing in.
		v.Log().Error("a page's template failed; using the built-in ones", "page", page.Name, "error", err)
		if body, err = v.execute(theme.Builtin(), page); err != nil {
			return err
		}
	}
	v.widget = page.Widget
	return v.Send(status, body, v.Language(), page.Image)
}

// Send answers with a finished document, under the headers of every page. Image is as in Page.
func (v *View) Send(status int, body []byte, language, image string) error {
	Protect(v.Context)
	v.rememberLanguage()
	header := v.Response().Header()
	header.Set("Content-Security-Policy", v.policy(image))
	header.Set("Content-Language", language)
	header.Set("Content-Length", strconv.Itoa(len(body)))
	return v.HTMLBlob(status, body)
}

func (v *View) execute(templates *template.Template, page *Page) ([]byte, error) {
	data := document{Page: page, view: v}
	var out bytes.Buffer
	if page.Template != "" {
		if err := templates.ExecuteTemplate(&out, page.Template, data); err != nil {
			return nil, err
		}
		data.Body = template.HTML(out.String()) //nolint:gosec // html/template has just escaped it.
		out.Reset()
	}
	err := templates.ExecuteTemplate(&out, "layout.html", data)
	return out.Bytes(), err
}

// Protect sets the headers that pages and their redirects share.
func Protect(c *handlers.Context) {
	header := c.Response().Header()
	header.Set("Referrer-Policy", "no-referrer")
	header.Set("X-Frame-Options", "DENY")
}

// policy has no form-action: browsers hold every redirect after a form to it, and a sign-in ends
// in redirects that only the app knows.
func (v *View) policy(image string) string {
	images := "'self'"
	for _, image := range []string{v.Tenant.Theme.Logo, v.Tenant.Theme.DarkLogo, image} {
		if u, err := url.Parse(image); err == nil && u.Host != "" && !strings.ContainsAny(u.Host, ";,'*") {
			images += " " + u.Scheme + "://" + u.Host
		}
	}
	socket := "ws" + strings.TrimPrefix(v.Tenant.Origin, "http")
	scripts, connections := "'self'", "'self' "+socket
	if v.widget != "" {
		scripts, connections = scripts+" "+v.widget+"; frame-src "+v.widget, connections+" "+v.widget
	}
	return "default-src 'none'; script-src " + scripts + "; style-src 'self'; font-src 'self'; img-src " + images +
		"; connect-src " + connections + "; base-uri 'none'; frame-ancestors 'none'"
}

// document is what a template sees. It keeps the request, and with it the tenant's secrets, out of reach.
type document struct {
	*Page
	// Body is the output of Page.Template.
	Body template.HTML
	view *View
}

func (d document) Text(key string, namesAndValues ...string) string {
	return d.view.Text(key, namesAndValues...)
}

func (d document) Language() string { return d.view.Language() }
func (d document) Product() string  { return d.view.Product() }
func (d document) Logo() string     { return d.Asset(d.view.Tenant.Theme.Logo) }
func (d document) DarkLogo() string { return d.Asset(d.view.Tenant.Theme.DarkLogo) }
func (d document) Favicon() string  { return d.Asset("icon.svg") }

// Asset returns the address of an asset. Anything else, such as a logo's URL, is returned as it is.
func (d document) Asset(name string) string { return d.view.Asset(name) }

// Asset is what templates know under that name.
func (v *View) Asset(name string) string {
	asset := v.Tenant.Theme.Asset(name)
	if asset == nil {
		return name
	}
	return v.Tenant.Prefix + assetsPath + url.PathEscape(name) + "?v=" + asset.Version
}
