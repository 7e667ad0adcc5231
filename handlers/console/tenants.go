package console

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"authflow/internal/account"
	"authflow/internal/tenant"
	"authflow/internal/tenant/managed"
	"authflow/internal/wire/fault"
)

const (
	tenantsPath    = "/console/tenants"
	tenantsPerPage = 50
)

func mountTenants(m routes) {
	m.page(tenantsPath, listTenants)
	m.form(tenantsPath+newSuffix, recent(addTenant))
	m.form(tenantsPath+itemSuffix, findingTenant(showTenant))
	m.form(tenantsPath+removeSuffix, recent(findingTenant(deleteTenant)))
}

func findingTenant(handle func(*request, *managed.View) error) handler {
	return func(r *request) error {
		v, err := r.Managed().View(r.Ctx(), r.actor(), r.QueryParam("id"))
		if err != nil {
			return err
		}
		return handle(r, v)
	}
}

func tenantBadges(t managed.Summary) (badges []badge) {
	if t.InFile {
		badges = append(badges, badge{Text: "In the file"})
	}
	if t.Faulty {
		badges = append(badges, badge{Text: "Has faults", Tone: bad})
	}
	return badges
}

func listTenants(r *request) error {
	all, err := r.Managed().Tenants(r.Ctx(), r.actor())
	if err != nil {
		return err
	}
	search := strings.TrimSpace(r.QueryParam("q"))
	found := slices.DeleteFunc(slices.Clone(all), func(t managed.Summary) bool {
		return t.ID == tenant.DefaultID || !strings.Contains(strings.ToLower(t.ID+"\n"+t.Name), strings.ToLower(search))
	})
	found = found[1+slices.IndexFunc(found, func(t managed.Summary) bool { return t.ID == r.QueryParam("after") }):]
	list := &table{Caption: "Tenants", Columns: []string{"Tenant", "ID", "Address"}, Empty: "No tenants yet. Create one for each customer or product."}
	if len(found) > tenantsPerPage {
		found = found[:tenantsPerPage]
		list.More = []button{{Label: "Next", URL: r.link(tenantsPath, "q", search, "after", found[tenantsPerPage-1].ID)}}
	}
	for _, t := range found {
		name := cell{Text: t.Name, URL: r.link(tenantsPath+itemSuffix, "id", t.ID), Badges: tenantBadges(t)}
		list.Rows = append(list.Rows, []cell{name, {Text: t.ID, Code: true}, {Text: t.URL}})
	}
	p := &page{
		Title: "Tenants", Lead: "Each has users, apps and administrators of its own, and inherits the other settings from here.",
		Actions: []button{{Label: "Create a tenant", Icon: "plus", Style: primary, URL: r.link(tenantsPath + newSuffix)}},
	}
	if search != "" || len(all) > tenantsPerPage/5 {
		list.Empty = "No tenant matches."
		p.Blocks = blocks{&form{
			Search: true, Action: r.link(tenantsPath), Buttons: []button{{Label: "Search"}},
			Fields: []*field{{Name: "q", Type: "search", Label: "Name or ID", Value: search}},
		}}
	}
	p.Blocks = append(p.Blocks, &card{Blocks: blocks{list}})
	return r.show(p)
}

