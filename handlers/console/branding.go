package console

import (
	"cmp"
	"errors"
	"html/template"
	"slices"
	"strings"

	"authflow/internal/tenant"
	"authflow/internal/tenant/managed"
	"authflow/internal/text/theme"
)

const (
	brandingPath = "/console/branding"
	uploadPrefix = "upload:"

	// brandingBodyLimit lets an ordinary photo get the answer that names the limit of a logo.
	brandingBodyLimit = 8 << 20
)

func mountBranding(m routes) { m.upTo(brandingBodyLimit).form(brandingPath, viewing(editBranding)) }

// logoSetting shows a logo only if it is an address. The preview shows the others.
func logoSetting(v *managed.View, key, label string) *setting {
	s := fromKeys(v, &setting{field: field{Name: key, Type: "url", Label: label + " URL", Code: true, Hint: "Or an https address, in place of a file."}})[0]
	if !strings.HasPrefix(v.Keys[key].Text, "https://") {
		s.stored = nil
	}
	return s
}

func editBranding(r *request, v *managed.View) error {
	plain := fromKeys(v,
		&setting{field: field{Name: "branding.name", Label: "Name", Required: true}},
		&setting{field: field{Name: "branding.accent_color", Type: "color", Label: "Accent colour", Hint: "It is adjusted where it would be hard to read."}})
	plain[1].stored = []string{theme.Accent(v.Settings.Branding.AccentColor)}
	logos := []*setting{logoSetting(v, "branding.logo", "Logo"), logoSetting(v, "branding.logo_dark", "Dark logo")}
	links := fromKeys(v,
		&setting{field: field{Name: "branding.tos_uri", Type: "url", Label: "Terms of service URL", Code: true}},
		&setting{field: field{Name: "branding.policy_uri", Type: "url", Label: "Privacy policy URL", Code: true}},
		&setting{field: field{Name: "branding.help_uri", Type: "url", Label: "Help URL", Code: true, Hint: "These three are linked at the foot of every page."}})
	e := r.newEditor(v, "Save", slices.Concat(plain, links, logos)...)
	e.Fields = e.Fields[:len(plain)+len(links)] // Each logo's address stands below its upload.
	for _, logo := range logos {
		label := strings.TrimSuffix(logo.Label, " URL")
		e.Fields = append(e.Fields, &field{Name: uploadPrefix + logo.Name, Type: "file", Label: label, Locked: logo.Locked, Hint: "PNG, SVG, JPEG or WebP, up to " + size(theme.MaxLogoBytes) + "."})
		if logo.Locked != "" {
			continue
		}
		if e.Fields = append(e.Fields, &logo.field); v.Keys[logo.Name].Text != "" {
			e.Fields = append(e.Fields, &field{Name: removePrefix + logo.Name, Type: "checkbox", Label: "Remove the " + strings.ToLower(label)})
		}
	}
	if e.Buttons != nil {
		e.Buttons = append(e.Buttons, button{Label: "Preview", Name: intentField, Value: "preview"})
	}
	preview := &card{Title: "Preview", Blocks: samples(r, &v.Settings.Branding)}
	p := &page{
		Title: "Branding", Lead: "How your sign-in pages and messages look.",
		Blocks: append(setAside(v), columns{{&card{Blocks: blocks{e.form}}}, {preview}}),
	}
	allowAnyLogo(r)
	return r.submit(p, func() error {
		if err := errors.Join(e.readLogo(logos[0]), e.readLogo(logos[1])); err != nil {
			return err
		}
		change := managed.Change{Set: e.changes, Revision: r.value(revisionField)}
		if r.value(intentField) != "preview" {
			if _, err := r.edit(change); err != nil {
				return err
			}
			return r.done(r.here(), "The branding was saved.")
		}
		tried, err := r.Managed().Preview(r.Ctx(), r.actor(), r.Tenant.ID, change)
		if err != nil {
			return inFormWords(err)
		}
		e.refill(r.form)
		preview.Lead, preview.Blocks = "Not saved yet.", samples(r, &tried.Settings.Branding)
		return r.show(p)
	})
}

// readLogo carries an upload through a form that comes back, as a browser cannot be given a file.
func (e *editor) readLogo(logo *setting) error {
	content, err := e.r.file(uploadPrefix + logo.Name)
	if err != nil || logo.Locked != "" {
		return err
	}
	image := e.r.value(typedPrefix + logo.Name)
	if len(content) > 0 {
		if image, err = theme.LogoData(content); err != nil {
			return &fieldError{uploadPrefix + logo.Name, err.Error()}
		}
	} else if e.r.checked(removePrefix + logo.Name) {
		e.changes[logo.Name] = ""
		return nil
	} else if address, _ := e.changes[logo.Name].(string); address != "" {
		return nil
	}
	if image != "" {
		e.changes[logo.Name] = image
		e.with(typedPrefix+logo.Name, image)
		upload := e.Fields[slices.IndexFunc(e.Fields, func(f *field) bool { return f.Name == uploadPrefix+logo.Name })]
		upload.Hint = "The file that you chose is kept, and not saved yet."
	}
	return nil
}

// allowAnyLogo lets this one page show images that are not saved yet.
func allowAnyLogo(r *request) {
	response := r.Response()
	response.Before(func() {
		const name = "Content-Security-Policy"
		if policy := response.Header().Get(name); policy != "" {
			response.Header().Set(name, strings.Replace(policy, "img-src ", "img-src data: https: ", 1))
		}
	})
}

// sample is a small sign-in page in one scheme.
type sample struct {
	theme.Palette
	Scheme, Name, Initial string
	Logo                  template.URL
}

func (sample) template() string { return "sample" }

// samples takes a branding that has passed the checker.
func samples(r *request, b *tenant.Branding) blocks {
	source := func(logo, served, asset string) template.URL {
		if logo == served && asset != "" {
			logo = r.Asset(asset)
		}
		return template.URL(logo) //nolint:gosec // It is an asset, an https URL or an image's data, or else a path that leads nowhere.
	}
	served := &r.Tenant.Settings.Branding
	logo, darkLogo := source(b.Logo, served.Logo, r.Tenant.Theme.Logo), source(b.DarkLogo, served.DarkLogo, r.Tenant.Theme.DarkLogo)
	light, dark := theme.Palettes(b.AccentColor)
	return blocks{
		sample{light, "light", b.Name, theme.Initial(b.Name), logo},
		sample{dark, "dark", b.Name, theme.Initial(b.Name), cmp.Or(darkLogo, logo)},
	}
}
