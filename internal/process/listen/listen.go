// Package listen owns the sockets: it bounds what a client may hold, speaks TLS, and stops gently.
package listen

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"
)

const (
	headerTimeout = 10 * time.Second
	readTimeout   = 30 * time.Second
	// writeTimeout leaves room for a handler that waits on a slow mail server.
	writeTimeout   = 2 * time.Minute
	idleTimeout    = 2 * time.Minute
	maxHeaderBytes = 64 << 10
)

// Group is the servers of a process, which stop together.
type Group struct {
	log            *slog.Logger
	maxConnections int
	budget         *budget
	// requests is the parent of every request's context. It ends last, which closes WebSockets.
	requests    context.Context
	endRequests context.CancelFunc
	failed      chan error
	listeners   []net.Listener
	servers     []*http.Server
}

// Bounds are what clients may hold.
type Bounds struct {
	// Connections are open at once on each listener.
	Connections int
	// RequestBytes are shared by all headers and bodies in flight.
	RequestBytes int64
}

// Fitted raises RequestBytes until ordinary requests on all connections fit.
func (b Bounds) Fitted() Bounds {
	b.RequestBytes = max(b.RequestBytes, int64(b.Connections)*budgetPerConnection)
	return b
}

// NewGroup returns a group with no servers yet.
func NewGroup(bounds Bounds, log *slog.Logger) *Group {
	requests, endRequests := context.WithCancel(context.Background())
	return &Group{
		log: log, maxConnections: bounds.Connections, budget: newBudget(bounds.RequestBytes, log),
		requests: requests, endRequests: endRequests, failed: make(chan error, 1),
	}
}

// Bind takes the address that a key of the configuration names. Clients wait until Serve.
func (g *Group) Bind(ctx context.Context, key, address string) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", key, err)
	}
	listener = &room{Listener: listener, capacity: g.maxConnections, budget: g.budget}
	g.listeners = append(g.listeners, listener)
	return listener, nil
}

// Serve answers on a listener in the background, over TLS if secure is set.
func (g *Group) Serve(listener net.Listener, handler http.Handler, secure *tls.Config) {
	server := &http.Server{
		Handler: g.budget.charging(handler), TLSConfig: secure, MaxHeaderBytes: maxHeaderBytes, ConnState: noteProgress,
		ReadHeaderTimeout: headerTimeout, ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout,
		BaseContext: func(net.Listener) context.Context { return g.requests },
		ConnContext: withGuest,
		// What net/http logs is mostly scanners that fail a handshake.
		ErrorLog: slog.NewLogLogger(g.log.Handler(), slog.LevelDebug),
	}
	g.servers = append(g.servers, server)
	go func() {
		var err error
		if secure != nil {
			err = server.ServeTLS(listener, "", "")
		} else {
			err = server.Serve(listener)
		}
		if !errors.Is(err, http.ErrServerClosed) {
			select {
			case g.failed <- err:
			default:
			}
		}
	}()
}

// Failed receives the error of a server that stopped by itself.
func (g *Group) Failed() <-chan error { return g.failed }

// Shutdown stops accepting, lets requests finish until ctx ends, and then cuts what is left.
func (g *Group) Shutdown(ctx context.Context) {
	var stopping sync.WaitGroup
	for _, server := range g.servers {
		stopping.Go(func() {
			if server.Shutdown(ctx) != nil {
				g.log.Warn("cut off requests that were still running")
				_ = server.Close()
			}
		})
	}
	stopping.Wait()
	for _, listener := range g.listeners {
		_ = listener.Close() // Those that were served are closed already.
	}
	g.endRequests()
}
