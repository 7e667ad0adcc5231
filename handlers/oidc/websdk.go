package oidc

import (
	"errors"
	"net/http"
	"net/url"
	"time"

	"authflow/handlers"
	"authflow/handlers/view"
	"authflow/internal/oauth"
	"authflow/internal/session"
)

// What Authgear's SDKs need beyond OpenID Connect.

// errSignedOut is how the SDKs learn to drop what they hold. They take invalid_token for a passing fault.
func errSignedOut() error {
	refusal := oauth.Refuse(oauth.InvalidGrant, "the session has ended")
	refusal.Unauthorized = true
	return refusal
}

// trustedVisit returns the cookie's session, or an empty Visit to a page of an origin that the tenant does not trust.
func trustedVisit(c *handlers.Context) (*session.Visit, error) {
	if origin := c.Request().Header.Get("Origin"); origin != "" && !c.Tenant.Trusts(origin) {
		return &session.Visit{}, nil
	}
	return c.VisitIfAny()
}

// userinfoByCookie answers a call that has no token. A caller who has misplaced one is not taken for the browser's user.
func userinfoByCookie(c *handlers.Context) error {
	if c.Request().Header.Get("Authorization") != "" || c.QueryParams().Has("access_token") {
		return askForToken(c, errNoToken())
	}
	visit, err := trustedVisit(c)
	if err != nil {
		return err
	}
	if visit.Session != nil {
		return c.JSON(http.StatusOK, c.Tenant.OAuth.UserInfoOfVisit(visit.User))
	}
	// After a logout the cookie is gone, and only the origin tells that the caller counts on one.
	if origin := c.Request().Header.Get("Origin"); c.Tenant.Trusts(origin) || (origin == "" && c.CookieValue(c.Tenant.Settings.Session.CookieName) != "") {
		return askForToken(c, errSignedOut())
	}
	return askForToken(c, errNoToken())
}

func errNoToken() error {
	return oauth.Refuse(oauth.InvalidToken, "send an access token as Authorization: Bearer")
}

// askForToken names no error in the challenge, as RFC 6750 has it for one who has not tried yet.
func askForToken(c *handlers.Context, refusal error) error {
	c.Response().Header().Set("WWW-Authenticate", "Bearer")
	return refusal
}

func renewIDToken(c *handlers.Context, client *oauth.Client) error {
	token, err := idTokenOfCaller(c, client)
	if errors.Is(err, session.ErrEnded) {
		return errSignedOut()
	}
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, struct {
		IDToken string `json:"id_token"`
	}{token})
}

func idTokenOfCaller(c *handlers.Context, client *oauth.Client) (string, error) {
	if token := c.BearerToken(); token != "" {
		return c.Tenant.OAuth.IDTokenFor(c.Ctx(), client, token, c.IP)
	}
	visit, err := trustedVisit(c)
	if err != nil {
		return "", err
	}
	return c.Tenant.OAuth.IDTokenOfVisit(c.Ctx(), client, visit, c.IP)
}

func appSessionToken(c *handlers.Context) error {
	var given struct {
		RefreshToken string `json:"refresh_token"`
	}
	if err := c.ReadJSON(&given); err != nil {
		return err
	}
	token, expires, err := c.Tenant.OAuth.AppSessionToken(c.Ctx(), given.RefreshToken, c.IP)
	if err != nil {
		return err
	}
	type result struct {
		Token   string    `json:"app_session_token"`
		Expires time.Time `json:"expire_at"`
	}
	return c.JSON(http.StatusOK, map[string]result{"result": {token, expires}})
}

// runErrand takes the browser to the account pages, with the session that the app lends it, if any.
func runErrand(c *handlers.Context, params url.Values) error {
	server := c.Tenant.OAuth
	errand, lent, err := server.BeginErrand(c.Ctx(), params)
	if err != nil {
		return err
	}
	request, query := &errand.Request, url.Values{}
	if lent != nil {
		if err := c.SetAppSession(lent); err != nil {
			return err
		}
		query.Set(handlers.AppSessionParam, lent.ID)
	}
	switch {
	case errand.Action != "":
	case server.IsOwnPage(request.RedirectURI):
		return view.Redirect(c, oauth.WithQuery(request.RedirectURI, query))
	default:
		return view.EndErrand(c, errand)
	}
	c.Bind(request)
	sealed, err := server.SealErrand(errand)
	if err != nil {
		return err
	}
	if query.Set(handlers.ErrandParam, sealed); request.Languages != "" {
		query.Set("ui_locales", request.Languages)
	}
	return view.Redirect(c, oauth.WithQuery(c.URL(handlers.ActionPath), query))
}
