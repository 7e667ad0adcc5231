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
	probes := s.router.Group(Surface{AnyHost: true})
	probes.GET("/healthz", healthy)
	probes.GET("/readyz", func(c *Context) error {
		ctx, cancel := context.WithTimeout(c.Ctx(), readyTimeout)
		defer cancel()
		if err := s.options.Ready(ctx); err != nil {
			return fault.New(fault.ServiceUnavailable, "the database is unavailable").Because(err)
		}
		return healthy(c)
	})
}

func healthy(c *Context) error { return c.String(http.StatusOK, "ok\n") }