func addTenant(r *request) error {
	const nameKey, originKey = "branding.name", "http.public_origin"
	f := r.newForm("tenant", "Create tenant",
		&field{Name: nameKey, Label: "Name", Required: true, Hint: "Its users see this on pages and in mail."},
		&field{Name: "id", Label: "ID", Required: true, Code: true, Placeholder: "acme", Hint: "It is served under " + r.URL("/ID") + ". The ID cannot be changed later."},
		&field{Name: originKey, Type: "url", Label: "Origin of its own", Code: true, Placeholder: "https://id.acme.example", Hint: "Optional. The name must already lead to this server."},
	)
	return r.submit(&page{Title: "Create a tenant", Back: r.backToSection(), Blocks: blocks{&card{Blocks: blocks{f}}}}, func() error {
		change := managed.Change{Create: true, MustBeNew: true, Set: managed.Values{nameKey: r.value(nameKey)}}
		if origin := r.value(originKey); origin != "" {
			change.Set[originKey] = origin
		}
		saved, err := r.Managed().Edit(r.Ctx(), r.actor(), r.value("id"), change)
		if err != nil {
			return err
		}
		if err := showAdministratorLink(r, saved.View, "The tenant was created."); err != nil {
			r.Log().Error("make a new tenant's administrator link", "error", err)
			return r.done(r.link(tenantsPath+itemSuffix, "id", saved.View.ID), "The tenant was created. Its administrator link is still to be made.")
		}
		return nil
	})
}

func showAdministratorLink(r *request, v *managed.View, notice string) error {
	served := r.Managed().Tenant(v.ID)
	if served == nil {
		return fault.New(fault.BadRequest, "this tenant is not served until its faults are mended")
	}
	link, err := served.Accounts.AdministratorLink(r.Ctx(), account.LinkTerms{Lifetime: 24 * time.Hour}, r.by())
	if err != nil {
		return err
	}
	return r.show(&page{
		Title: v.Name, Back: r.backToSection(), Actions: []button{{Label: "Done", Style: primary, URL: r.link(tenantsPath)}},
		Blocks: blocks{note{Tone: good, Text: notice}, &card{
			Title: "Hand it over", Lead: "Whoever opens this link becomes an administrator of this tenant, and of no other.",
			Blocks: blocks{facts{
				{Label: "Administrator link", Value: link.URL, Copy: true, Hint: "It works once. " + shownOnce}, {Label: "Expires", Time: link.ExpiresAt},
			}},
		}},
	})
}

func showTenant(r *request, v *managed.View) error {
	if v.ID == tenant.DefaultID {
		return r.redirect(r.link(homePath))
	}
	r.needsRecent = true
	p := &page{
		Title: v.Name, Back: r.backToSection(), Badges: tenantBadges(v.Summary), Blocks: setAside(v),
		Actions: []button{{Label: "Export", Icon: "download", URL: r.link(downloadPath, "tenant", v.ID)}},
	}
	if !v.InFile {
		p.Actions = append(p.Actions, button{Label: "Delete", Style: risky, URL: r.link(tenantsPath+removeSuffix, "id", v.ID)})
	}
	about := facts{{Label: "ID", Value: v.ID}, {Label: "Apps", Value: strconv.Itoa(len(v.Lists[managed.Clients]))}}
	if v.URL != "" {
		about = append(about, fact{Label: "Issuer", Value: v.URL, Copy: true}, fact{Label: "Console", Value: v.URL + homePath, Copy: true})
	}
	p.Blocks = append(p.Blocks, &card{Blocks: blocks{about}}, &card{
		Title: "Administrators", Lead: "A tenant’s settings and users are managed in its own console. A link makes one more administrator there.",
		Blocks: blocks{r.newForm("link", "Make an administrator link")},
	})
	return r.submit(p, func() error { return showAdministratorLink(r, v, "The link was made.") })
}

func deleteTenant(r *request, v *managed.View) error {
	consequence := "All its users, their sessions, its apps and its settings are erased. This cannot be undone."
	return r.confirmChange(v, "Delete "+v.Name+"?", consequence, "Delete tenant", func() error {
		if r.value("confirm") != v.ID {
			return &fieldError{"confirm", fmt.Sprintf("type the tenant’s ID, %s, to delete it", v.ID)}
		}
		if err := r.Managed().DeleteTenant(r.Ctx(), r.actor(), v.ID, r.value(revisionField)); err != nil {
			return inFormWords(err)
		}
		return r.done(r.link(tenantsPath), "The tenant was deleted.")
	}, &field{Name: "confirm", Label: "Type " + v.ID + " to confirm", Code: true, Required: true})
}
