package cli

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"authflow/handlers"
	"authflow/internal/config"
	"authflow/internal/outbound/events"
	"authflow/internal/outbound/notify"
	"authflow/internal/process/listen"
	"authflow/internal/process/metrics"
	"authflow/internal/tenant"
)

// shutdownTimeout and drainTimeout together stay under the 30 seconds that orchestrators allow.
const shutdownTimeout = 15 * time.Second

func (a *app) serveCommand() *cobra.Command {
	return &cobra.Command{
		Use: "serve", Short: "Run the server; SIGHUP reloads its configuration", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return a.serve(cmd.Context()) },
	}
}

// node is one serving process.
type node struct {
	*app
	source       config.Source
	log          *slog.Logger
	sockets      *listen.Group
	installation *Installation
	fitness      *fitness
	handler      *handlers.Server
	// metrics and certificates are nil unless configured.
	metrics      *metrics.Metrics
	certificates listen.Certificates
}

func (a *app) serve(ctx context.Context) error {
	hangups := a.Hangups()
	n := &node{app: a, source: a.configSource()}
	cfg, err := config.Load(n.source)
	if err != nil {
		return err
	}
	n.log = a.newLogger(cfg)
	n.sockets = n.boundedSockets(cfg)
	if err = n.start(ctx, cfg); err == nil {
		debug.FreeOSMemory() // An idle server would otherwise keep its start-up's garbage for minutes.
		err = n.tend(ctx, hangups)
	}
	return errors.Join(err, n.stop(ctx))
}

// start takes the port before anything else, so that a second server fails without touching the data.
func (n *node) start(ctx context.Context, cfg *config.Config) error {
	listener, err := n.sockets.Bind(ctx, "http.listen", cfg.Listener.Address)
	if err != nil {
		return err
	}
	if strings.HasSuffix(cfg.Listener.Address, ":0") { // The default public origin needs the real port.
		n.source.Environ = append(slices.Clone(n.source.Environ), "AUTHFLOW_HTTP_LISTEN="+listener.Addr().String())
		if cfg, err = config.Load(n.source); err != nil {
			return err
		}
	}
	if err := n.assemble(ctx, cfg); err != nil {
		return err
	}
	if err := n.serveMetrics(ctx, cfg); err != nil {
		return err
	}
	secure, err := n.setUpTLS(ctx, cfg)
	if err != nil {
		return err
	}
	n.sockets.Serve(listener, n.handler, secure)
	n.announce(n.inForce(), listener.Addr(), n.consoleGreeting(ctx))
	return nil
}

func (n *node) assemble(ctx context.Context, cfg *config.Config) (err error) {
	options := handlers.Options{Log: n.log}
	var countEvent func(events.Type)
	if cfg.MetricsListen != "" {
		n.metrics = metrics.New()
		options.Observe, countEvent = n.metrics.Request, n.metrics.Event
	}
	if n.installation, err = n.open(ctx, cfg, mayMake, countEvent); err != nil {
		return err
	}
	n.fitness = newFitness(n.installation)
	_ = n.fitness.check(ctx) // It logs its verdict, and a node that is unfit waits for the cure.
	n.warnOfStrandedUsers(ctx, n.inForce())
	for _, lack := range n.inForce().Undelivered() {
		n.log.Warn("messages cannot be sent until their delivery is set up, in the console or the file", "cause", lack)
	}
	options.Managed = n.installation.Managed
	options.Ready, options.Unfit = n.fitness.check, n.fitness.verdict
	n.handler = handlers.NewServer(options, surfaces()...)
	n.installation.Managed.Follow(n.use)
	return nil
}

// warnOfStrandedUsers notices a tenant that was renamed or left out, whose users would seem to be gone.
func (n *node) warnOfStrandedUsers(ctx context.Context, cfg *config.Config) {
	stored, _ := n.installation.DB.TenantsWithUsers(ctx) // Requests meet the same failure, and report it.
	for _, id := range stored {
		if !hasTenant(cfg, id) {
			n.log.Warn("the database has users of a tenant that is not configured; add it under tenants to serve them", "tenant", id)
		}
	}
}

func hasTenant(cfg *config.Config, id string) bool {
	return slices.ContainsFunc(cfg.Tenants, func(t tenant.Definition) bool { return t.ID == id })
}

func (n *node) inForce() *config.Config { return n.installation.Managed.Config() }

// use puts a file and its tenants in force.
func (n *node) use(cfg *config.Config, tenants []*tenant.Tenant) {
	recorders := make([]*events.Recorder, len(tenants))
	for i, t := range tenants {
		recorders[i] = t.Events
	}
	n.installation.Events.Serve(recorders)
	n.handler.Use(handlers.Site{Tenants: tenants, TrustedProxies: cfg.TrustedProxies})
	n.logLevel.Set(cfg.LogLevel)
	if n.metrics != nil {
		n.metrics.Loaded(len(tenants))
	}
}

func (n *node) serveMetrics(ctx context.Context, cfg *config.Config) error {
	if n.metrics == nil {
		return nil
	}
	listener, err := n.sockets.Bind(ctx, "metrics.listen", cfg.MetricsListen)
	if err != nil {
		return err
	}
	n.sockets.Serve(listener, n.metrics.Handler(), nil)
	fmt.Fprintf(n.Stdout, "Metrics are at http://%s/metrics\n", listener.Addr())
	return nil
}

// setUpTLS returns nil for a server that speaks plain HTTP.
func (n *node) setUpTLS(ctx context.Context, cfg *config.Config) (secure *tls.Config, err error) {
	switch settings := cfg.Listener.TLS; {
	case settings.ACME.Enabled:
		n.certificates, err = listen.ACME(settings.ACME, filepath.Join(cfg.DataDir, "acme"), n.servesHost, n.log)
	case settings.Enabled():
		n.certificates, err = listen.CertificateFiles(settings)
	}
	if n.certificates == nil || err != nil {
		return nil, err
	}
	if address := cfg.Listener.TLS.RedirectAddress; address != "" {
		listener, err := n.sockets.Bind(ctx, "http.tls.redirect_listen", address)
		if err != nil {
			return nil, err
		}
		n.sockets.Serve(listener, n.certificates.Plain(n.handler), nil)
		fmt.Fprintf(n.Stdout, "Plain HTTP on %s is redirected\n", listener.Addr())
	}
	return n.certificates.Config(), nil
}

func (n *node) servesHost(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	return slices.ContainsFunc(n.inForce().Tenants, func(t tenant.Definition) bool {
		return t.Settings.HTTP.PublicOrigin.Hostname() == host
	})
}

func (n *node) announce(cfg *config.Config, address net.Addr, greeting string) {
	top := cfg.Tenants[0].Settings
	fmt.Fprintf(n.Stdout, "authflow is ready at %s (listening on %s)\n%s%s", top.HTTP.PublicOrigin, address, n.installation.origin(), greeting)
	undelivered := func(channel notify.Channel) bool { return !top.Notify.Delivers(channel) }
	if top.HTTP.PublicOrigin.IsLoopback() && slices.ContainsFunc(top.Flow.Channels(), undelivered) {
		fmt.Fprintln(n.Stdout, "Codes and links are printed here until their delivery is configured.")
	}
}

// stop lets requests finish before the messages and webhooks that they leave are drained.
func (n *node) stop(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTimeout)
	defer cancel()
	n.sockets.Shutdown(ctx)
	if n.installation == nil {
		return nil
	}
	return n.installation.Close()
}
