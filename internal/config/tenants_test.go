package config

import (
	"testing"

	"authflow/internal/base/validate"
	"authflow/internal/tenant"
)

func TestTenantsInheritAllButAdminKeys(t *testing.T) {
	t.Parallel()
	cfg := mustLoad(t, `
admin: {api_keys: [top-level-key-0123456789]}
branding: {name: Top}
http: {allowed_origins: [https://a.example, https://b.example]}
rate_limits: {api_per_ip: {enabled: true}}
tenants:
  - id: plain
  - &own
    id: Acme.EU
    admin: {api_keys: [acme-own-key-0123456789]}
    http: {allowed_origins: [https://c.example]}
    rate_limits: {api_per_ip: {enabled: false}}
  - <<: *own
    id: globex
    http: {public_origin: "http://globex.localhost:8080", allowed_origins: []}
`)
	plain, acme, globex := cfg.Tenants[1], cfg.Tenants[2], cfg.Tenants[3]
	same(t, []string{cfg.Tenants[0].ID, cfg.Tenants[0].Prefix, plain.Prefix, acme.Prefix, globex.Prefix}, []string{"default", "", "/plain", "/Acme.EU", ""})

	same(t, plain.Settings.Branding.Name, "Top")
	same(t, plain.Settings.Admin.APIKeys, nil)
	same(t, acme.Settings.Admin.APIKeys, []validate.Secret{"acme-own-key-0123456789"})

	same(t, acme.Settings.HTTP.AllowedOrigins, []tenant.Origin{"https://c.example"})
	same(t, globex.Settings.HTTP.AllowedOrigins, nil)
	same(t, *globex.Settings.Flow.RateLimits.APIPerIP.Enabled, false)
	same(t, globex.Settings.Flow.RateLimits.APIPerIP.Burst, 1200)
	for _, untouched := range []*tenant.Settings{top(cfg), plain.Settings} {
		same(t, untouched.HTTP.AllowedOrigins, []tenant.Origin{"https://a.example", "https://b.example"})
		same(t, *untouched.Flow.RateLimits.APIPerIP.Enabled, true)
	}
}

func TestTenantFaults(t *testing.T) {
	t.Parallel()
	_, err := load(t, `
session: {idle_timeout: 0}
tenants:
  - id: Login
  - id: default
  - id: a/b
  - branding: {name: Nameless}
  - id: acme
  - id: ACME
  - {id: one, http: {public_origin: "http://same.localhost"}}
  - {id: two, http: {public_origin: "http://SAME.localhost:80/"}}
  - {id: three, data_dir: elsewhere, http: {listen: ":1"}, brandin: {}, session: {lifetime: 0}}
`)
	expectFaults(t, err,
		"session.idle_timeout: must be more than 0",
		`tenants[0].id: "Login" collides with the route /login`,
		`tenants[1].id: "default" is the name of the top level`,
		`tenants[2].id: "a/b" must begin`,
		"tenants[3].id: is required",
		`tenants[5].id: "ACME" is already the ID of tenants[4]`,
		"tenants[7].http.public_origin: the host same.localhost is already that of tenants[6]",
		"tenants[8].data_dir: applies to the whole server",
		"tenants[8].http.listen: applies to the whole server",
		"tenants[8].brandin: is not a known key; the nearest is tenants[8].branding",
		"tenants[8].session.lifetime",
	)
}
