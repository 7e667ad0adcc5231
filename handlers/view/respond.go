package view

import (
	"errors"
	"net/http"

	"authflow/handlers"
	"authflow/internal/oauth"
)

// Respond takes an answer to the client's redirect URI.
func Respond(c *handlers.Context, response *oauth.Response) error {
	if response.Mode == oauth.ModeFormPost {
		return FormPost(c, response.RedirectURI, response.Params)
	}
	return Redirect(c, response.URL())
}

// EndErrand tells the client that its errand is done.
func EndErrand(c *handlers.Context, errand *oauth.Errand) error {
	response, err := c.Tenant.OAuth.CompleteErrand(errand)
	if err != nil {
		return err
	}
	return Respond(c, response)
}

// Redirect never lets a browser repeat a POST at the target.
func Redirect(c *handlers.Context, target string) error {
	Protect(c)
	if c.Request().Method == http.MethodPost {
		return c.Redirect(http.StatusSeeOther, target)
	}
	return c.Redirect(http.StatusFound, target)
}

// AuthorizationError sends a refusal back to the client if its address is known to be sound, and else shows it.
func AuthorizationError(c *handlers.Context, err error) error {
	refusal, ours := errors.AsType[*oauth.Error](err)
	if !ours {
		return Error(c, err)
	}
	c.Refuse(err)
	if denial := c.Tenant.OAuth.Denial(refusal); denial != nil {
		return Respond(c, denial)
	}
	return OAuthError(c, Refusal{Code: string(refusal.Code), Description: refusal.Description})
}
