// Package tenant gathers everything that belongs to one set of users: its settings, keys, store and engine.
//
// A Tenant is a value that never changes. A reload builds new ones, and a request keeps the one it
// began with. The top level of the configuration is a tenant like any other, named DefaultID.
package tenant

import (
	"io"
	"slices"
	"time"

	"authflow/crypto"
	"authflow/flow"
	"authflow/internal/account"
	"authflow/internal/account/activity"
	"authflow/internal/oauth"
	"authflow/internal/outbound/documents"
	"authflow/internal/outbound/events"
	"authflow/internal/outbound/hooks"
	"authflow/internal/outbound/notify"
	"authflow/internal/outbound/social"
	"authflow/internal/session"
	"authflow/internal/text/i18n"
	"authflow/internal/text/theme"
	"authflow/store"
)

// DefaultID names the tenant at the top level of the configuration.
const DefaultID = "default"

// MayHide reports whether a tenant in the file may take a route's first segment as its ID. A file
// can be older than these routes, so its tenant wins.
func MayHide(root string) bool { return root == "console" || root == "settings" || root == "device" }

// Definition is a tenant as the configuration gives it.
type Definition struct {
	ID       string
	Settings *Settings
	// Prefix is "/id" for a tenant that shares the top-level origin, and otherwise empty.
	Prefix  string
	Catalog *i18n.Catalog
	Theme   *theme.Theme
	// Halted, if set, says why the tenant answers nothing but its admin API.
	Halted string
	// KeySalt is set once a tenant of this ID has been deleted, so that its tokens stay void.
	KeySalt string
}

// Shared is what all tenants of a process have in common. It outlives a reload.
type Shared struct {
	Keyring *crypto.Keyring
	DB      *store.DB
	Flows   *flow.Shared
	Events  *events.Hub
	// Documents holds what clients publish about themselves.
	Documents *documents.Cache
	DataDir   string
	// Terminal shows the messages of a tenant on a loopback origin that has no way to deliver them.
	Terminal io.Writer
	Now      func() time.Time
}

// Tenant is one set of users and all that serves them.
type Tenant struct {
	Definition
	// Origin is the public origin, and BaseURL is Origin and Prefix together. Neither ends in a slash.
	Origin, BaseURL string

	Keys      *crypto.Keys
	Store     *store.Store
	Flows     *flow.Engine
	Sessions  *session.Manager
	OAuth     *oauth.Server
	Accounts  *account.Service
	Activity  *activity.Service
	Events    *events.Recorder
	Providers *social.Registry
	Now       func() time.Time

	dataDir        string
	trustedOrigins []Origin
}

// New wires a tenant whose settings have passed Check. It does no I/O and derives no key.
func New(definition Definition, shared *Shared) *Tenant {
	settings := definition.Settings
	origin := settings.HTTP.PublicOrigin
	t := &Tenant{
		Definition: definition,
		Origin:     string(origin),
		BaseURL:    string(origin) + definition.Prefix,
		Keys:       shared.Keyring.Tenant(definition.ID).Salted(definition.KeySalt),
		Store:      shared.DB.Tenant(definition.ID),
		Events:     shared.Events.Tenant(definition.ID, settings.Events),
		Providers:  social.New(settings.Flow.Identity.OAuth, shared.Now),
		Now:        shared.Now,

		dataDir: shared.DataDir,
		trustedOrigins: slices.Concat([]Origin{origin}, settings.HTTP.AllowedOrigins,
			originsOf(settings.OAuth.ClientOrigins()), originsOf(settings.uiOrigins())),
	}
	t.Sessions = &session.Manager{Settings: &settings.Session, Keys: t.Keys, Store: t.Store, Events: t.Events, Now: t.Now}
	runner := &hooks.Runner{Settings: &settings.Flow.Hook, TenantID: t.ID, Now: t.Now}
	t.OAuth = &oauth.Server{
		Settings: &settings.OAuth, Issuer: t.BaseURL, Sessions: t.Sessions, Keys: t.Keys, Store: t.Store, Now: t.Now,
		FirstFactors: settings.Flow.PrimaryMethods(), Hooks: runner, Documents: shared.Documents, OnLoopback: origin.IsLoopback(),
	}
	if settings.OAuth.HasLogoutListeners() {
		t.Sessions.Apps = t.OAuth.LogoutNotices()
	}
	t.Events.PrepareOther = t.OAuth.PrepareLogout
	t.Flows = flow.New(flow.Parts{
		Shared: shared.Flows, Settings: &settings.Flow,
		TenantID: t.ID, Product: settings.Branding.Name, BaseURL: t.BaseURL, UIOrigins: settings.uiOrigins(),
		Keys: t.Keys, Store: t.Store, Sessions: t.Sessions, OAuth: t.OAuth, Sender: t.NewSender(shared.Terminal),
		Providers: t.Providers, Events: t.Events, Hooks: runner, Now: t.Now,
	})
	t.Accounts, t.Activity = account.New(t.Flows), activity.New(t.Flows)
	return t
}

// NewSender returns a sender of the tenant's messages. Terminal may be nil.
func (d *Definition) NewSender(terminal io.Writer) *notify.Sender {
	options := notify.Options{Product: d.Settings.Branding.Name, Catalog: d.Catalog, TemplateDir: d.Settings.Branding.Dir}
	options.Brand = d.Settings.Branding.forMail(string(d.Settings.HTTP.PublicOrigin) + d.Prefix)
	if d.Settings.HTTP.PublicOrigin.IsLoopback() {
		options.Terminal = terminal
	}
	return notify.New(d.Settings.Notify, options)
}

// Trusts reports whether pages of an origin, as a browser spells it, may call the tenant with
// credentials: its own, those in http.allowed_origins, and those of its clients.
func (t *Tenant) Trusts(origin string) bool { return slices.Contains(t.trustedOrigins, Origin(origin)) }
