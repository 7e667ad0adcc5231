package handlers

import (
	"context"
	"net/http"
	"time"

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

func (s *Server) refuseIfUnfit(r route) error {
	if r.surface.probe {
		return nil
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
