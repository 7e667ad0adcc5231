package admin

import (
	"fmt"
	"maps"
	"net/http"

	"authflow/handlers"
	"authflow/internal/tenant/managed"
	"authflow/internal/wire/fault"
)

// collection is a list of the settings whose items have routes of their own.
type collection struct {
	name string
	list managed.List
	// idKey names an item, and secretKey holds a generated secret in the one answer that has it.
	idKey, secretKey string
}

var (
	clients     = collection{"clients", managed.Clients, "client_id", "client_secret"}
	collections = []collection{
		clients, {"resources", managed.Resources, "uri", ""}, {"providers", managed.Providers, "alias", ""}, {"keys", managed.Keys, "name", "key"},
	}
)

func (l collection) mount(g *handlers.Group) {
	path := "/admin/v1/" + l.name
	g.GET(path, l.showAll)
	g.GET(path+"/:id", l.show)
	g.Handle(path+"/:id", l.save, http.MethodPut, http.MethodPatch)
	g.DELETE(path+"/:id", l.remove)
}

// entry is an item as the configuration has it, and where it comes from.
func (l collection) entry(item *managed.Item) managed.Values {
	entry := maps.Clone(item.Values)
	entry[l.idKey], entry["source"] = item.ID, item.Source
	return entry
}

func (l collection) showAll(c *handlers.Context) error {
	v, err := c.Managed().View(c.Ctx(), actor(c), c.Tenant.ID)
	if err != nil {
		return err
	}
	entries := []managed.Values{}
	for _, item := range v.Lists[l.list] {
		entries = append(entries, l.entry(&item))
	}
	setRevision(c, v)
	return c.JSON(http.StatusOK, map[string][]managed.Values{l.name: entries})
}

func (l collection) show(c *handlers.Context) error {
	v, err := c.Managed().View(c.Ctx(), actor(c), c.Tenant.ID)
	if err != nil {
		return err
	}
	return l.answer(c, v, managed.SavedItem{ID: c.Param("id")})
}

func (l collection) answer(c *handlers.Context, v *managed.View, saved managed.SavedItem) error {
	item := v.Item(l.list, saved.ID)
	if item == nil {
		return fault.New(fault.NotFound, fmt.Sprintf("%s has no %q", l.list, saved.ID))
	}
	entry := l.entry(item)
	if saved.Secret != "" {
		entry[l.secretKey] = saved.Secret
	}
	setRevision(c, v)
	return c.JSON(createdOrOK(saved.Created), entry)
}

func (l collection) edit(c *handlers.Context, item managed.ItemChange) (*managed.Saved, error) {
	item.List, item.ID = l.list, c.Param("id")
	return c.Managed().Edit(c.Ctx(), actor(c), c.Tenant.ID, managed.Change{Revision: ifMatch(c), Items: []managed.ItemChange{item}})
}

func (l collection) save(c *handlers.Context) error {
	set, replace, err := readValues(c)
	if err == nil {
		delete(set, "source") // What was read can be sent back.
		err = sameID(set, l.idKey, c.Param("id"))
	}
	if err != nil {
		return err
	}
	saved, err := l.edit(c, managed.ItemChange{Set: set, Replace: replace, MustBeNew: mustBeNew(c), MustExist: c.Request().Method == http.MethodPatch})
	if err != nil {
		return err
	}
	return l.answer(c, saved.View, saved.Items[0])
}

func (l collection) renewSecret(c *handlers.Context) error {
	if err := readNoFields(c); err != nil {
		return err
	}
	saved, err := l.edit(c, managed.ItemChange{NewSecret: true, MustExist: true})
	if err != nil {
		return err
	}
	return l.answer(c, saved.View, saved.Items[0])
}

func (l collection) remove(c *handlers.Context) error {
	if _, err := l.edit(c, managed.ItemChange{Delete: true}); err != nil {
		return err
	}
	return c.NoContent(http.StatusNoContent)
}
