package config

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"authflow/crypto"
	"authflow/flow"
	"authflow/internal/outbound/events"
	"authflow/internal/tenant"
	"authflow/internal/tenant/managed"
	"authflow/internal/wire/fault"
	"authflow/store"
)

var (
	anOperator = managed.Actor{Operator: true}
	acmesAdmin = managed.Actor{Tenant: "acme"}
)

// live serves nothing and calls no other server.
func live(t testing.TB, yaml string) *Live {
	t.Helper()
	cfg, err := Load(Source{Text: []byte(yaml)})
	if err != nil {
		t.Fatal(err)
	}
	db, err := store.Open(t.Context(), store.Options{Path: filepath.Join(t.TempDir(), "authflow.db")})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	log := slog.New(slog.DiscardHandler)
	shared := &tenant.Shared{
		Keyring: crypto.NewKeyring(time.Now()), DB: db, Flows: flow.NewShared(), Events: events.NewHub(log, nil), Terminal: io.Discard, Now: time.Now,
	}
	l, err := NewLive(t.Context(), cfg, shared, log)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func mustEdit(t testing.TB, l *Live, by managed.Actor, id string, set managed.Values) {
	t.Helper()
	if _, err := l.Edit(t.Context(), by, id, managed.Change{Create: true, Set: set}); err != nil {
		t.Fatal(err)
	}
}

// A secret outside any destination could be inherited by one that a tenant has pointed elsewhere.
func TestEverySecretOfATenantLiesInADestination(t *testing.T) {
	t.Parallel()
	d := newDecoder()
	neverSent := []string{"admin.api_keys", "admin.operator_keys", "oauth.clients.client_secret"}
	seen := map[reflect.Type]bool{}
	var check func(at string, section reflect.Type)
	check = func(at string, section reflect.Type) {
		seen[section] = true
		known := d.schemaOf(section)
		for key, f := range known.fields {
			guarded := slices.ContainsFunc(slices.Collect(maps.Keys(known.destinations)), func(s string) bool { return inSection(key, s) })
			if isSecret(f.typ) && f.secretKey == "" && !guarded && !slices.Contains(neverSent, join(at, key)) {
				t.Errorf("%s needs a field %s in a section around it", join(at, key), guardField)
			}
			if inner := elementOf(f.typ); isSection(inner) && !seen[inner] {
				check(join(at, key), inner)
			}
		}
	}
	check("", settingsType)
}

const publicFile = `
http: {public_origin: "https://auth.example.com"}
smtp: {host: mail.internal, sender: a@example.com, username: operator, password: of-the-operator}
`

func TestNoRunOfEditsGivesATenantsHostTheOperatorsPasswordOrNetwork(t *testing.T) {
	t.Parallel()
	l := live(t, publicFile)
	choices := map[string][]any{
		"smtp": {nil}, "smtp.host": {nil, "", "mail.internal", "mail.acme.example"}, "smtp.port": {nil, 587, "2525"},
		"smtp.username": {nil, "", "operator"}, "smtp.password": {nil, "", "own"}, "smtp.sender": {nil, "b@acme.example"},
	}
	change := rapid.Custom(func(t *rapid.T) managed.Change {
		set := managed.Values{}
		for _, key := range rapid.SliceOfN(rapid.SampledFrom(slices.Sorted(maps.Keys(choices))), 1, 4).Draw(t, "keys") {
			set[key] = rapid.SampledFrom(choices[key]).Draw(t, key)
		}
		return managed.Change{Set: set, Replace: rapid.Bool().Draw(t, "replace")}
	})
	starts := rapid.SampledFrom([]managed.Values{{}, {"smtp.host": "lent.internal", "smtp.password": "of-the-operator"}})
	rapid.Check(t, func(r *rapid.T) {
		mustEdit(t, l, anOperator, "acme", managed.Values{"smtp": nil})
		mustEdit(t, l, anOperator, "acme", starts.Draw(r, "start"))
		for _, next := range rapid.SliceOfN(change, 1, 6).Draw(r, "changes") {
			_, _ = l.Edit(t.Context(), acmesAdmin, "acme", next) // Refused or not, the same must hold.
			smtp := l.Tenant("acme").Settings.Notify.SMTP
			if theirs := smtp.Host == "mail.acme.example" || smtp.Port != 587; theirs && (smtp.Password == "of-the-operator" || !smtp.PublicOnly) {
				r.Fatalf("%s:%d gets %s, guarded: %v", smtp.Host, smtp.Port, string(smtp.Password), smtp.PublicOnly)
			}
		}
	})
}

// Whatever is sent, it is refused with a cause, or saved so that another process reads the same.
func TestAnyManagedValueUnderAnyKey(t *testing.T) {
	t.Parallel()
	l := live(t, "oauth: {clients: [{client_id: x}]}")
	known := newDecoder().schemaOf(settingsType)
	lists := []string{string(managed.Clients), string(managed.Providers), string(managed.Webhooks), string(managed.Keys), "admin.api_keys", ""}
	keys := rapid.OneOf(rapid.SampledFrom(lists), rapid.SampledFrom(slices.Concat(slices.Sorted(maps.Keys(known.fields)), slices.Sorted(maps.Keys(known.sections)))))
	type J = managed.Values
	anything := rapid.SampledFrom([]any{
		nil, "", "y", "\x00", 0, 3, -1, 1e99, true, "1h", []any{}, []any{nil}, []string{"y"}, []any{[]any{"y"}}, []any{J{}}, J{"x": 1}, J{},
		[]any{J{"client_id": "y", "client_secret": J{}}}, []any{J{"client_id": "y", "name": nil}, "z"}, []any{J{"name": "y"}}, []any{J{"client_id": "y"}},
		[]any{J{"url": "https://acme.example", "secret": []any{"y"}}}, []any{J{"name": "default", "steps": []any{J{"type": "verify"}, J{}}}},
	})
	mustEdit(t, l, anOperator, "acme", nil)
	rapid.Check(t, func(r *rapid.T) {
		for range 10 {
			by := rapid.SampledFrom([]managed.Actor{anOperator, acmesAdmin}).Draw(r, "by")
			change := managed.Change{Set: rapid.MapOfN(keys, anything, 1, 2).Draw(r, "set"), Replace: rapid.Bool().Draw(r, "replace")}
			saved, err := l.Edit(t.Context(), by, "acme", change)
			if _, refused := errors.AsType[*managed.Refusal](err); refused {
				continue
			} else if err != nil {
				r.Fatal(err)
			}
			other, err := NewLive(t.Context(), l.state.Load().cfg, l.shared, l.log)
			if err != nil {
				r.Fatal(err)
			}
			if read, err := other.View(t.Context(), by, "acme"); err != nil || len(read.Faults) > 0 || !reflect.DeepEqual(read.Effective, saved.View.Effective) {
				r.Fatalf("%v, with faults %v: saved %v, read %v", err, read.Faults, saved.View.Document, read.Document)
			}
		}
	})
}

func TestEveryKeyCanBeSentBackAsItIsShown(t *testing.T) {
	t.Parallel()
	const graceEnd = "authentication.secondary_authentication_grace_period.end_at"
	l := live(t, publicFile+"webhooks: [{url: 'https://example.com', secret: whsec_cmVwbGFjZSB0aGlzIHdpdGggMzIgcmFuZG9tIGJ5dGVz}]")
	mustEdit(t, l, anOperator, "acme", managed.Values{"rate_limits.api_per_ip.period": "60s"})
	mustEdit(t, l, anOperator, "globex", managed.Values{graceEnd: "2027-03-01"})
	if other, err := l.View(t.Context(), anOperator, "globex"); err != nil || other.Keys[graceEnd].Text != "2027-03-01T00:00:00Z" {
		t.Errorf("a time is not shown as it can be typed (%v)", err)
	}
	before, err := l.View(t.Context(), acmesAdmin, "acme")
	if err != nil {
		t.Fatal(err)
	}
	after, err := l.Edit(t.Context(), acmesAdmin, "acme", managed.Change{Set: before.Effective, Replace: true})
	if err != nil {
		t.Fatal(err)
	}
	same(t, after.View.Effective, before.Effective)
	same(t, after.View.Settings.Notify, before.Settings.Notify)
	same(t, after.View.Settings.Events, before.Settings.Events)
	same(t, after.View.Keys["session.idle_timeout"].Text, "30d")
}

func TestAPreviewSavesNothingAndNobodyReachesAnotherTenant(t *testing.T) {
	t.Parallel()
	l, ctx := live(t, "tenants: [{id: acme}, {id: globex}]"), t.Context()
	change := managed.Change{Set: managed.Values{"branding.name": "Soon"}}
	preview, err := l.Preview(ctx, acmesAdmin, "acme", change)
	if err != nil {
		t.Fatal(err)
	}
	same(t, preview.Settings.Branding.Name+" "+l.Tenant("acme").Settings.Branding.Name, "Soon authflow")
	for _, id := range []string{"globex", tenant.DefaultID, "missing", ""} {
		_, viewed := l.View(ctx, acmesAdmin, id)
		_, edited := l.Edit(ctx, acmesAdmin, id, change)
		_, previewed := l.Preview(ctx, acmesAdmin, id, change)
		_, exported := l.Export(ctx, acmesAdmin, id)
		_, listed := l.Tenants(ctx, acmesAdmin)
		for i, err := range []error{viewed, edited, previewed, exported, listed, l.DeleteTenant(ctx, acmesAdmin, "acme", "")} {
			if !fault.Is(err, fault.Forbidden) {
				t.Errorf("call %d on %q: %v", i, id, err)
			}
		}
	}
}

func TestAChangeAtTheTopMustSuitEveryTenant(t *testing.T) {
	t.Parallel()
	l := live(t, "")
	mustEdit(t, l, anOperator, "acme", managed.Values{"authentication.secondary_authentication_mode": "required"})
	_, err := l.Edit(t.Context(), anOperator, tenant.DefaultID, managed.Change{Set: managed.Values{"authentication.secondary_authenticators": []string{}}})
	if err == nil || !strings.Contains(err.Error(), "in the tenant acme") {
		t.Errorf("got %v", err)
	}
}

func TestALogoThatHasGoneSetsNothingAside(t *testing.T) {
	t.Parallel()
	logo := filepath.Join(t.TempDir(), "logo.png")
	if err := os.WriteFile(logo, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	l := live(t, fmt.Sprintf("branding: {logo: %q}", logo))
	if err := os.Remove(logo); err != nil {
		t.Fatal(err)
	}
	mustEdit(t, l, anOperator, "acme", managed.Values{"branding.name": "Acme"})
	same(t, l.Tenant("acme").Settings.Branding.Name, "Acme")
}

// rebuilt counts the tenants that change builds anew, up to the next look at the storage.
func rebuilt(t testing.TB, l *Live, change func()) (count int) {
	before := l.state.Load()
	change()
	if err := l.Refresh(t.Context()); err != nil {
		t.Fatal(err)
	}
	for id, e := range before.entries {
		if l.Tenant(id) != e.served {
			count++
		}
	}
	return count
}

func withTenants(t testing.TB, n int) *Live {
	l := live(t, "")
	for i := range n {
		mustEdit(t, l, anOperator, fmt.Sprint("t", i), managed.Values{
			"oauth.clients": []managed.Values{{"client_id": "web", "redirect_uris": "https://example.com/cb"}}, "admin.api_keys": "key-of-one-tenant",
		})
	}
	return l
}

func TestSavingRebuildsOnlyWhatItChanges(t *testing.T) {
	t.Parallel()
	l := withTenants(t, 3)
	other, err := NewLive(t.Context(), l.state.Load().cfg, l.shared, l.log)
	if err != nil {
		t.Fatal(err)
	}
	saving := func(id string, set managed.Values) func() { return func() { mustEdit(t, l, anOperator, id, set) } }
	same(t, rebuilt(t, l, saving("t1", managed.Values{"branding.name": "One"})), 1)
	same(t, rebuilt(t, other, func() {}), 1)
	same(t, rebuilt(t, l, saving("t1", managed.Values{"branding.name": "One"})), 0)
	same(t, rebuilt(t, l, saving(tenant.DefaultID, managed.Values{"oauth.clients": []managed.Values{{"client_id": "own"}}})), 1)
	same(t, rebuilt(t, l, saving(tenant.DefaultID, managed.Values{"branding.name": "All"})), 4)
}

// BenchmarkManaged times a save that reaches the disk, and a start, beside 1,000 managed tenants.
func BenchmarkManaged(b *testing.B) {
	l := withTenants(b, 1000)
	for name, id := range map[string]string{"SaveOneTenant": "t500", "SaveTopLevel": tenant.DefaultID} {
		b.Run(name, func(b *testing.B) {
			var count int
			for b.Loop() {
				count = rebuilt(b, l, func() { mustEdit(b, l, anOperator, id, managed.Values{"branding.name": time.Now().String()}) })
			}
			b.ReportMetric(float64(count), "rebuilt")
		})
	}
	b.Run("Load", func(b *testing.B) {
		for b.Loop() {
			if _, err := NewLive(b.Context(), l.state.Load().cfg, l.shared, l.log); err != nil {
				b.Fatal(err)
			}
		}
	})
}
