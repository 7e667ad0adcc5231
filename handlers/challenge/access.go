package challenge

import (
	"cmp"
	"errors"
	"net/http"
	"strconv"
	"time"

	"authflow/crypto"
	"authflow/handlers"
	"authflow/internal/oauth"
	"authflow/internal/session"
	"authflow/store"
)

const (
	purposeCSRF crypto.Purpose = "challenge-csrf"

	csrfCookie   = "_csrf"
	csrfHeader   = "X-CSRF-Token"
	csrfLifetime = 24 * time.Hour
	csrfLength   = 32
)

// accessOf returns the live access token of a user, or nil.
func accessOf(c *handlers.Context) (*oauth.Access, error) {
	access, err := c.Tenant.OAuth.CheckAccess(c.Ctx(), cmp.Or(c.BearerToken(), c.CookieValue(accessCookie)))
	if errors.Is(err, session.ErrEnded) || (err == nil && access.User == nil) {
		return nil, nil
	}
	return access, err
}

// signedIn is accessOf, with the token that ends a login standing in. That one has no client, and no scope but openid.
func signedIn(c *handlers.Context) (*oauth.Access, error) {
	if access, err := accessOf(c); access != nil || err != nil {
		return access, err
	}
	held := heldProcess(c)
	if held == nil || held.underWay() {
		return nil, errUnauthorized(accessCookie)
	}
	user, err := held.user(c)
	return &oauth.Access{Scope: oauth.ScopeOpenID, Session: held.Session, User: user}, err
}

func ofThirdParty(access *oauth.Access) bool {
	return access.Client != nil && access.Client.Type == oauth.ThirdParty
}

// requireOwn guards what only the operator's own apps may do. A cookie can write only with a CSRF token.
func requireOwn(c *handlers.Context, access *oauth.Access) error {
	switch {
	case access == nil:
		return errUnauthorized(accessCookie)
	case ofThirdParty(access):
		return refuse(http.StatusForbidden, inCookies, "a third party's token cannot do this", details{accessCookie: "forbidden"})
	case c.Request().Method == http.MethodPost && c.BearerToken() == "":
		return checkCSRF(c, access.Session)
	}
	return nil
}

func errUnauthorized(cookie string) error {
	return refuse(http.StatusUnauthorized, inCookies, "the token in "+cookie+" is missing or no longer valid", details{cookie: "invalid"})
}

// csrfTokenOf is the token that a login hands out, which needs no cookie beside it.
func csrfTokenOf(c *handlers.Context, s *session.Session) string {
	secret := c.Tenant.Keys.Derive(purposeCSRF, s.ID)
	return crypto.Crockford(secret[:])[:csrfLength]
}

// issueCSRFToken serves a front end that has no session yet, or has forgotten the token of its login.
func issueCSRFToken(c *handlers.Context) error {
	token := c.CookieValue(csrfCookie)
	if len(token) != csrfLength {
		token = crypto.RandomText(csrfLength)
	}
	setCookie(c, csrfCookie, token, csrfLifetime)
	return c.JSON(http.StatusOK, struct {
		Token string `json:"csrf_token"`
	}{token})
}

func checkCSRF(c *handlers.Context, s *session.Session) error {
	given := c.Request().Header.Get(csrfHeader)
	if given != "" && (crypto.Equal(given, csrfTokenOf(c, s)) || crypto.Equal(given, c.CookieValue(csrfCookie))) {
		return nil
	}
	return refuse(http.StatusForbidden, inHeaders, csrfHeader+" is missing or wrong", details{"csrf_token": "invalid"})
}

func userInfo(c *handlers.Context) error {
	access, err := signedIn(c)
	if err != nil {
		return err
	}
	user, s := access.User, access.Session
	info := struct {
		ACR        string      `json:"acr"`
		AccountID  *string     `json:"aid"`
		AMR        []string    `json:"amr"`
		Email      string      `json:"email,omitempty"`
		IdentityID string      `json:"mid"`
		Scope      oauth.Scope `json:"sco"`
		SessionID  string      `json:"sid"`
		Subject    string      `json:"sub"`
	}{
		ACR: strconv.Itoa(session.Level(s.Methods)), AMR: amrOf(s.Methods, access.ByCookie), Scope: access.Scope,
		IdentityID: user.ID, SessionID: s.ID, Subject: user.ID,
	}
	if hasAccount(user) {
		info.AccountID = &user.ID
	}
	if !ofThirdParty(access) || access.Scope.Has(oauth.ScopeEmail) {
		info.Email = user.ReliableEmail()
	}
	return c.JSON(http.StatusOK, info)
}

func hasAccount(user *store.User) bool { return user.Authenticator(store.PrehashedPassword) != nil }

// logout ends the sessions of the whole account, on every device.
func logout(c *handlers.Context) error {
	access, err := signedIn(c)
	if err == nil {
		err = requireOwn(c, access)
	}
	if err == nil {
		_, err = c.Tenant.Accounts.Own(access.Session, c.Caller()).EndSessions(c.Ctx())
	}
	if err == nil {
		err = signOut(c, access.Session)
	}
	if err != nil {
		return err
	}
	clearProcess(c)
	return c.NoContent(http.StatusNoContent)
}

func signOut(c *handlers.Context, s *session.Session) error {
	if err := c.Tenant.Sessions.SignOut(c.Ctx(), s, c.IP); err != nil {
		return err
	}
	c.ClearSession()
	clearAccess(c)
	return nil
}
