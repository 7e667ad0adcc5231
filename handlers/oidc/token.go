package oidc

import (
	"cmp"
	"net/http"
	"net/url"

	"authflow/handlers"
	"authflow/internal/oauth"
)

func exchange(c *handlers.Context) error {
	client, form, err := c.ReadClientForm()
	if err != nil {
		return err
	}
	switch oauth.GrantType(form.Get("grant_type")) {
	case oauth.GrantIDToken:
		return renewIDToken(c, client)
	case oauth.GrantSettingsAction:
		if err := c.Tenant.OAuth.RedeemReceipt(c.Ctx(), client, oauth.RedemptionIn(form)); err != nil {
			return err
		}
		return c.JSON(http.StatusOK, struct{}{})
	default:
		return c.Exchange(client, form)
	}
}

func push(c *handlers.Context) error {
	client, form, err := c.ReadClientForm()
	if err != nil {
		return err
	}
	return c.Push(client, form, http.StatusCreated)
}

func revoke(c *handlers.Context) error {
	client, form, err := c.ReadClientForm()
	token := form.Get("token")
	// Anyone can name a public client, so its token needs no client_id beside it.
	if _, _, basic := c.Request().BasicAuth(); token != "" && !basic && !form.Has("client_id") && !form.Has("client_secret") && !oauth.HasAssertion(form) {
		var ours bool
		if client, ours = c.Tenant.OAuth.PublicHolderOf(c.Ctx(), token); !ours {
			return c.NoContent(http.StatusOK)
		} else if client != nil {
			err = nil
		}
	}
	if err := cmp.Or(err, requireToken(form)); err != nil {
		return err
	}
	if err := c.Tenant.OAuth.Revoke(c.Ctx(), client, token, c.IP); err != nil {
		return err
	}
	return c.NoContent(http.StatusOK)
}

func introspect(c *handlers.Context) error {
	client, form, err := c.ReadClientForm()
	if err := cmp.Or(err, requireToken(form)); err != nil {
		return err
	}
	answer, err := c.Tenant.OAuth.Introspect(c.Ctx(), client, form.Get("token"))
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, answer)
}

// requireToken asks for no token_type_hint, which is not needed to tell the kind.
func requireToken(form url.Values) error {
	if form.Get("token") == "" {
		return oauth.Refuse(oauth.InvalidRequest, "token is missing")
	}
	return nil
}
