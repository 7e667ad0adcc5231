package handlers

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"authflow/internal/tenant"
	"authflow/internal/wire/fault"
)

// Handler answers a request, or returns the error that its group will render.
type Handler func(*Context) error

// Surface is how a group of routes behaves. The zero value is a JSON API that is always on, for
// the tenant's own origin.
type Surface struct {
	// Enabled, if set, says whether a tenant has the routes at all.
	Enabled func(*tenant.Tenant) bool
	CORS    CORS
	// AnyHost spares the routes the redirect to the public origin, for callers inside the network.
	AnyHost bool
	// BackChannel does so only for private addresses, such as an app's container. It suits routes that use no cookie.
	BackChannel bool
	// BodyLimit, if set, replaces MaxBodyBytes.
	BodyLimit int64
	// Mends keeps the routes open for a tenant that is halted, whose settings they can put right.
	Mends bool
	// probe is answered even by a server that is unfit.
	probe bool
	// Before, if set, runs ahead of each handler, and may refuse in its place.
	Before Handler
	// RenderError, if set, replaces RenderJSON. It gets the error as returned, and should pass any
	// that is not its own to Context.Refuse, which logs it.
	RenderError func(*Context, error) error
}

func (s *Surface) render(c *Context, err error) error {
	if s.RenderError != nil {
		return s.RenderError(c, err)
	}
	return RenderJSON(c, err)
}

// Router collects the routes of all surfaces. Paths are echo's, without a tenant's prefix.
type Router struct {
	echo   *echo.Echo
	routes map[string][]route
}

type route struct {
	method  string
	handle  Handler
	surface *Surface
}

func newRouter() *Router { return &Router{echo: echo.New(), routes: map[string][]route{}} }

// Group adds routes that behave alike. Of two groups with the same route, the first enabled one answers.
type Group struct {
	router  *Router
	surface *Surface
}

// Group begins a group of routes.
func (r *Router) Group(surface Surface) *Group { return &Group{router: r, surface: &surface} }

// GET adds a route that also answers HEAD.
func (g *Group) GET(path string, handle Handler) {
	g.Handle(path, handle, http.MethodGet, http.MethodHead)
}

// POST adds a route.
func (g *Group) POST(path string, handle Handler) { g.Handle(path, handle, http.MethodPost) }

// PUT adds a route.
func (g *Group) PUT(path string, handle Handler) { g.Handle(path, handle, http.MethodPut) }

// PATCH adds a route.
func (g *Group) PATCH(path string, handle Handler) { g.Handle(path, handle, http.MethodPatch) }

// DELETE adds a route.
func (g *Group) DELETE(path string, handle Handler) { g.Handle(path, handle, http.MethodDelete) }

// Any adds a route for every method.
func (g *Group) Any(path string, handle Handler) { g.Handle(path, handle, anyMethod) }

const anyMethod = "*"

// Handle adds a route for each of the methods.
func (g *Group) Handle(path string, handle Handler, methods ...string) {
	r := g.router
	if r.routes[path] == nil {
		r.claim(path)
	}
	for _, method := range methods {
		r.routes[path] = append(r.routes[path], route{method: method, handle: handle, surface: g.surface})
	}
}

var parameter = regexp.MustCompile(`:[^/]+`)

// claim has echo match a path. The method is chosen afterwards, as it depends on the tenant.
func (r *Router) claim(path string) {
	if strings.Contains(path, ":") {
		for other := range r.routes {
			if parameter.ReplaceAllString(other, ":") == parameter.ReplaceAllString(path, ":") {
				panic(fmt.Sprintf("handlers: %s and %s must name their parameters alike", path, other))
			}
		}
	}
	r.echo.GET(path, echo.NotFoundHandler)
}

func (r *Router) find(path string, c echo.Context) []route {
	r.echo.Router().Find(http.MethodGet, path, c)
	return r.routes[c.Path()]
}

func (r *Router) roots() []string {
	var roots []string
	for path := range r.routes {
		if root, _ := firstSegment(path); root != "" && !slices.Contains(roots, root) {
			roots = append(roots, root)
		}
	}
	return roots
}

// choose returns the route that answers: a real one, or one that refuses in its group's manner.
func choose(routes []route, c *Context) route {
	method := c.Request().Method
	if isPreflight(c.Request()) {
		method = c.Request().Header.Get("Access-Control-Request-Method")
	}
	var nearest *Surface
	var allowed []string
	for _, r := range routes {
		switch {
		case r.surface.Enabled != nil && !r.surface.Enabled(c.Tenant):
		case r.method == method || r.method == anyMethod:
			return r
		default:
			nearest, allowed = r.surface, append(allowed, r.method)
		}
	}
	if nearest == nil {
		return route{handle: NotFound, surface: &Surface{}}
	}
	return route{handle: methodNotAllowed(allowed), surface: nearest}
}

func (r route) serve(c *Context) error {
	marked := c.dropMark()
	if !c.answersHere(r.surface) {
		if marked {
			return c.stopLoop()
		}
		return c.redirectToPublicOrigin()
	}
	r.surface.CORS.allow(c, r.method)
	if isPreflight(c.Request()) && r.method != anyMethod {
		return c.NoContent(http.StatusOK)
	}
	c.limitBody(r.surface.BodyLimit)
	if r.surface.Before != nil {
		if err := r.surface.Before(c); err != nil {
			return err
		}
	}
	return r.handle(c)
}

// NotFound refuses a path that no route has.
func NotFound(*Context) error { return fault.New(fault.NotFound, "there is nothing at this path") }

func methodNotAllowed(allowed []string) Handler {
	return func(c *Context) error {
		list := strings.Join(allowed, ", ")
		c.Response().Header().Set("Allow", list)
		return fault.New(fault.MethodNotAllowed, "this path takes only "+list)
	}
}
