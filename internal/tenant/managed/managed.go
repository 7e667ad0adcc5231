// Package managed is what the console and the admin API know of the settings that they change.
//
// Each tenant has one document in the configuration's own schema, which the file and the environment
// outrank. Package config implements the Service, with the checker that it uses for the file.
package managed

import (
	"context"
	"net/netip"

	"authflow/internal/tenant"
)

// Actor is who reads or changes settings.
type Actor struct {
	// Operator reaches every tenant and every key. Anyone else reaches only Tenant, within limits.
	Operator bool
	Tenant   string
	// UserID, Via and IP go into the audit log. Via is console, admin_api or cli.
	UserID, Via string
	IP          netip.Addr
}

// Service reads and changes managed settings. A change is in force on this node when its call returns.
//
// An error is a *Refusal, ErrStale, or a *fault.Error: NotFound, Forbidden or a failure of the storage.
type Service interface {
	// View returns a tenant's settings as the actor may see them.
	View(ctx context.Context, by Actor, tenantID string) (*View, error)
	// Edit makes all of a change or none of it.
	Edit(ctx context.Context, by Actor, tenantID string, change Change) (*Saved, error)
	// Preview returns the tenant as it would be after a change, and saves nothing.
	Preview(ctx context.Context, by Actor, tenantID string, change Change) (*tenant.Definition, error)
	// Tenants lists all tenants for an operator, the top level first.
	Tenants(ctx context.Context, by Actor) ([]Summary, error)
	// Tenant returns a tenant as it is served at this moment, or nil.
	Tenant(id string) *tenant.Tenant
	// DeleteTenant erases a tenant with all its users. Only an operator may. The revision may be empty.
	DeleteTenant(ctx context.Context, by Actor, tenantID, revision string) error
	// Export returns a tenant's document as YAML without its secrets, or with no ID those of all tenants.
	Export(ctx context.Context, by Actor, tenantID string) ([]byte, error)
}

// Summary is one line of the list of tenants.
type Summary struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	// URL is empty for a tenant that its faults keep from being served.
	URL string `json:"url,omitempty"`
	// InFile is set if the file or the environment names the tenant, which then cannot be deleted.
	InFile bool `json:"in_file"`
	Faulty bool `json:"faulty"`
}
