package oidc

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"

	"github.com/labstack/echo/v4"

	"authflow/handlers"
	"authflow/internal/oauth"
	"authflow/internal/session"
)

func push(c *handlers.Context) error {
	client, form, err := c.ReadClientForm()
	if err != nil {
		return err
	}
	return c.Push(client, form, http.StatusCreated)
}

func revoke(c *handlers.Context) error {
	client, token, err := readPresented(c)
	if err != nil {
		return err
	}
	if err := c.Tenant.OAuth.Revoke(c.Ctx(), client, token); err != nil {
		return err
	}
	return c.NoContent(http.StatusOK)
}

func introspect(c *handlers.Context) error {
	client, token, err := readPresented(c)
	if err != nil {
		return err
	}
	answer, err := c.Tenant.OAuth.Introspect(c.Ctx(), client, token)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, answer)
}

// readPresented returns a client and the token that it asks about. A token_type_hint is not needed to tell the kind.
func readPresented(c *handlers.Context) (*oauth.Client, string, error) {
	client, form, err := c.ReadClientForm()
	if err == nil && form.Get("token") == "" {
		err = oauth.Refuse(oauth.InvalidRequest, "token is missing")
	}
	return client, form.Get("token"), err
}

func userinfo(c *handlers.Context) error {
	token, err := readAccessToken(c)
	if err != nil {
		return err
	}
	if token == "" {
		// RFC 6750 names no error in the challenge to one who has not tried yet.
		c.Response().Header().Set("WWW-Authenticate", "Bearer")
		return oauth.Refuse(oauth.InvalidToken, "send an access token as Authorization: Bearer")
	}
	access, err := c.Tenant.OAuth.CheckAccess(c.Ctx(), token)
	if errors.Is(err, session.ErrEnded) {
		err = oauth.Refuse(oauth.InvalidToken, "the access token is invalid, has expired or has been revoked")
	}
	if err != nil {
		return challenge(c, err)
	}
	claims, err := access.UserInfo()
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
