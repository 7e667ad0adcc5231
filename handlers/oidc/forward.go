package oidc

import (
	"fmt"
	"html"
	"net/http"

	"authflow/handlers"
	"authflow/handlers/view"
)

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
