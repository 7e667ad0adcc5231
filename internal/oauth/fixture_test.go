package oauth

import (
	"log/slog"
	"path/filepath"
	"testing"
	"time"

	"authflow/crypto"
	"authflow/internal/outbound/events"
	"authflow/internal/session"
	"authflow/store"
)

const callback = "https://app.example.com/cb"

// fixture is a server on a real database, with one user and a clock that a test may set.
type fixture struct {
	*Server
	now  time.Time
	user *store.User
}

func newFixture(t testing.TB) *fixture {
	t.Helper()
	db, err := store.Open(t.Context(), store.Options{Path: filepath.Join(t.TempDir(), "authflow.db")})
	must(t, err)
	t.Cleanup(func() { _ = db.Close() })
	settings := DefaultSettings()
	settings.Clients = []Client{
		{ID: "web", Secret: "secret", RedirectURIs: []string{callback}, Algorithm: crypto.ES256},
		{ID: "mobile", Type: Native, RedirectURIs: []string{"http://127.0.0.1/cb"}, Algorithm: crypto.ES256},
	}
	f := &fixture{now: time.Unix(1_800_000_000, 0), user: &store.User{ID: "jo", Version: 1}}
	clock := func() time.Time { return f.now }
	keys, users := crypto.NewKeyring(f.now).Tenant("default"), db.Tenant("default")
	f.Server = &Server{Settings: &settings, Issuer: "https://auth.example.com", Now: clock, Keys: keys, Store: users}
	f.Sessions = &session.Manager{
		Settings: new(session.DefaultSettings()), Now: clock, Keys: keys, Store: users,
		Events: events.NewHub(slog.New(slog.DiscardHandler), nil).Tenant("default", events.DefaultSettings()),
	}
	must(t, f.Store.Write(t.Context(), func(tx *store.Tx) error { return tx.CreateUser(t.Context(), f.user) }))
	return f
}

func must(t interface{ Fatal(...any) }, err error) {
	if err != nil {
		t.Fatal(err)
	}
}
