package console

import (
	"cmp"
	"mime"
	"net/http"

	"authflow/internal/tenant/managed"
)

const (
	settingsExportPath = "/console/settings/export"
	downloadPath       = settingsExportPath + "/download"

	// maxShownExport keeps an uploaded logo off the page.
	maxShownExport = 8 << 10
)

// listing is a file's text, whose lines must not wrap.
type listing string

func (listing) template() string { return "listing" }

func mountExport(m routes) {
	m.page(settingsExportPath, viewing(showExport))
	m.page(downloadPath, downloadExport)
}

func showExport(r *request, v *managed.View) error {
	text, err := r.Managed().Export(r.Ctx(), r.actor(), r.Tenant.ID)
	if err != nil {
		return err
	}
	var content block = listing(text)
	if len(v.Document) == 0 {
		content = paragraph("Nothing has been set here yet.")
	} else if len(text) > maxShownExport {
		content = paragraph("It is too long to show here. Download it instead.")
	}
	p := &page{
		Title: "Export settings", Lead: "What was set in the console or the admin API, in the form of the configuration file. It holds no secret, only the hashes of apps’ secrets and of keys.",
		Actions: []button{{Label: "Download", Icon: "download", Style: primary, URL: r.link(downloadPath, "tenant", r.Tenant.ID)}},
		Blocks:  append(setAside(v), &card{Blocks: blocks{content}}),
	}
	if r.isOperator() {
		p.Actions = append(p.Actions, button{Label: "Download with all tenants", URL: r.link(downloadPath)})
	}
	return r.show(p)
}

// downloadExport leaves it to the service whom the actor reaches. No tenant means all.
func downloadExport(r *request) error {
	id := r.QueryParam("tenant")
	if !r.isOperator() {
		id = cmp.Or(id, r.Tenant.ID)
	}
	text, err := r.Managed().Export(r.Ctx(), r.actor(), id)
	if err != nil {
		return err
	}
	name := "settings-" + cmp.Or(id, "all") + ".yaml"
	r.Response().Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	return r.Blob(http.StatusOK, "application/yaml", text)
}
