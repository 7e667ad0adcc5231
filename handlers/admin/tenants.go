package admin

import (
	"maps"
	"net/http"

	"authflow/handlers"
	"authflow/internal/tenant/managed"
	"authflow/internal/wire/fault"
)

// mountTenants adds the routes that only an operator's key opens.
func mountTenants(r *handlers.Router, surface handlers.Surface) {
	checkKey := surface.Before
	surface.Before = func(c *handlers.Context) error {
		if err := checkKey(c); err != nil || actor(c).Operator {
			return err
		}
		return fault.New(fault.Forbidden, "this route takes one of admin.operator_keys, and no tenant's key")
	}
	const path = "/admin/v1/tenants"
	g := r.Group(surface)
	g.GET(path, listTenants)
	g.GET(path+"/:id", showTenant)
	g.Handle(path+"/:id", saveTenant, http.MethodPut, http.MethodPatch)
	g.DELETE(path+"/:id", deleteTenant)
	g.GET("/admin/v1/export", func(c *handlers.Context) error { return export(c, "") })
}

func listTenants(c *handlers.Context) error {
	tenants, err := c.Managed().Tenants(c.Ctx(), actor(c))
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, struct {
		Tenants []managed.Summary `json:"tenants"`
	}{tenants})
}

func showTenant(c *handlers.Context) error {
	v, err := c.Managed().View(c.Ctx(), actor(c), c.Param("id"))
	if err != nil {
		return err
	}
	return answerTenant(c, &managed.Saved{View: v})
}

func answerTenant(c *handlers.Context, saved *managed.Saved) error {
	entry := maps.Clone(saved.View.Own)
	entry["id"] = saved.View.ID
	if secrets := generated(saved); secrets != nil {
		entry["generated"] = secrets
	}
	setRevision(c, saved.View)
	return c.JSON(createdOrOK(saved.Created), entry)
}

func saveTenant(c *handlers.Context) error {
	set, replace, err := readValues(c)
	if err == nil {
		delete(set, "generated") // What was read can be sent back.
		err = sameID(set, "id", c.Param("id"))
	}
	if err != nil {
		return err
	}
	saved, err := c.Managed().Edit(c.Ctx(), actor(c), c.Param("id"), managed.Change{
		Revision: ifMatch(c), Create: c.Request().Method == http.MethodPut, MustBeNew: mustBeNew(c), Set: set, Replace: replace,
	})
	if err != nil {
		return err
	}
	return answerTenant(c, saved)
}

func deleteTenant(c *handlers.Context) error {
	if err := c.Managed().DeleteTenant(c.Ctx(), actor(c), c.Param("id"), ifMatch(c)); err != nil {
		return err
	}
	return c.NoContent(http.StatusNoContent)
}
