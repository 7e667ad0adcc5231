package config

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"authflow/internal/base/validate"
	"authflow/internal/outbound/notify"
	"authflow/internal/tenant"
	"authflow/internal/text/i18n"
	"authflow/internal/text/theme"
)

type tenantEntry struct {
	ID       string          `mapstructure:"id"`
	Settings tenant.Settings `mapstructure:",squash"`
}

var tenantID = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]*$`)

const maxTenantID = 64

// roster checks tenants one by one, and against those before them.
type roster struct {
	top             *tenant.Settings
	routes          []string
	mayLackDelivery bool
	// ids and hosts give the key under which each was first used.
	ids, hosts map[string]string
	// folders spares tenants that share a branding folder from each holding its texts and pages.
	folders map[string]brandingFolder
}

type brandingFolder struct {
	catalog *i18n.Catalog
	pages   *theme.Folder
}

func newRoster(top *tenant.Settings, source Source) *roster {
	return &roster{
		top: top, routes: source.Routes, mayLackDelivery: source.MayLackDelivery,
		ids: map[string]string{}, folders: map[string]brandingFolder{},
		hosts: map[string]string{top.HTTP.PublicOrigin.Host(): "http.public_origin"},
	}
}

// tenants returns the top level and the entries under the key tenants.
func (d *decoder) tenants(r *roster, entries any) []tenant.Definition {
	top := r.top
	var inherited validate.Faults
	definitions := []tenant.Definition{r.define(tenant.DefaultID, top, &inherited)}
	checkIssuer(definitions[0], &inherited)
	d.faults = append(d.faults, inherited...)

	for i, item := range d.items("tenants", entries) {
		at := fmt.Sprintf("tenants[%d]", i)
		entry := &tenantEntry{Settings: top.Inherited()}
		decodeInto(d, at, item, entry)

		var own validate.Faults
		r.checkID(at, entry.ID, &own)
		definition := r.define(entry.ID, &entry.Settings, &own)
		checkNoOperator(&entry.Settings, &own)
		definition.Prefix = r.place(at, entry, &own)
		checkIssuer(definition, &own)
		definitions = append(definitions, definition)
		for _, fault := range own {
			if !slices.Contains(inherited, fault) {
				d.faults.Addf(join(at, fault.Key), "%s", fault.Problem)
			}
		}
	}
	return definitions
}

// checkIssuer is for a tenant that has been placed.
func checkIssuer(d tenant.Definition, faults *validate.Faults) {
	d.Settings.OAuth.CheckIssuer(faults, string(d.Settings.HTTP.PublicOrigin)+d.Prefix)
}

func (r *roster) define(id string, settings *tenant.Settings, faults *validate.Faults) tenant.Definition {
	settings.Check(faults)
	if !r.mayLackDelivery {
		*faults = append(*faults, settings.Undelivered()...)
	}
	dir := settings.Branding.Dir
	folder, loaded := r.folders[dir]
	if !loaded {
		var err error
		folder.catalog, err = i18n.Load(dir)
		addLines(faults, "branding.dir", err)
		addLines(faults, "branding.dir", notify.CheckTemplates(dir))
		folder.pages, err = theme.ReadFolder(dir)
		addLines(faults, "branding.dir", err)
		r.folders[dir] = folder
	}
	return tenant.Definition{ID: id, Settings: settings, Catalog: folder.catalog, Theme: settings.Branding.Theme(folder.pages)}
}

func checkNoOperator(settings *tenant.Settings, faults *validate.Faults) {
	if settings.Admin.HasOperator() {
		faults.Addf("admin.operator_keys", "applies to the whole server, so it belongs at the top level")
	}
}

func addLines(faults *validate.Faults, key string, err error) {
	if err != nil {
		for line := range strings.Lines(err.Error()) {
			faults.Addf(key, "%s", strings.TrimSpace(line))
		}
	}
}

// checkID keeps an ID's case, but refuses two that differ in nothing else, which people would confuse.
func (r *roster) checkID(at, id string, faults *validate.Faults) {
	switch folded := strings.ToLower(id); {
	case id == "":
		faults.Addf("id", "is required")
	case !tenantID.MatchString(id) || len(id) > maxTenantID:
		faults.Addf("id", "%q must begin with a letter or digit, and hold at most %d letters, digits, dots, dashes and underscores", id, maxTenantID)
	case folded == tenant.DefaultID:
		faults.Addf("id", "%q is the name of the top level", id)
	case slices.Contains(r.routes, folded):
		faults.Addf("id", "%q collides with the route /%s", id, folded)
	case r.ids[folded] != "":
		faults.Addf("id", "%q is already the ID of %s", id, r.ids[folded])
	default:
		r.ids[folded] = at
	}
}

// place returns the prefix under which a tenant is served.
func (r *roster) place(at string, entry *tenantEntry, faults *validate.Faults) string {
	origin := entry.Settings.HTTP.PublicOrigin
	if origin == r.top.HTTP.PublicOrigin {
		return "/" + entry.ID
	}
	if first := r.hosts[origin.Host()]; first != "" {
		faults.Addf("http.public_origin", "the host %s is already that of %s", origin.Host(), first)
	} else {
		r.hosts[origin.Host()] = at
	}
	return ""
}
