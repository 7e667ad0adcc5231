package pages

import (
	"net/http"
	"slices"

	"authflow/crypto"
	"authflow/flow"
	"authflow/handlers"
	"authflow/handlers/view"
	"authflow/internal/outbound/social"
	"authflow/internal/wire/fault"
)

// OAuth state is a short random name for a bookmark. The token never leaves the browser, and a
// callback that this browser did not ask for finds nothing.
const (
	stateSize      = 26
	providerPrefix = "provider-"
	// providerBudget is the room for visits to providers that are under way in several tabs.
	providerBudget = 4096
	// providerLifetime outlasts the flow, so that a slow visitor is offered a fresh start.
	providerLifetime = 3 * flow.Lifetime
)

func (d *driver) leaveForProvider(token string, data *flow.ProviderData) error {
	state, address := crypto.RandomText(stateSize), d.at(token)
	forgetOldest(d.Context, providerPrefix, providerBudget-len(address))
	d.keep(providerCookie(data.Alias, state), address, providerLifetime)
	return d.redirect(social.WithState(data.AuthorizationURL, state))
}

// providerCookie covers the alias, so that one provider's answer is never taken to another.
func providerCookie(alias, state string) string {
	return providerPrefix + crypto.Crockford(digest(alias+" "+state))
}

// repeatAsGet serves Apple, whose cross-site POST comes without our cookies. The GET has them.
func repeatAsGet(c *handlers.Context) error {
	form, err := c.ReadForm()
	if err != nil {
		return err
	}
	return c.Redirect(http.StatusSeeOther, c.Tenant.Prefix+c.LocalPath()+"?"+form.Encode())
}

func returnFromProvider(c *handlers.Context) error {
	cookie := providerCookie(c.Param("alias"), c.QueryParam("state"))
	address := recall(c, cookie)
	forget(c, cookie)
	all := entrances()
	i := slices.IndexFunc(all, func(e entrance) bool { return c.Tenant.Prefix+e.path == address.Path })
	if i < 0 {
		v := view.New(c)
		unasked := fault.New(fault.FlowNotFound, "this browser has no sign-in with that state")
		return v.Fail(unasked, view.Button{Label: v.Text("page.start_again"), URL: c.URL("/"), Style: view.Primary})
	}
	j, err := newJourney(c, address.Query())
	if err != nil {
		return err
	}
	d, err := all[i].drive(j)
	if err != nil {
		return err
	}
	result, err := c.Tenant.Flows.Submit(c.Ctx(), d.caller(), d.token(), flow.Answer{Query: c.QueryString()}.Input())
	switch {
	case err == nil:
		return d.proceed(result)
	case fault.Is(err, fault.FlowNotFound):
		return d.expired()
	case d.flowType == flow.Account:
		return d.tell(d.accountLink(), d.objection(err, nil))
	}
	return d.tell(d.at(""), d.objection(err, nil))
}
