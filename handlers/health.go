package handlers

import (
	"context"
	"errors"
	"net/http"
	"time"

	"authflow/internal/tenant"
	"authflow/internal/wire/fault"
)

const readyTimeout = 3 * time.Second

// mountHealth adds the probes: /healthz says that the process runs, /readyz that it can do its work.
func (s *Server) mountHealth() {
	probes := s.router.Group(Surface{AnyHost: true, probe: true})
	probes.GET("/healthz", healthy)
	probes.GET("/readyz", func(c *Context) error {
		ctx, cancel := context.WithTimeout(c.Ctx(), readyTimeout)
		defer cancel()
		err := s.options.Ready(ctx)
		if unfit := s.unfit(); unfit != nil {
			return unfit
		}
		if err != nil {
			return fault.New(fault.ServiceUnavailable, "the database is unavailable").Because(err)
		}
		return healthy(c)
	})
}

func (s *Server) refuseIfUnfit(r route, t *tenant.Tenant) error {
	if r.surface.probe {
		return nil
	}
	if t.Halted != "" && !r.surface.Mends {
		return fault.New(fault.ServiceUnavailable, "this tenant's settings are faulty; the server's log says what to do").
			Because(errors.New(t.Halted))
	}
	return s.unfit()
}

func (s *Server) unfit() error {
	if s.options.Unfit == nil {
		return nil
	}
	if err := s.options.Unfit(); err != nil {
		return fault.New(fault.ServiceUnavailable, "this server's keys or database are stale; its log says what to do").
			After(time.Second).Because(err)
	}
	return nil
}

func healthy(c *Context) error { return c.String(http.StatusOK, "ok\n") }
