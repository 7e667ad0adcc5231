package oidc

import (
	"errors"
	"fmt"
	"html"
	"net/http"

	"authflow/handlers"
	"authflow/handlers/view"
	"authflow/internal/session"
)

// respond takes an answer to the client's redirect URI.
func respond(c *handlers.Context, response *session.Response) error {
	if response.Mode == session.ModeFormPost {
		return view.FormPost(c, response.RedirectURI, response.Params)
	}
	return redirect(c, response.URL())
}

// redirect never lets a browser repeat a POST at the target.
func redirect(c *handlers.Context, target string) error {
	view.Protect(c)
	if c.Request().Method == http.MethodPost {
		return c.Redirect(http.StatusSeeOther, target)
	}
	return c.Redirect(http.StatusFound, target)
}

const forwardPage = `<!DOCTYPE html>
<html lang="%[1]s">
<head>
<meta http-equiv="refresh" content="0;url=%[2]s" />
<meta name="color-scheme" content="light dark" />
<title>%[3]s</title>
</head>
<body><a href="%[2]s">%[3]s</a></body>
</html>
`

// forward moves on by a page and not by a redirect. A custom UI may have come here from a form,
// and browsers hold every redirect after one to that UI's form-action policy.
func forward(c *handlers.Context, target, languages string) error {
	v := view.New(c, languages)
	view.Protect(c)
	c.Response().Header().Set("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'")
	return c.HTML(http.StatusOK,
		fmt.Sprintf(forwardPage, html.EscapeString(v.Language()), html.EscapeString(target), html.EscapeString(v.Text("page.returning"))))
}

// renderToBrowser sends a refusal back to the client if its address is known to be sound, and else shows it.
func renderToBrowser(c *handlers.Context, err error) error {
	refusal, ours := errors.AsType[*session.Error](err)
	if !ours {
		return view.Error(c, err)
	}
	c.Refuse(err)
	if denial := c.Tenant.Sessions.Denial(refusal); denial != nil {
		return respond(c, denial)
	}
	return view.OAuthError(c, view.Refusal{Code: string(refusal.Code), Description: refusal.Description})
}
