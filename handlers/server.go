// Package handlers is the HTTP edge that every surface shares. Each surface is a subpackage that
// mounts its routes on a Router.
//
// A request goes one way: find who is really asking (proxy.go) and which tenant is meant
// (tenants.go), match a route, send it to the public origin if it came by another (origin.go), answer
// CORS, and call the handler with a Context. A handler returns its error, which its group renders once.
package handlers

import (
	"context"
	"fmt"
	"hash/maphash"
	"log/slog"
	"net/http"
	"net/netip"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"authflow/internal/tenant"
	"authflow/internal/tenant/managed"
)

// Options is what a Server needs beside its routes and its Site.
type Options struct {
	Log *slog.Logger
	// Ready says why /readyz should fail, or nil.
	Ready func(context.Context) error
	// Unfit, if set, says why nothing but the probes may be answered, or nil. It must be quick.
	Unfit func() error
	// Managed is the service behind Context.Managed.
	Managed managed.Service
	// Observe, if set, is told of every answer. The route is a pattern, so its values are few.
	Observe func(route string, status int, took time.Duration)
}

// Site is what a reload replaces.
type Site struct {
	// Tenants begins with the top level.
	Tenants        []*tenant.Tenant
	TrustedProxies []netip.Prefix
}

// Server answers HTTP for every tenant.
type Server struct {
	options   Options
	router    *Router
	directory atomic.Pointer[directory]
	redirects recentRedirects
	proxyHint sync.Once
	// loopWarned is the minute in which a redirect loop was last logged.
	loopWarned atomic.Int64
}

// NewServer returns a server with the routes of the given surfaces. It needs a Site before its first request.
func NewServer(options Options, surfaces ...func(*Router)) *Server {
	s := &Server{options: options, router: newRouter()}
	s.redirects.seed = maphash.MakeSeed()
	s.mountHealth()
	for _, mount := range surfaces {
		mount(s.router)
	}
	return s
}

// Use makes later requests see the site. Those under way finish with the one they began with.
func (s *Server) Use(site Site) { s.directory.Store(newDirectory(site)) }

// Roots returns the first segment of every route, none of which can be a tenant's ID.
func Roots(surfaces ...func(*Router)) []string {
	return NewServer(Options{}, surfaces...).router.roots()
}

// Routes returns the methods of every path.
func Routes(surfaces ...func(*Router)) map[string][]string {
	methods := map[string][]string{}
	for path, routes := range NewServer(Options{}, surfaces...).router.routes {
		for _, r := range routes {
			methods[path] = append(methods[path], r.method)
		}
	}
	return methods
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	began := time.Now()
	directory := s.directory.Load()
	inner := s.router.echo.AcquireContext()
	inner.Reset(r, w)

	c := &Context{Context: inner, server: s, arrival: directory.proxies.arrivalOf(r)}
	c.IP = c.arrival.client
	c.Tenant, c.path = directory.find(c.arrival.host, r.URL.EscapedPath())
	s.answer(c, s.router.find(c.path, inner))
	s.record(c, began)
	s.router.echo.ReleaseContext(inner)
}

func (s *Server) answer(c *Context, routes []route) {
	header := c.Response().Header()
	header.Set("Cache-Control", "no-store")
	header.Set("Pragma", "no-cache")
	header.Set("X-Content-Type-Options", "nosniff")
	if c.arrival.scheme == "https" && !c.Tenant.Settings.HTTP.PublicOrigin.IsLoopback() {
		header.Set("Strict-Transport-Security", "max-age=31536000")
	}

	chosen := choose(routes, c)
	err := s.refuseIfUnfit(chosen, c.Tenant)
	if err == nil {
		err = recovering(c, chosen.serve)
	}
	if err != nil && !c.Response().Committed {
		err = recovering(c, func(c *Context) error { return chosen.surface.render(c, err) })
	}
	if err != nil {
		refusal := c.Refuse(err)
		if !c.Response().Committed {
			http.Error(c.Response(), refusal.Message, refusal.Status)
		}
	}
}

// recovering turns a panic into an error, so that the caller gets an answer and a tracking ID.
func recovering(c *Context, handle Handler) (err error) {
	defer func() {
		switch cause := recover(); cause {
		case nil:
		case http.ErrAbortHandler:
			panic(cause)
		default:
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return handle(c)
}

// record names the route and never the URL, which may hold a token.
func (s *Server) record(c *Context, began time.Time) {
	status := c.Response().Status
	if s.options.Observe != nil {
		s.options.Observe(c.Path(), status, time.Since(began))
	}
	if s.options.Log.Enabled(c.Ctx(), slog.LevelDebug) {
		c.Log().Debug("request", "status", status, "took", time.Since(began))
	}
}
