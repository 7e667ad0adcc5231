// Package console is where administrators manage a tenant: a thin layer of pages over the services
// that the admin API uses.
//
// A page is declared in Go as blocks (blocks.go, form.go), whose texts are always escaped. Every
// route is added through routes, which puts the guard and the form token ahead of its handler.
// Nothing needs a script, and all is in English but the page that turns an ordinary user away.
package console

import (
	"net/http"

	"authflow/handlers"
	"authflow/handlers/view"
	"authflow/internal/account"
)

const (
	homePath       = account.ConsolePath
	stylesheetPath = "/assets/console/console.css"

	loginPath  = "/login"
	reauthPath = "/reauth"
)

// section is an entry of the navigation, with the routes under its path.
type section struct {
	// group is the heading under which the entry stands.
	group, label, icon, path string
	// operators keeps the entry and its routes to the administrators of the top level.
	operators bool
	mount     func(routes)
}

// Mount adds the console.
func Mount(r *handlers.Router) {
	r.Group(handlers.Surface{}).GET(stylesheetPath, func(c *handlers.Context) error { return view.SendAsset(c, stylesheet()) })
	// The link's secret stands in for the guard.
	r.Group(handlers.Surface{RenderError: view.Error}).Handle(account.SetupPath, setUp, http.MethodGet, http.MethodHead, http.MethodPost)
	for _, s := range sections() {
		s.mount(routes{router: r, section: s})
	}
}

// handler answers an administrator. An error that it returns becomes a page.
type handler func(*request) error

// routes adds the routes of one section.
type routes struct {
	router    *handlers.Router
	section   section
	bodyLimit int64
}

// page adds a route that only shows.
func (m routes) page(path string, handle handler) {
	m.add(path, handle, http.MethodGet, http.MethodHead)
}

// form adds a page that is posted to its own address.
func (m routes) form(path string, handle handler) {
	m.add(path, handle, http.MethodGet, http.MethodHead, http.MethodPost)
}

// action adds a route that is only posted to.
func (m routes) action(path string, handle handler) { m.add(path, handle, http.MethodPost) }

// upTo returns routes that take a larger body, such as a form with a file.
func (m routes) upTo(bytes int64) routes {
	m.bodyLimit = bytes
	return m
}

func (m routes) add(path string, handle handler, methods ...string) {
	group := m.router.Group(handlers.Surface{RenderError: view.Error, BodyLimit: m.bodyLimit})
	group.Handle(path, m.guarded(handle), methods...)
}
