package oidc

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"

	"authflow/crypto"
	"authflow/handlers"
	"authflow/internal/oauth"
	"authflow/internal/session"
)

const bearer = "Bearer"

func userinfo(c *handlers.Context) error {
	if token := c.Token(oauth.SchemeDPoP); token != "" {
		access, err := c.Tenant.OAuth.CheckBound(c.Ctx(), token, c.Proof())
		return describeUser(c, oauth.SchemeDPoP, access, err)
	}
	token, err := readAccessToken(c)
	if err != nil {
		return err
	}
	if token == "" {
		return userinfoByCookie(c)
	}
	access, err := c.Tenant.OAuth.CheckAccess(c.Ctx(), token)
	switch {
	case !errors.Is(err, session.ErrEnded):
	case c.Tenant.OAuth.IsBound(token):
		return challenge(c, oauth.SchemeDPoP, errNeedsProof())
	case c.Tenant.OAuth.HadFullAccess(token):
		_ = challenge(c, bearer, errDeadToken()) // Only the header is wanted.
		return errSignedOut()
	}
	return describeUser(c, bearer, access, err)
}

func errNeedsProof() error {
	return oauth.Refuse(oauth.InvalidToken, "the access token is bound to a key; send it as Authorization: DPoP, with a proof")
}

func errDeadToken() error {
	return oauth.Refuse(oauth.InvalidToken, "the access token is invalid, has expired, has been revoked, or is for another resource or key")
}

// describeUser takes the result of checking a token that came under a scheme.
func describeUser(c *handlers.Context, scheme string, access *oauth.Access, err error) error {
	if errors.Is(err, session.ErrEnded) {
		err = errDeadToken()
	}
	if err != nil {
		return challenge(c, scheme, err)
	}
	claims, err := c.Tenant.OAuth.UserInfo(access)
	if err != nil {
		return challenge(c, scheme, err)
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

// challenge repeats a refusal in WWW-Authenticate, where RFC 6750 and RFC 9449 have clients look for it.
func challenge(c *handlers.Context, scheme string, err error) error {
	refusal, ours := errors.AsType[*oauth.Error](err)
	if !ours {
		return err
	}
	header := fmt.Sprintf("%s error=%q, error_description=%q", scheme, refusal.Code, refusal.Description)
	if scheme == oauth.SchemeDPoP {
		header += fmt.Sprintf(", algs=%q", strings.Trim(fmt.Sprint(crypto.ForeignAlgorithms()), "[]"))
	}
	c.Response().Header().Set("WWW-Authenticate", header)
	refusal.Unauthorized = refusal.Code == oauth.InvalidProof
	return refusal
}
