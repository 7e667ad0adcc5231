package oidc

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/labstack/echo/v4"

	"authflow/handlers"
	"authflow/internal/oauth"
	"authflow/internal/session"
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
	if _, _, basic := c.Request().BasicAuth(); token != "" && !basic && !form.Has("client_id") && !form.Has("client_secret") {
		if client = c.Tenant.OAuth.HolderOf(token); client == nil {
			return c.NoContent(http.StatusOK)
		} else if client.Public() {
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

func userinfo(c *handlers.Context) error {
	token, err := readAccessToken(c)
	if err != nil {
		return err
	}
	if token == "" {
		return userinfoByCookie(c)
	}
	access, err := c.Tenant.OAuth.CheckAccess(c.Ctx(), token)
	if errors.Is(err, session.ErrEnded) {
		err = challenge(c, oauth.Refuse(oauth.InvalidToken, "the access token is invalid, has expired or has been revoked"))
		if c.Tenant.OAuth.HadFullAccess(token) {
			return errSignedOut()
		}
	}
	if err != nil {
		return err
	}
	claims, err := c.Tenant.OAuth.UserInfo(access)
	if err != nil {
		return challenge(c, err)
	}
	return c.JSON(http.StatusOK, claims)
}

// readAccessToken takes the token from the header or a form, never from the query, which ends up in logs.
func readAccessToken(c *handlers.Context) (string, error) {
	token := c.BearerToken()
	if c.Request().Method != http.MethodPost || !c.HasContentType(echo.MIMEApplicationForm) {
		return token, nil
	}
	form, err := c.ReadForm()
	if err == nil && token != "" && form.Has("access_token") {
		err = oauth.Refuse(oauth.InvalidRequest, "send the access token in the header or in the form, not in both")
	}
	return cmp.Or(token, form.Get("access_token")), err
}

// challenge repeats a refusal in WWW-Authenticate, where RFC 6750 has clients look for it.
func challenge(c *handlers.Context, err error) error {
	if refusal, ours := errors.AsType[*oauth.Error](err); ours {
		c.Response().Header().Set("WWW-Authenticate",
			fmt.Sprintf("Bearer error=%q, error_description=%q", refusal.Code, refusal.Description))
	}
	return err
}
