// Package admin serves the admin API: a thin translation of REST onto packages account and managed, for
// callers that hold one of the tenant's keys or an operator's. A tenant that no key opens has no such routes.
//
// Unlike the flow API it refuses fields and parameters that it does not know, since a script with
// a misspelt filter would go on to change the wrong users.
package admin

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"authflow/handlers"
	"authflow/internal/account"
	"authflow/internal/tenant"
	"authflow/internal/tenant/managed"
	"authflow/internal/wire/fault"
)

const (
	usersPath = "/admin/v1/users"
	userPath  = usersPath + "/:user"
)

// Mount adds the routes.
func Mount(r *handlers.Router) {
	surface := handlers.Surface{
		Enabled: func(t *tenant.Tenant) bool { return t.Settings.Admin.Enabled() },
		AnyHost: true,
		Before:  authorize,
	}
	lists := r.Group(surface)
	lists.GET(usersPath, listUsers)
	lists.GET(userPath+"/events", listUserEvents)
	lists.GET(eventsPath, searchEvents)
	lists.GET(overviewPath, showOverview)
	lists.GET(deliveriesPath, listDeliveries)

	withoutQuery := surface
	withoutQuery.Before = func(c *handlers.Context) error {
		if err := authorize(c); err != nil {
			return err
		}
		return onlyParameters(c)
	}
	mountSettings(r, withoutQuery)
	g := r.Group(withoutQuery)
	g.POST(invitationsPath, invite)
	g.DELETE(invitationsPath+"/:invitation", revokeInvitation)
	g.POST(deliveriesPath+"/:delivery/retry", retryDelivery)
	g.POST(usersPath, createUser)
	g.GET(userPath, showUser)
	g.PATCH(userPath, changing(update))
	g.DELETE(userPath, deleteUser)
	g.GET(userPath+"/data", showData)
	g.POST(userPath+"/disable", changing(disable))
	g.POST(userPath+"/enable", bare((*account.Manager).Enable))
	g.POST(userPath+"/unlock", bare((*account.Manager).Unlock))
	g.PUT(userPath+"/password", changing(setPassword))
	g.DELETE(userPath+"/second_factors", bare((*account.Manager).ResetSecondFactors))
	g.GET(userPath+"/sessions", listSessions)
	g.DELETE(userPath+"/sessions", bare((*account.Manager).EndSessions))
	g.DELETE(userPath+"/sessions/:session", endSession)
	g.DELETE(userPath+"/identities/:identity", changing(removeIdentity))
	g.DELETE(userPath+"/authenticators/:authenticator", changing(removeAuthenticator))

	surface.BodyLimit = maxImportBytes
	r.Group(surface).POST("/admin/v1/imports", importUsers)
}

func authorize(c *handlers.Context) error {
	if c.Scheme() != "https" && c.Tenant.Settings.HTTP.PublicOrigin.IsHTTPS() && !c.IP.IsLoopback() && !c.IP.IsPrivate() {
		return fault.New(fault.Forbidden, "the admin API takes plain HTTP only from private networks; use "+c.URL("/admin/v1"))
	}
	if c.Tenant.Settings.Admin.Accepts(c.BearerToken()) || actor(c).Operator {
		return nil
	}
	c.Log().Warn("admin key refused")
	c.Response().Header().Set("WWW-Authenticate", "Bearer")
	return fault.New(fault.Unauthorized, "send one of this tenant's admin.api_keys as Authorization: Bearer KEY")
}

// actor is whoever holds the request's key, once that is known to be good.
func actor(c *handlers.Context) managed.Actor {
	isOperator := c.Managed().Tenant(tenant.DefaultID).Settings.Admin.AcceptsOperator(c.BearerToken())
	return managed.Actor{Operator: isOperator, Tenant: c.Tenant.ID, Via: "admin_api", IP: c.IP}
}

func operator(c *handlers.Context) account.Operator {
	return account.Operator{Via: "admin_api", IP: c.IP, Limited: c.Tenant.ID == tenant.DefaultID && !actor(c).Operator}
}

// readBody decodes a JSON object strictly. No body at all is an empty object.
func readBody(c *handlers.Context, into any) error {
	body, err := c.ReadBody()
	if len(body) == 0 || err != nil {
		return err
	}
	// The content type does not matter: the key, not a cookie, is the credential.
	if err := handlers.DecodeJSON(body, into); err != nil {
		return err
	}
	strict := json.NewDecoder(bytes.NewReader(bytes.TrimPrefix(body, []byte("\uFEFF"))))
	strict.DisallowUnknownFields()
	if err := strict.Decode(into); err != nil {
		return fault.Validation(strings.TrimPrefix(err.Error(), "json: "), fault.Cause{Kind: "additionalProperties"})
	}
	return nil
}

// readNoFields is for a route that takes no body.
func readNoFields(c *handlers.Context) error { return readBody(c, &struct{}{}) }

func onlyParameters(c *handlers.Context, known ...string) error {
	query, err := url.ParseQuery(c.Request().URL.RawQuery)
	if err != nil {
		return fault.New(fault.BadRequest, "the query is not properly URL-encoded")
	}
	for name := range query {
		if !slices.Contains(known, name) {
			takes := cmp.Or(strings.Join(known, ", "), "none")
			return fault.New(fault.BadRequest, fmt.Sprintf("the parameter %q is unknown; this route takes %s", name, takes))
		}
	}
	return nil
}
