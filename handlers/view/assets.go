package view

import (
	"bytes"
	"net/http"
	"time"

	"authflow/handlers"
	"authflow/internal/text/theme"
	"authflow/internal/wire/fault"
)

const assetsPath = "/assets/"

// Mount adds the route of the styles, script and images that pages load.
func Mount(r *handlers.Router) { r.Group(handlers.Surface{}).GET(assetsPath+":name", serveAsset) }

func serveAsset(c *handlers.Context) error {
	return SendAsset(c, c.Tenant.Theme.Asset(c.Param("name")))
}

// SendAsset answers with an asset, which may be nil.
func SendAsset(c *handlers.Context, asset *theme.Asset) error {
	if asset == nil {
		return fault.New(fault.NotFound, "there is no such asset")
	}
	header := c.Response().Header()
	header.Del("Pragma")
	header.Set("Cache-Control", "no-cache")
	if c.QueryParam("v") == asset.Version {
		header.Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	header.Set("Content-Type", asset.MediaType)
	header.Set("ETag", `"`+asset.Version+`"`)
	// An SVG file opened by itself is a document of our origin.
	header.Set("Content-Security-Policy", "sandbox; frame-ancestors 'none'")
	http.ServeContent(c.Response(), c.Request(), "", time.Time{}, bytes.NewReader(asset.Content))
	return nil
}
