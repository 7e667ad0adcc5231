// Package config reads the configuration and checks it as a whole.
//
// Each package declares its own settings as a struct with mapstructure tags; this one composes them.
// Values come from the defaults, then a YAML file, then the environment. Every value is kept as the
// text that was typed until the field it fills says what it is, so 007 and +1555 stay as they are.
// Nothing stops at the first fault: the operator sees them all, each under its key.
//
// The files named managed_ lay each tenant's stored document under the file, through the same decoder and checks.
package config

import (
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"authflow/internal/base/validate"
	"authflow/internal/process/listen"
	"authflow/internal/tenant"
	"authflow/store"
)

// Source says where the configuration comes from.
type Source struct {
	// Path names the file. With none, Text stands in for it.
	Path string
	Text []byte
	// Environ holds NAME=value entries.
	Environ []string
	// Routes are the first segments of the server's own paths, which no tenant may take as its ID.
	Routes []string
	// LaterRoutes are those that a tenant of the file may take, but no new managed one.
	LaterRoutes []string
	// MayLackDelivery lets through flows that cannot send their messages, which managed settings may see to.
	MayLackDelivery bool
}

// Config is a configuration with no faults.
type Config struct {
	Process
	// Tenants begins with the top level.
	Tenants []tenant.Definition
	// Warnings are about what was ignored, and what is likely not meant.
	Warnings []string
	// Blank is set if the file gave no setting at all, or there is none.
	Blank bool
	// SetAside says which managed settings are not in force, and why.
	SetAside []string

	// What managed settings are composed with.
	layers              map[string]*fileLayer
	routes, laterRoutes []string
	folders             map[string]brandingFolder
}

// Process holds the settings that no tenant can override.
type Process struct {
	Listener       listen.Settings `mapstructure:"http"`
	TrustedProxies []netip.Prefix  `mapstructure:"http.trusted_proxies"`
	DataDir        string          `mapstructure:"data_dir"`
	DatabaseURL    validate.Secret `mapstructure:"database.url"`
	LogLevel       slog.Level      `mapstructure:"log.level"`
	LogFormat      string          `mapstructure:"log.format"`
	MetricsListen  string          `mapstructure:"metrics.listen"`
}

// document is the shape of the file.
type document struct {
	Process `mapstructure:",squash"`
	Top     tenant.Settings `mapstructure:",squash"`
	Tenants []tenantEntry   `mapstructure:"tenants"`
}

func defaultDocument() *document {
	return &document{
		Process: Process{
			Listener:       listen.DefaultSettings(),
			TrustedProxies: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("::1/128")},
			DataDir:        "data",
			LogFormat:      "text",
		},
		Top: tenant.DefaultSettings(),
	}
}

// Load reads and checks the configuration. If there are faults, the error is an *Error.
func Load(source Source) (*Config, error) {
	d := newDecoder()
	tree, warnings, err := d.read(source)
	if err != nil {
		return nil, err
	}
	entries := tree["tenants"] // Tenants start from the top level, so they come after it.
	delete(tree, "tenants")

	doc := defaultDocument()
	decodeInto(d, "", tree, doc)
	if doc.Top.HTTP.PublicOrigin == "" {
		doc.Top.HTTP.PublicOrigin = doc.localOrigin()
	}
	doc.check(&d.faults)
	r := newRoster(&doc.Top, source)
	tenants := d.tenants(r, entries)
	doc.checkCertificates(tenants, &d.faults)
	if len(d.faults) > 0 {
		return nil, &Error{Path: source.Path, Faults: d.faults}
	}
	cfg := &Config{
		Process: doc.Process, Tenants: tenants, Blank: d.blank, Warnings: append(warnings, doubts(tenants)...),
		layers: map[string]*fileLayer{}, routes: source.Routes, laterRoutes: source.LaterRoutes, folders: r.folders,
	}
	for i, raw := range append([]any{tree}, d.items("tenants", entries)...) {
		cfg.layers[tenants[i].ID] = d.layerOf(tenants[i], raw)
	}
	return cfg, nil
}

// localOrigin is the public origin of a server that names none.
func (p *Process) localOrigin() tenant.Origin {
	scheme := "http"
	if p.Listener.TLS.Enabled() {
		scheme = "https"
	}
	host := "localhost"
	if _, port, err := net.SplitHostPort(p.Listener.Address); err == nil {
		host = net.JoinHostPort(host, port)
	}
	return tenant.Origin(scheme + "://" + tenant.CanonicalHost(scheme, host))
}

func (p *Process) check(faults *validate.Faults) {
	p.Listener.Check(faults)
	if p.DataDir == "" {
		faults.Addf("data_dir", "must name a folder")
	}
	if u, err := url.Parse(string(p.DatabaseURL)); p.DatabaseURL != "" && (err != nil || u.Scheme != "postgres" && u.Scheme != "postgresql") {
		faults.Addf("database.url", "must be a URL such as postgres://user:password@host/name, with special characters percent-encoded")
	}
	validate.OneOf(faults, "log.format", p.LogFormat, "text", "json")
	if p.MetricsListen != "" {
		listen.CheckAddress(faults, "metrics.listen", p.MetricsListen)
	}
}

func (p *Process) checkCertificates(tenants []tenant.Definition, faults *validate.Faults) {
	origin := tenants[0].Settings.HTTP.PublicOrigin
	if p.Listener.TLS.Enabled() && !origin.IsHTTPS() {
		faults.Addf("http.public_origin", "%s must use https, since http.tls is set", origin)
	}
	if _, err := netip.ParseAddr(origin.Hostname()); p.Listener.TLS.ACME.Enabled && (err == nil || !strings.Contains(origin.Hostname(), ".")) {
		faults.Addf("http.tls.acme.enabled", "needs a full domain name in http.public_origin, not %s", origin.Hostname())
	}
}

// NeedRestart returns the keys that differ from those of a running process, and that it cannot change.
func (p *Process) NeedRestart(running *Process) []string {
	changed := map[string]bool{
		"http.listen":          p.Listener.Address != running.Listener.Address,
		"http.max_connections": p.Listener.MaxConnections != running.Listener.MaxConnections,
		"http.tls":             p.Listener.TLS != running.Listener.TLS,
		"data_dir":             p.DataDir != running.DataDir,
		"database.url":         p.DatabaseURL != running.DatabaseURL,
		"log.format":           p.LogFormat != running.LogFormat,
		"metrics.listen":       p.MetricsListen != running.MetricsListen,
	}
	return slices.DeleteFunc(slices.Sorted(maps.Keys(changed)), func(key string) bool { return !changed[key] })
}

// KeysPath names the file that holds the installation's keys.
func (p *Process) KeysPath() string { return filepath.Join(p.DataDir, "keys.json") }

// Database says where the database is.
func (p *Process) Database() store.Options {
	return store.Options{Path: filepath.Join(p.DataDir, "authflow.db"), URL: string(p.DatabaseURL)}
}

// Error lists all that is wrong with a configuration.
type Error struct {
	Path   string
	Faults validate.Faults
}

func (e *Error) Error() string {
	var text strings.Builder
	text.WriteString("the configuration")
	if e.Path != "" {
		text.WriteString(" in " + e.Path)
	}
	if len(e.Faults) == 1 {
		text.WriteString(" has a fault:")
	} else {
		fmt.Fprintf(&text, " has %d faults:", len(e.Faults))
	}
	for _, fault := range e.Faults {
		text.WriteString("\n  " + fault.Error())
	}
	return text.String()
}
